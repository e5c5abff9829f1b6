#include "leeway/dispatcher/settings/plan_settings.h"

#include <fmt/core.h>

namespace leeway::dispatcher {

bool set_plan_setting(PlanSettings& settings, std::string_view key, std::string_view text, const std::string& origin) {
    if (key == "tolerance") {
        settings.partialization.tolerance = time_from(text, stn::one_tick, "a time of at least 0.000001");
    } else if (key == "epsilon") {
        settings.partialization.epsilon = time_from(text, stn::one_tick, "a time of at least 0.000001");
    } else if (key == "sensed") {
        settings.partialization.sensed.push_back(lower_case(text));
    } else if (key == "trust_durations") {
        settings.ordering_mode =
            choice_from(text, {"true", "false"}) == 0 ? OrderingMode::trust_durations : OrderingMode::delay_proof;
    } else if (key == "deadline") {
        settings.policy.deadline = time_from(text, stn::one_tick, "a time above 0");
    } else if (key == "margin") {
        settings.policy.margin = time_from(text, Time(), "a time of 0 or more");
    } else if (key == "on_missed_deadline") {
        settings.policy.stops_on_missed_deadline = choice_from(text, {"warn", "stop"}) == 1;
    } else if (key == "bounds") {
        const auto [low, high] = factors_from(text);
        settings.policy.actions.push_back(
            {{"*", origin}, {{"min", fmt::format("{}x", low)}, {"max", fmt::format("{}x", high)}}});
    } else {
        return false;
    }
    return true;
}

void read_plan_setting(PlanSettings& settings, const JsonValue& member) {
    const std::string_view key = member.key();
    const auto take = [&](const JsonValue& value, const std::string& text) {
        read_value(value, text,
                   [&](const std::string& /*text*/) { set_plan_setting(settings, key, text, value.position()); });
    };
    if (key == "actions") {
        read_action_settings(member, settings.policy);
    } else if (key == "gaps") {
        read_gap_settings(member, settings.policy);
    } else if (key == "sensed") {
        for (const JsonValue& item : member.items()) {
            take(item, std::string(item.as_string()));
        }
    } else {
        take(member, text_of(member));
    }
}

PlanSettings read_plan_settings(const SourceText& source) {
    const JsonDocument document(source);
    refuse_keys_of_actions(document.root());
    document.root().allow_only_keys({"tolerance", "epsilon", "trust_durations", "sensed", "deadline", "margin",
                                     "on_missed_deadline", "bounds", "actions", "gaps", "$schema"});
    PlanSettings settings;
    for (const JsonValue& member : document.root().members()) {
        if (member.key() != "$schema") {
            read_plan_setting(settings, member);
        }
    }
    return settings;
}

}  // namespace leeway::dispatcher
