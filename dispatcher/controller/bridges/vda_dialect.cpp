#include "leeway/dispatcher/controller/bridges/vda_dialect.h"

#include <algorithm>
#include <map>
#include <ranges>

#include "leeway/dispatcher/controller/bridges/fields.h"
#include "leeway/support/text.h"

namespace leeway::bridges::vda {
namespace {

const std::map<std::string, Dialect>& dialect_presets() {
    static const std::map<std::string, Dialect> presets{
        {"common", {}},
        // The schemas that were published with 2.0.0, which differ from its text in two names.
        {"2.0", {.deviation_key = "allowedDeviationXy", .needs_action_name = true}},
        {"2.1", {.version = "2.1.0", .instant_keys = {"actions"}}},
        {"3.0", {.version = "3.0.0", .prefix = "vda5050/v3", .instant_keys = {"actions"}, .has_v3_format = true}},
        // vda5050_connector of inorbit-ai/ros_amr_interop.
        {"inorbit",
         {.prefix = "uagv/v1",
          .instant_keys = {"actions"},
          .needs_poses = true,
          .lacks = {"factsheetRequest"},
          .ignores_position = true}},
        // NVIDIA-ISAAC-ROS/isaac_ros_mission_client 3.2. It would read a missing position as the map's origin.
        {"nvidia",
         {.instant_keys = {"instantActions"},
          .needs_poses = true,
          .needs_text_parameters = true,
          .lacks = {"stateRequest", "stopCharging", "factsheetRequest"},
          .ignores_position = true,
          .reruns_orders = true,
          .has_stale_driving = true,
          .stops_on_error = true}}};
    return presets;
}

std::string read_choice(const JsonValue& value, const std::vector<std::string>& choices) {
    if (std::ranges::find(choices, value.as_string()) == choices.end()) {
        value.fail("the choices here are " + listed(choices));
    }
    return std::string(value.as_string());
}

std::string read_version(const JsonValue& value) {
    std::string version = std::string(value.as_string()) + (value.as_string().size() == 3 ? ".0" : "");
    if (!version.starts_with("2.0.") && !version.starts_with("2.1.") && !version.starts_with("3.0.")) {
        value.fail("expected 2.0.0, 2.1.0 or 3.0.0");
    }
    return version;
}

std::string read_prefix(const JsonValue& value) {
    const std::string_view prefix = value.as_string();
    if (prefix.empty() || prefix.find_first_of("+#") != std::string_view::npos) {
        value.fail("this goes into a topic, so it may not be empty, nor have any of +#");
    }
    return std::string(prefix.substr(0, prefix.find_last_not_of('/') + 1));
}

void read_quirks(const JsonValue& quirks, Dialect& dialect) {
    quirks.allow_only_keys({"instant_keys", "deviation_key", "needs_action_name", "needs_poses",
                            "needs_text_parameters", "lacks", "ignores_position", "reruns_orders", "has_stale_driving",
                            "stops_on_error", "has_wrong_factsheet"});
    const auto read_choices = [](const JsonValue& list, const std::vector<std::string>& choices) {
        std::set<std::string> chosen;
        std::ranges::for_each(list.items(), [&](const JsonValue& item) { chosen.insert(read_choice(item, choices)); });
        return chosen;
    };
    if (const std::optional<JsonValue> keys = given(quirks, "instant_keys")) {
        const std::set<std::string> chosen = read_choices(*keys, {"actions", "instantActions"});
        if (chosen.empty()) {
            keys->fail("expected at least one entry");
        }
        dialect.instant_keys.assign(chosen.begin(), chosen.end());
    }
    if (const std::optional<JsonValue> key = given(quirks, "deviation_key")) {
        dialect.deviation_key = read_choice(*key, {"allowedDeviationXY", "allowedDeviationXy"});
    }
    if (const std::optional<JsonValue> types = given(quirks, "lacks")) {
        dialect.lacks = read_choices(*types, {"stateRequest", "stopCharging", "factsheetRequest"});
    }
    dialect.needs_action_name = flag_at(quirks, "needs_action_name", dialect.needs_action_name);
    dialect.needs_poses = flag_at(quirks, "needs_poses", dialect.needs_poses);
    dialect.needs_text_parameters = flag_at(quirks, "needs_text_parameters", dialect.needs_text_parameters);
    dialect.ignores_position = flag_at(quirks, "ignores_position", dialect.ignores_position);
    dialect.reruns_orders = flag_at(quirks, "reruns_orders", dialect.reruns_orders);
    dialect.has_stale_driving = flag_at(quirks, "has_stale_driving", dialect.has_stale_driving);
    dialect.stops_on_error = flag_at(quirks, "stops_on_error", dialect.stops_on_error);
    dialect.has_wrong_factsheet = flag_at(quirks, "has_wrong_factsheet", dialect.has_wrong_factsheet);
}

}  // namespace

Dialect read_dialect(const JsonValue& section, const JsonValue& vehicle) {
    const auto names = std::views::keys(dialect_presets());
    std::optional<std::string> preset;
    std::optional<std::string> version;
    std::optional<std::string> prefix;
    for (const JsonValue& object : {section, vehicle}) {
        preset =
            given(object, "dialect") ? read_choice(object.member("dialect"), {names.begin(), names.end()}) : preset;
        version = given(object, "version") ? read_version(object.member("version")) : version;
        prefix = given(object, "prefix") ? read_prefix(object.member("prefix")) : prefix;
        if (preset && version && dialect_presets().at(*preset).has_v3_format != version->starts_with('3')) {
            if (given(object, "dialect") && given(object, "version")) {
                object.member("version").fail("the dialect '" + *preset + "' is of another major version");
            }
            // The vehicle's own key overrules the other key of the section.
            (given(object, "dialect") ? version : preset).reset();
        }
    }
    Dialect dialect = dialect_presets().at(preset.value_or(version ? version->substr(0, 3) : "common"));
    dialect.version = version.value_or(dialect.version);
    dialect.prefix = prefix.value_or(dialect.prefix);
    if (const std::optional<JsonValue> quirks = given(vehicle, "quirks")) {
        read_quirks(*quirks, dialect);
    }
    return dialect;
}

}  // namespace leeway::bridges::vda
