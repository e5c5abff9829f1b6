#include "leeway/dispatcher/controller/bridges/vda_dialect.h"

#include <algorithm>
#include <map>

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
        // vda5050_connector of inorbit-ai/ros_amr_interop.
        {"inorbit", {.prefix = "uagv/v1", .instant_keys = {"actions"}, .needs_poses = true, .ignores_position = true}},
        // NVIDIA-ISAAC-ROS/isaac_ros_mission_client 3.2. It would read a missing position as the map's origin.
        {"nvidia",
         {.instant_keys = {"instantActions"},
          .needs_poses = true,
          .needs_text_parameters = true,
          .lacks = {"stateRequest", "stopCharging"},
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

// The keys that both the section and a vehicle may have. Each is empty if it is not given.
struct DialectKeys {
    std::string preset;
    std::string version;
    std::string prefix;
};

DialectKeys read_dialect_keys(const JsonValue& object, DialectKeys keys) {
    if (const std::optional<JsonValue> preset = given(object, "dialect")) {
        std::vector<std::string> names;
        std::ranges::for_each(dialect_presets(), [&](const auto& each) { names.push_back(each.first); });
        keys.preset = read_choice(*preset, names);
    }
    if (const std::optional<JsonValue> version = given(object, "version")) {
        keys.version = std::string(version->as_string()) + (version->as_string().size() == 3 ? ".0" : "");
        if (!keys.version.starts_with("2.0.") && !keys.version.starts_with("2.1.")) {
            version->fail("expected 2.0.0 or 2.1.0");
        }
    }
    if (const std::optional<JsonValue> prefix = given(object, "prefix")) {
        keys.prefix = prefix->as_string();
        if (keys.prefix.empty() || keys.prefix.find_first_of("+#") != std::string::npos) {
            prefix->fail("this goes into a topic, so it may not be empty, nor have any of +#");
        }
    }
    return keys;
}

void read_quirks(const JsonValue& quirks, Dialect& dialect) {
    quirks.allow_only_keys({"instant_keys", "deviation_key", "needs_action_name", "needs_poses",
                            "needs_text_parameters", "lacks", "ignores_position", "reruns_orders", "has_stale_driving",
                            "stops_on_error"});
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
        dialect.lacks = read_choices(*types, {"stateRequest", "stopCharging"});
    }
    dialect.needs_action_name = flag_at(quirks, "needs_action_name", dialect.needs_action_name);
    dialect.needs_poses = flag_at(quirks, "needs_poses", dialect.needs_poses);
    dialect.needs_text_parameters = flag_at(quirks, "needs_text_parameters", dialect.needs_text_parameters);
    dialect.ignores_position = flag_at(quirks, "ignores_position", dialect.ignores_position);
    dialect.reruns_orders = flag_at(quirks, "reruns_orders", dialect.reruns_orders);
    dialect.has_stale_driving = flag_at(quirks, "has_stale_driving", dialect.has_stale_driving);
    dialect.stops_on_error = flag_at(quirks, "stops_on_error", dialect.stops_on_error);
}

}  // namespace

Dialect read_dialect(const JsonValue& section, const JsonValue& vehicle) {
    DialectKeys keys = read_dialect_keys(vehicle, read_dialect_keys(section, {}));
    if (keys.preset.empty()) {
        keys.preset = keys.version.empty() ? "common" : keys.version.substr(0, 3);
    }
    Dialect dialect = dialect_presets().at(keys.preset);
    if (!keys.version.empty()) {
        dialect.version = keys.version;
    }
    if (!keys.prefix.empty()) {
        dialect.prefix = keys.prefix.substr(0, keys.prefix.find_last_not_of('/') + 1);
    }
    if (const std::optional<JsonValue> quirks = given(vehicle, "quirks")) {
        read_quirks(*quirks, dialect);
    }
    return dialect;
}

}  // namespace leeway::bridges::vda
