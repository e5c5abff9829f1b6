#include "leeway/cli/settings/settings_writer.h"
#include <algorithm>

#include "leeway/cli/output/report.h"

#include <fmt/core.h>

namespace leeway::cli {

std::string write_dispatch_settings(const Settings& settings) {
    return dispatcher::to_configuration(settings).line();
}

std::string write_run_settings(const Settings& settings, bool is_live) {
    dispatcher::MessageWriter object = dispatcher::to_configuration(settings);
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
    object.text("delay", fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor));
    return object.text("seed", std::to_string(disturbance.seed)).line();
}

std::string write_fleet_settings(const Settings& settings, const fleet::Design& design, const fleet::Hazards& hazards) {
    const sim::Disturbance& disturbance = hazards.disturbance;
    Report file;
    file.set_all(write_run_settings(settings, true));
    file.set("seed", std::to_string(disturbance.seed));
    file.set("delay", fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor));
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
