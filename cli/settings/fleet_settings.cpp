#include "leeway/cli/settings/fleet_settings.h"

#include <tuple>

namespace leeway::cli {
namespace {

using fleet::Design;

bool set_design(Design& design, std::string_view key, std::string_view text) {
    if (key == "towns") {
        design.towns = count_from(text, 1, Design::max_towns);
    } else if (key == "sites") {
        design.sites = count_from(text, 2, Design::max_sites);
    } else if (key == "docks") {
        design.docks = count_from(text, 1, Design::max_docks);
    } else if (key == "trucks") {
        design.trucks = count_from(text, 1, Design::max_trucks);
    } else if (key == "planes") {
        design.planes = count_from(text, 0, Design::max_planes);
    } else if (key == "packages") {
        design.packages = count_from(text, 1, Design::max_packages);
    } else if (key == "window") {
        design.window = sim::time_of_units(number_from(text, 0, 1e9));
    } else if (key == "padding") {
        design.padding = number_from(text, 0, 10);
    } else {
        return false;
    }
    return true;
}

}  // namespace

bool set_fleet(FleetSettings& settings, std::string_view key, std::string_view text, const std::string& origin) {
    fleet::Hazards& hazards = settings.hazards;
    if (key == "scenario") {
        settings.scenario = seed_from(text);
    } else if (key == "traffic") {
        hazards.traffic = number_from(text, 0, 1);
    } else if (key == "fuel_spread") {
        hazards.fuel_spread = number_from(text, 0, 1);
    } else if (key == "noise") {
        hazards.noise = number_from(text, 0, 1);
    } else if (key == "dropouts") {
        std::tie(hazards.dropout_chance, hazards.dropout_length) = chance_and_length_from(text);
    } else if (key == "script") {
        settings.script.push_back({std::string(text), origin});
    } else {
        return set_design(settings.design, key, text);
    }
    return true;
}

void read_fleet_settings(const JsonValue& section, FleetSettings& settings) {
    section.allow_only_keys({"towns", "sites", "docks", "trucks", "planes", "packages", "window", "padding", "scenario",
                             "traffic", "fuel_spread", "noise", "dropouts", "script"});
    for (const JsonValue& member : section.members()) {
        const bool is_list = member.key() == "script";
        for (const JsonValue& value : is_list ? member.items() : std::vector{member}) {
            read_value(value, is_list ? std::string(value.as_string()) : text_of(value),
                       [&](const std::string& text) { set_fleet(settings, member.key(), text, value.position()); });
        }
    }
}

}  // namespace leeway::cli
