#include "leeway/dispatcher/loading/dispatch_settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// Merges entries of the same name: `bounds` can give "*" a second entry, and a JSON key may appear only once.
std::string write_actions(const std::vector<ActionSettings>& actions) {
    std::vector<std::string> names;
    std::map<std::string, std::map<std::string, std::string>> values;
    for (const ActionSettings& entry : actions) {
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

MessageWriter write_gap(const GapSetting& gap) {
    MessageWriter entry;
    entry.text("from", gap.from.name).text("to", gap.to.name);
    if (gap.min) {
        entry.time("min", gap.min);
    }
    return gap.max ? entry.time("max", gap.max) : entry;
}

}  // namespace

bool set_repair_setting(DispatchSettings& settings, std::string_view key, std::string_view text) {
    if (key == "repair") {
        settings.repairs = choice_from(text, {"true", "false"}) == 0;
    } else if (key == "repair_budget") {
        settings.repair_budget_seconds = number_from(text, 0.001, 1e6);
    } else if (key == "repair_threshold") {
        settings.repair_threshold = time_from(text, stn::one_tick, "a time above 0");
    } else if (key == "repair_objective") {
        settings.repairs_for_completion = choice_from(text, {"makespan", "completion"}) == 1;
    } else if (key == "replan") {
        settings.policy.replans = choice_from(text, {"true", "false"}) == 0;
    } else {
        return false;
    }
    return true;
}

MessageWriter to_configuration(const DispatchSettings& settings) {
    const PolicySettings& policy = settings.policy;
    MessageWriter object;
    object.time("tolerance", settings.partialization.tolerance).time("epsilon", settings.partialization.epsilon);
    object.texts("sensed", settings.partialization.sensed);
    object.flag("trust_durations", settings.ordering_mode == OrderingMode::trust_durations);
    if (policy.deadline) {
        object.time("deadline", policy.deadline);
    }
    object.time("margin", policy.margin).text("on_missed_deadline", policy.stops_on_missed_deadline ? "stop" : "warn");
    if (settings.repairs) {
        object.flag("repair", true).number("repair_budget", settings.repair_seconds());
    }
    if (settings.repairs && settings.repair_threshold) {
        object.time("repair_threshold", settings.repair_threshold);
    }
    if (settings.repairs && settings.repairs_for_completion) {
        object.text("repair_objective", "completion");
    }
    if (policy.replans) {
        object.flag("replan", true);
    }
    if (policy.is_open) {
        object.flag("open", true);
    }
    std::vector<MessageWriter> gaps(policy.gaps.size());
    std::ranges::transform(policy.gaps, gaps.begin(), write_gap);
    return object.json("actions", write_actions(policy.actions)).objects("gaps", gaps);
}

DispatchSettings read_recorded_settings(const SourceText& source) {
    const JsonDocument document(source);
    DispatchSettings settings;
    for (const JsonValue& member : document.root().members()) {
        const auto set_repair = [&](const std::string& text) {
            return set_repair_setting(settings, member.key(), text);
        };
        if (member.key() == "open") {
            settings.policy.is_open = member.as_bool();
        } else if (member.key() == "retire_after") {
            settings.policy.retire_after = read_value(
                member, text_of(member), [](const std::string& text) { return count_from(text, 1, 1'000'000); });
        } else if (member.type() == JsonType::array || member.type() == JsonType::object ||
                   !read_value(member, text_of(member), set_repair)) {
            read_plan_setting(settings, member);
        }
    }
    return settings;
}

}  // namespace leeway::dispatcher
