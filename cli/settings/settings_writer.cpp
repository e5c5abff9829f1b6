#include "leeway/cli/settings/settings_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "leeway/cli/output/report.h"
#include "leeway/support/text.h"

namespace leeway::cli {

namespace {

std::string write_delay(const sim::Disturbance& disturbance) {
    return fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor);
}

// The waits of probabilistic dispatch rest on the distributions, so those are settings of the run.
dispatcher::MessageWriter write_decisive_settings(const Settings& settings) {
    dispatcher::MessageWriter object = dispatcher::to_configuration(settings);
    if (!settings.is_probabilistic.value_or(false)) {
        return object;
    }
    std::map<std::string, std::string> texts;
    for (const DurationSetting& each : settings.world.durations) {
        texts[json_quoted(lower_case(each.action.name))] = json_quoted(
            each.traces.empty() ? stn::write_distribution(each.distribution) : "recorded:" + each.traces.front());
    }
    std::string members;
    std::ranges::for_each(
        texts, [&](const auto& entry) { members += (members.empty() ? "" : ",") + entry.first + ':' + entry.second; });
    object.flag("probabilistic", true).json("duration", '{' + members + '}');
    return object.text("delay", write_delay(settings.world.disturbance));
}

}  // namespace

std::string write_dispatch_settings(const Settings& settings) {
    return write_decisive_settings(settings).line();
}

std::string write_run_settings(const Settings& settings, bool is_live) {
    dispatcher::MessageWriter object = write_decisive_settings(settings);
    if (settings.policy.is_open) {
        object.count("retire_after", settings.policy.retire_after).count("keep_parts", settings.kept_parts);
    }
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
    if (!settings.is_probabilistic.value_or(false)) {
        object.text("delay", write_delay(disturbance));
    }
    return object.text("seed", std::to_string(disturbance.seed)).line();
}

std::string write_fleet_settings(const Settings& settings, const fleet::Design& design, const fleet::Hazards& hazards) {
    const sim::Disturbance& disturbance = hazards.disturbance;
    Report file;
    file.set_all(write_run_settings(settings, true));
    file.set("seed", std::to_string(disturbance.seed));
    file.set("delay", write_delay(disturbance));
    file.set("breakdowns", fmt::format("{}:{}", disturbance.breakdown_chance, disturbance.breakdown_length.text(0)));
    Report durations;
    for (const auto& [action, distribution] : disturbance.distributions.of_name) {
        durations.set(action, stn::write_distribution(distribution));
    }
    file.set("duration", durations);
    Report rates;
    for (const auto& [action, rate] : disturbance.failure_rates.of_name) {
        rates.set(action, rate);
    }
    file.set("failure_rate", rates);
    std::vector<std::string> script(settings.fleet.script.size());
    std::ranges::transform(settings.fleet.script, script.begin(), &NameSetting::name);
    Report section{{"scenario", std::to_string(design.seed)},
                   {"towns", *design.towns},
                   {"sites", design.sites},
                   {"docks", design.docks},
                   {"trucks", *design.trucks},
                   {"planes", *design.planes},
                   {"window", design.window},
                   {"padding", design.padding},
                   {"traffic", hazards.traffic},
                   {"fuel_spread", hazards.fuel_spread},
                   {"noise", hazards.noise},
                   {"dropouts", fmt::format("{}:{}", hazards.dropout_chance, hazards.dropout_length.text(0))},
                   {"script", script}};
    if (!design.orders) {
        section.set("packages", *design.packages);
    } else {
        section.set({{"orders", *design.orders}, {"order_interval", *design.order_interval}});
    }
    file.set("fleet", section);
    return file.render_indented();
}

}  // namespace leeway::cli
