#include "leeway/cli/commands/fleet_files.h"

#include <fmt/core.h>

#include "leeway/cli/settings/settings_writer.h"
#include "leeway/support/folders.h"

namespace leeway::cli {
namespace {

std::string distribution_setting(const sim::Distribution& distribution) {
    constexpr auto names = std::to_array<std::string_view>({"uniform", "normal", "lognormal", "recorded"});
    std::string text(names.at(static_cast<std::size_t>(distribution.kind)));
    char separator = ':';
    for (const double number : distribution.numbers) {
        text += fmt::format("{}{}{}", separator, number, distribution.is_relative ? "x" : "");
        separator = distribution.kind == sim::Distribution::Kind::recorded ? ',' : ':';
    }
    return text;
}

void set_disturbance(Report& file, const sim::Disturbance& disturbance) {
    file.set("seed", std::to_string(disturbance.seed));
    file.set("delay", fmt::format("{}:{}", disturbance.min_factor, disturbance.max_factor));
    file.set("breakdowns", fmt::format("{}:{}", disturbance.breakdown_chance, disturbance.breakdown_length.text(0)));
    Report durations;
    for (const auto& [action, distribution] : disturbance.distributions.of_name) {
        durations.set(action, distribution_setting(distribution));
    }
    file.set("duration", durations);
    Report rates;
    for (const auto& [action, rate] : disturbance.failure_rates.of_name) {
        rates.set(action, rate);
    }
    file.set("failure_rate", rates);
}

std::string write_configuration(const Settings& settings, const fleet::Design& design, const fleet::Hazards& hazards) {
    Report section;
    section.set("scenario", std::to_string(design.seed));
    section.set("towns", *design.towns);
    section.set("sites", design.sites);
    section.set("docks", design.docks);
    section.set("trucks", *design.trucks);
    section.set("planes", *design.planes);
    section.set("packages", *design.packages);
    section.set("window", design.window);
    section.set("padding", design.padding);
    section.set("traffic", hazards.traffic);
    section.set("fuel_spread", hazards.fuel_spread);
    section.set("noise", hazards.noise);
    section.set("dropouts", fmt::format("{}:{}", hazards.dropout_chance, hazards.dropout_length.text(0)));
    std::vector<std::string> script(settings.fleet.script.size());
    std::ranges::transform(settings.fleet.script, script.begin(), &NameSetting::name);
    section.set("script", script);

    Report file;
    file.set_all(write_run_settings(settings, true));
    set_disturbance(file, hazards.disturbance);
    file.set("fleet", section);
    return file.render_indented();
}

}  // namespace

void write_fleet_files(const std::string& folder, const Sources& sources, const Settings& settings,
                       const fleet::Design& design, const fleet::Hazards& hazards) {
    const SourceText configuration("config.json", write_configuration(settings, design, hazards));
    fill_folder(folder, std::array{sources.domain, sources.problem, sources.plan, configuration});
}

}  // namespace leeway::cli
