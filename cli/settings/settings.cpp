#include "leeway/cli/settings/settings.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/cli/settings/values.h"
#include "leeway/support/errors.h"
#include "leeway/support/json_document.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

// Applies the key if it is a search setting, and returns whether it is.
bool set_search(Settings& settings, std::string_view key, std::string_view text) {
    if (key == "optimize") {
        settings.objective =
            static_cast<optimize::Objective>(choice_from(text, {"makespan", "orderings", "flexibility"}));
    } else if (key == "reorder") {
        settings.reorders = choice_from(text, {"true", "false"}) == 0;
    } else if (key == "time_limit") {
        settings.time_limit_seconds = number_from(text, 0, 1e9);
    } else if (key == "threads") {
        settings.threads = count_from(text, 1, 1024);
    } else {
        return false;
    }
    return true;
}

// Applies one setting. Flags and configuration keys share this parser, so that the two cannot drift apart.
void set(Settings& settings, std::string_view key, std::string_view text, const std::string& origin) {
    const bool is_verbatim = key.ends_with("_file") || key.starts_with("tls_") || key.starts_with("etcd_");
    text = is_verbatim ? text : without_outer_spaces(text);
    if (set_search(settings, key, text) || set_repair_setting(settings, key, text) ||
        set_plan_setting(settings, key, text, origin) || set_world(settings.world, key, text, origin) ||
        set_fleet(settings.fleet, key, text, origin) || set_link(settings.link, key, text) ||
        set_etcd(settings.etcd, key, text)) {
        return;
    }
    if (key == "lanes") {
        settings.lanes = {lower_case(text), origin};
    } else if (key == "listen") {
        settings.listen = dispatcher::parse_address(text);
    } else if (key == "clock") {
        settings.has_external_clock = choice_from(text, {"wall", "external"}) == 1;
    } else if (key == "planner") {
        settings.planner.emplace(text);
    } else if (key == "planner_timeout") {
        settings.planner_timeout_seconds = number_from(text, 0.001, 1e9);
    } else if (key == "speed") {
        settings.speed = number_from(text, 1e-6, 1e6);
    } else {
        settings.patience_seconds = number_from(text, 0, 1e9);
    }
}

void read_member(Settings& settings, const JsonValue& member) {
    const std::string_view key = member.key();
    const auto take = [&](const JsonValue& value, const std::string& text) {
        read_value(value, text, [&](const std::string& /*text*/) { set(settings, key, text, value.position()); });
    };
    if (key == "actions" || key == "gaps" || key == "sensed") {
        read_plan_setting(settings, member);
    } else if (key == "$schema") {
        member.as_string();  // Only editors use the value.
    } else if (key == "access") {
        read_grants(member, settings.link);
    } else if (key == "vda5050" || key == "ros") {
        member.members();  // Only the bridge reads this section.
    } else if (key == "fleet") {
        read_fleet_settings(member, settings.fleet);
    } else if (key == "duration") {
        for (const JsonValue& action : member.members()) {
            take(action, fmt::format("{}={}", action.key(), distribution_text(action)));
        }
    } else if (key == "late" || key == "failing" || key == "failure_rate") {
        for (const JsonValue& action : member.members()) {
            take(action, fmt::format("{}={}", action.key(), text_of(action)));
        }
    } else if (key == "news" || (key == "web_host" && member.type() == JsonType::array)) {
        for (const JsonValue& item : member.items()) {
            take(item, std::string(item.as_string()));
        }
    } else {
        take(member, text_of(member));
    }
}

}  // namespace

Settings read_configuration(const SourceText& source, Settings settings) {
    const JsonDocument document(source);
    dispatcher::refuse_keys_of_actions(document.root());
    // clang-format off
    document.root().allow_only_keys({
        "tolerance", "epsilon", "trust_durations", "sensed", "planner", "planner_timeout",
        "optimize", "reorder", "time_limit", "threads", "repair", "repair_budget", "repair_threshold", "replan",
        "deadline", "margin", "on_missed_deadline", "bounds", "actions", "gaps",
        "delay", "seed", "duration", "failure_rate", "late", "failing", "news", "breakdowns", "instant_duration",
        "fleet", "lanes",
        "listen", "speed", "clock", "patience", "heartbeat", "hello_timeout", "max_connections",
        "token_file", "access", "require_token", "insecure", "tls", "tls_cert", "tls_key", "tls_ca",
        "lease", "etcd_user", "etcd_password_file", "etcd_tls", "etcd_ca", "etcd_cert", "etcd_key",
        "web", "web_host", "vda5050", "ros", "$schema"});
    // clang-format on
    for (const JsonValue& member : document.root().members()) {
        read_member(settings, member);
    }
    anchor_paths(settings.link, source.name());
    anchor_paths(settings.etcd, source.name());
    anchor_paths(settings.world, source.name());
    return settings;
}

Settings read_settings(const Arguments& arguments) {
    Settings settings;
    if (arguments.command == Command::fleet) {
        settings = read_configuration(SourceText("the fleet's defaults", fleet_defaults));
    }
    if (!arguments.config.empty()) {
        settings = read_configuration(SourceText::read(arguments.config), std::move(settings));
    }
    return with_flags(std::move(settings), arguments);
}

Settings with_flags(Settings settings, const Arguments& arguments) {
    if (arguments.settings.contains("late")) {
        settings.world.late.clear();
    }
    if (arguments.settings.contains("failing")) {
        settings.world.failing.clear();
    }
    if (arguments.settings.contains("news")) {
        settings.world.news.clear();
    }
    if (arguments.settings.contains("script")) {
        settings.fleet.script.clear();
    }
    for (const auto& [key, values] : arguments.settings) {
        const std::string flag = flag_of(key);
        try {
            for (const std::string& value : values) {
                set(settings, key, value, flag);
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}: {}", flag, error.what()));
        }
    }
    return settings;
}

dispatcher::ConnectionOptions dispatcher_connection_options(const Arguments& arguments, const Settings& settings) {
    if (arguments.connect.empty()) {
        return connection_options_at(settings.listen.value_or(dispatcher::default_address()), settings.link);
    }
    const std::vector<dispatcher::Address> addresses = dispatcher::parse_addresses(arguments.connect);
    dispatcher::ConnectionOptions connection_options = connection_options_at(addresses.front(), settings.link);
    connection_options.standbys.assign(addresses.begin() + 1, addresses.end());
    return connection_options;
}

}  // namespace leeway::cli
