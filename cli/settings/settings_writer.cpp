#include "leeway/cli/settings/settings_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::cli {
namespace {

using dispatcher::MessageWriter;

// Merges entries of the same name: `bounds` can give "*" a second entry, and a JSON key may appear only once.
std::string write_actions(const std::vector<dispatcher::ActionSettings>& actions) {
    std::vector<std::string> names;
    std::map<std::string, std::map<std::string, std::string>> values;
    for (const dispatcher::ActionSettings& entry : actions) {
        const auto [known, is_new] = values.try_emplace(entry.target.name);
        if (is_new) {
            names.push_back(entry.target.name);
        }
        for (const auto& [key, text] : entry.values) {
            known->second[key] = text;
        }
    }
    std::string members;
    for (const std::string& name : names) {
        MessageWriter entry;
        for (const auto& [key, text] : values.at(name)) {
            entry.text(key, text);
        }
        members += fmt::format("{}{}:{}", members.empty() ? "" : ",", json_quoted(name), entry.line());
    }
    return '{' + members + '}';
}

MessageWriter write_gap(const dispatcher::GapSetting& gap) {
    MessageWriter entry;
    entry.text("from", gap.from.name).text("to", gap.to.name);
    if (gap.min) {
        entry.time("min", gap.min);
    }
    return gap.max ? entry.time("max", gap.max) : entry;
}

MessageWriter dispatch_settings(const Settings& settings) {
    const dispatcher::PolicySettings& policy = settings.policy;
    MessageWriter object;
    object.time("tolerance", settings.partialization.tolerance).time("epsilon", settings.partialization.epsilon);
    object.texts("sensed", settings.partialization.sensed);
    object.flag("trust_durations", settings.ordering_mode == dispatcher::OrderingMode::trust_durations);
    if (policy.deadline) {
        object.time("deadline", policy.deadline);
    }
    object.time("margin", policy.margin).text("on_missed_deadline", policy.stops_on_missed_deadline ? "stop" : "warn");
    if (settings.repairs) {
        object.flag("repair", true).number("repair_budget", settings.repair_budget_seconds);
    }
    if (settings.repairs && settings.repair_threshold) {
        object.time("repair_threshold", settings.repair_threshold);
    }
    if (policy.replans) {
        object.flag("replan", true);
    }
    std::vector<MessageWriter> gaps(policy.gaps.size());
    std::ranges::transform(policy.gaps, gaps.begin(), write_gap);
    return object.json("actions", write_actions(policy.actions)).objects("gaps", gaps);
}

}  // namespace

std::string write_dispatch_settings(const Settings& settings) {
    return dispatch_settings(settings).line();
}

std::string write_run_settings(const Settings& settings, bool is_live) {
    MessageWriter object = dispatch_settings(settings);
    if (settings.lanes) {
        object.text("lanes", settings.lanes->name);
    }
    if (is_live && settings.has_external_clock) {
        object.text("clock", "external");
    }
    if (is_live && settings.link.has_tokens()) {
        object.flag("require_token", true);
    }
    if (is_live) {
        return object.number("speed", settings.speed).number("patience", settings.patience_seconds).line();
    }
    const sim::Disturbance& disturbance = settings.world.disturbance;
    object.text("delay", fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor));
    return object.text("seed", std::to_string(disturbance.seed)).line();
}

}  // namespace leeway::cli
