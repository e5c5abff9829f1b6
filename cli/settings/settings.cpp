#include "leeway/cli/settings/settings.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>
#include <tuple>

#include "leeway/support/assertion.h"
#include "leeway/support/json_fields.h"
#include "leeway/support/secrets.h"

namespace leeway::cli {
namespace {

constexpr const char* fleet_defaults_name = "the fleet's defaults";
constexpr const char* fleet_defaults =
    R"({"lanes": "vehicle", "speed": 10, "actions": {"*": {"retries": 2, "backoff": 1, "overrun_warning": "1.5x"}}})";

// One value of a flag or of a configuration key.
struct Given {
    std::string_view key;
    std::string_view text;
    std::string origin;  // The flag, or the position in the file.
};

// A configuration key, bound to the field that it sets. Its flag has the same parser, so the two cannot drift apart.
struct Key {
    using Parser = std::function<void(const Given&)>;  // Throws InputError, with no position.
    // How a configuration writes what the flag gives in one or several values.
    enum class Form : std::uint8_t { single, list, single_or_list, by_action };

    std::string_view name;
    Parser parse;
    Form form = Form::single;
    std::function<void(const JsonValue&)> read_section;  // Set instead of `parse` for a key that has no flag.
};

Key section(std::string_view name, std::function<void(const JsonValue&)> read) {
    return {.name = name, .read_section = std::move(read)};
}

template <class Field>
Key::Parser as_number(Field& field, double least, double most) {
    return [&field, least, most](const Given& given) { field = number_from(given.text, least, most); };
}

template <class Field>
Key::Parser as_count(Field& field, std::size_t least, std::size_t most) {
    return [&field, least, most](const Given& given) { field = Field(count_from(given.text, least, most)); };
}

Key::Parser as_flag(bool& field) {
    return [&field](const Given& given) { field = choice_from(given.text, {"true", "false"}) == 0; };
}

Key::Parser as_text(std::string& field, const char* error_if_empty) {
    return [&field, error_if_empty](const Given& given) {
        if (given.text.empty()) {
            throw InputError(error_if_empty);
        }
        field = given.text;
    };
}

template <class Value, class Parse>
Key::Parser for_action(std::vector<ForAction<Value>>& list, const char* expected, Parse parse) {
    return [&list, expected, parse](const Given& given) {
        const auto [action, text] = split_pair(given.text, given.origin, expected);
        list.push_back({action, parse(text)});
    };
}

// Parses the value of `web`. The flag with no value keeps the configuration's address.
std::optional<dispatcher::Address> web_address_from(std::string_view text,
                                                    const std::optional<dispatcher::Address>& known) {
    if (text == "false") {
        return std::nullopt;
    }
    if (text.empty() || text == "true") {
        return known.value_or(dispatcher::Address{.port = 7401});
    }
    dispatcher::Address address = dispatcher::parse_address(text);
    if (address.is_unix()) {
        expect("HOST:PORT, such as 127.0.0.1:7401", text);
    }
    return address;
}

// The flag with no value keeps the configuration's level.
std::optional<double> forecast_level_from(std::string_view text, std::optional<double> known) {
    constexpr double usual_level = 0.9;
    if (text.empty() || text == "true" || text == "false") {
        return text == "false" ? std::nullopt : std::optional(known.value_or(usual_level));
    }
    const std::optional<double> level = parse_number(text);
    if (!level || *level < 0 || *level > 1) {
        expect("a chance from 0 to 1, such as 0.9", text);
    }
    return level;
}

optimize::Objective objective_from(std::string_view text) {
    return static_cast<optimize::Objective>(
        choice_from(text, {optimize::objective_names.begin(), optimize::objective_names.end()}));
}

std::string host_name_from(std::string_view text) {
    if (text.empty() || text.find_first_of(":/ ") != std::string_view::npos) {
        expect("a host's name with no port, such as plant.example.org", text);
    }
    return lower_case(text);
}

// Drops the spaces around a value, unless it may be a path.
Given trimmed(Given given) {
    if (!given.key.ends_with("_file") && !given.key.starts_with("tls_") && !given.key.starts_with("etcd_")) {
        given.text = without_outer_spaces(given.text);
    }
    return given;
}

void read_key(const Key& key, const JsonValue& member, bool trims) {
    const auto take = [&](const JsonValue& value, const std::string& text) {
        const Given given{key.name, text, value.position()};
        read_value(value, text, [&](const std::string& /*text*/) { key.parse(trims ? trimmed(given) : given); });
    };
    if (key.read_section) {
        key.read_section(member);
    } else if (key.form == Key::Form::by_action) {
        for (const JsonValue& action : member.members()) {
            take(action, fmt::format("{}={}", action.key(),
                                     key.name == "duration" ? distribution_text(action) : text_of(action)));
        }
    } else if (key.form == Key::Form::list ||
               (key.form == Key::Form::single_or_list && member.type() == JsonType::array)) {
        for (const JsonValue& item : member.items()) {
            take(item, std::string(item.as_string()));
        }
    } else {
        take(member, text_of(member));
    }
}

// Reads a JSON object. The message for an unknown key lists the keys in their order here.
template <std::size_t size>
void read_keys(const std::array<Key, size>& keys, const JsonValue& object, bool trims) {
    std::apply([&](const auto&... key) { object.allow_only_keys({key.name...}); }, keys);
    for (const JsonValue& member : object.members()) {
        read_key(*std::ranges::find(keys, member.key(), &Key::name), member, trims);
    }
}

// Reads what the page needs of the section `vda5050`. The bridge reads and checks the rest.
LayoutSettings read_layout_settings(const JsonValue& vda_section) {
    vda_section.members();
    const std::optional<JsonValue> file = given(vda_section, "layout");
    LayoutSettings layout{std::string(file ? file->as_string() : "")};
    if (const std::optional<JsonValue> vehicles = given(vda_section, "vehicles"); vehicles && !layout.file.empty()) {
        for (const JsonValue& vehicle : vehicles->members()) {
            layout.vehicles.push_back(lower_case(vehicle.key()));
        }
    }
    return layout;
}

// NOLINTBEGIN(clang-analyzer-cplusplus.NewDeleteLeaks): the analyzer loses a std::function that to_array moves.
// Returns the keys of the configuration's `fleet` section.
auto fleet_keys(FleetSettings& settings) {
    using fleet::Design;
    Design& design = settings.design;
    fleet::Hazards& hazards = settings.hazards;
    return std::to_array<Key>({
        {"towns", as_count(design.towns, 1, Design::max_towns)},
        {"sites", as_count(design.sites, 2, Design::max_sites)},
        {"docks", as_count(design.docks, 1, Design::max_docks)},
        {"trucks", as_count(design.trucks, 1, Design::max_trucks)},
        {"planes", as_count(design.planes, 0, Design::max_planes)},
        {"packages", as_count(design.packages, 1, Design::max_packages)},
        {"orders",
         [&](const Given& given) {
             const std::optional<std::size_t> count = parse_as<std::size_t>(given.text);
             if (given.text != "endless" && (!count || *count == 0 || *count > Design::max_orders)) {
                 expect("a whole number from 1 to " + std::to_string(Design::max_orders) + ", or endless", given.text);
             }
             design.orders = count.value_or(Design::endless);
         }},
        {"order_interval",
         [&](const Given& given) { design.order_interval = sim::time_of_units(number_from(given.text, 0, 1e6)); }},
        {"window", [&](const Given& given) { design.window = sim::time_of_units(number_from(given.text, 0, 1e9)); }},
        {"padding", as_number(design.padding, 0, 10)},
        {"scenario", [&](const Given& given) { settings.scenario = seed_from(given.text); }},
        {"traffic", as_number(hazards.traffic, 0, 1)},
        {"fuel_spread", as_number(hazards.fuel_spread, 0, 1)},
        {"noise", as_number(hazards.noise, 0, 1)},
        {"dropouts",
         [&](const Given& given) {
             std::tie(hazards.dropout_chance, hazards.dropout_length) = chance_and_length_from(given.text);
         }},
        {"script", [&](const Given& given) { settings.script.push_back({std::string(given.text), given.origin}); },
         Key::Form::list},
    });
}

// Returns the configuration's top-level keys.
auto top_level_keys(Settings& settings) {
    using enum Key::Form;
    WorldSettings& world = settings.world;
    sim::Disturbance& draws = world.disturbance;
    LinkSettings& link = settings.link;
    const auto for_plan = [&](const Given& given) { set_plan_setting(settings, given.key, given.text, given.origin); };
    const auto for_repair = [&](const Given& given) { set_repair_setting(settings, given.key, given.text); };
    const auto plan_section = [&](const JsonValue& member) { read_plan_setting(settings, member); };
    const auto bridge_section = [](const JsonValue& member) { member.members(); };  // Only the bridge reads it.
    return std::to_array<Key>({
        {"tolerance", for_plan},
        {"epsilon", for_plan},
        {"trust_durations", for_plan},
        section("sensed", plan_section),
        {"planner", [&](const Given& given) { settings.planner.emplace(given.text); }},
        {"planner_timeout", as_number(settings.planner_timeout_seconds, 0.001, 1e9)},
        {"optimize",
         [&](const Given& given) {
             settings.objective = objective_from(given.text);
             settings.repairs_for_completion = settings.objective == optimize::Objective::completion;
         }},
        {"reorder", as_flag(settings.reorders)},
        {"time_limit", as_number(settings.time_limit_seconds, 0, 1e9)},
        {"threads", as_count(settings.threads, 1, 1024)},
        {"repair", for_repair},
        {"repair_budget", for_repair},
        {"repair_threshold", for_repair},
        {"repair_objective", for_repair},
        {"replan", for_repair},
        {"probabilistic",
         [&](const Given& given) { settings.is_probabilistic = choice_from(given.text, {"true", "false"}) == 0; }},
        {"deadline", for_plan},
        {"margin", for_plan},
        {"on_missed_deadline", for_plan},
        {"bounds", for_plan},
        section("actions", plan_section),
        section("gaps", plan_section),
        {"delay",
         [&](const Given& given) {
             std::tie(draws.min_factor, draws.max_factor) = factors_from(given.text);
             world.has_delay = true;
         }},
        {"seed", [&](const Given& given) { draws.seed = seed_from(given.text); }},
        {"duration", [&](const Given& given) { world.durations.push_back(duration_from(given.text, given.origin)); },
         by_action},
        {"failure_rate",
         for_action(world.failure_rates, "ACTION=RATE, such as load=0.02",
                    [](std::string_view text) { return number_from(text, 0, 1); }),
         by_action},
        {"late",
         for_action(world.late, "ACTION=T, such as '(drive truck a b)=20'",
                    [](std::string_view text) { return time_from(text, stn::Time::min(), "a time"); }),
         by_action},
        {"failing",
         for_action(world.failing, "ACTION=N, such as '(drive truck a b)=1'",
                    [](std::string_view text) { return count_from(text, 0, 1000); }),
         by_action},
        {"news", [&](const Given& given) { world.news.push_back(news_from(given.text, given.origin)); }, list},
        {"breakdowns",
         [&](const Given& given) {
             std::tie(draws.breakdown_chance, draws.breakdown_length) = chance_and_length_from(given.text);
         }},
        {"instant_duration", [&](const Given& given) { draws.instant_duration = nonnegative_time_from(given.text); }},
        {"forecast",
         [&](const Given& given) {
             settings.forecast_level = forecast_level_from(given.text, settings.forecast_level);
         }},
        {"history", [&](const Given& given) { settings.history.push_back({std::string(given.text), given.origin}); },
         single_or_list},
        section("fleet", [&](const JsonValue& member) { read_keys(fleet_keys(settings.fleet), member, false); }),
        {"lanes", [&](const Given& given) { settings.lanes = {lower_case(given.text), given.origin}; }},
        {"listen", [&](const Given& given) { settings.listen = dispatcher::parse_address(given.text); }},
        {"speed", as_number(settings.speed, 1e-6, 1e6)},
        {"clock",
         [&](const Given& given) { settings.has_external_clock = choice_from(given.text, {"wall", "external"}) == 1; }},
        {"open",
         [&](const Given& given) { settings.policy.is_open = choice_from(given.text, {"true", "false"}) == 0; }},
        {"retire_after",
         [&](const Given& given) { settings.policy.retire_after = count_from(given.text, 1, 1'000'000); }},
        {"keep_parts", [&](const Given& given) { settings.kept_parts = count_from(given.text, 0, 1'000'000'000); }},
        {"patience", as_number(settings.patience_seconds, 0, 1e9)},
        {"heartbeat",
         [&](const Given& given) {
             link.heartbeat_seconds = number_from(given.text, 0, 1e6) == 0 ? 0 : number_from(given.text, 0.01, 1e6);
         }},
        {"hello_timeout", as_number(link.hello_seconds, 0.01, 1e6)},
        {"max_connections", as_count(link.connections, 1, 1'000'000)},
        {"token_file", as_text(link.token_file, "the path is empty")},
        section("access", [&](const JsonValue& member) { read_grants(member, link); }),
        {"require_token", as_flag(link.requires_token)},
        {"insecure", as_flag(link.is_insecure)},
        {"tls", as_flag(link.uses_tls)},
        {"tls_cert", as_text(link.tls_certificate, "the path is empty")},
        {"tls_key", as_text(link.tls_key, "the path is empty")},
        {"tls_ca", as_text(link.tls_authority, "the path is empty")},
        {"lease", as_count(settings.etcd.lease, 1, 3600)},
        {"etcd_user", as_text(settings.etcd.user, "it is empty")},
        {"etcd_password_file", as_text(settings.etcd.password_file, "it is empty")},
        {"etcd_tls", as_flag(settings.etcd.uses_tls)},
        {"etcd_ca", as_text(settings.etcd.authority, "it is empty")},
        {"etcd_cert", as_text(settings.etcd.certificate, "it is empty")},
        {"etcd_key", as_text(settings.etcd.key, "it is empty")},
        {"web", [&](const Given& given) { link.web = web_address_from(given.text, link.web); }},
        {"web_host", [&](const Given& given) { link.web_hosts.push_back(host_name_from(given.text)); }, single_or_list},
        section("vda5050", [&](const JsonValue& member) { settings.layout = read_layout_settings(member); }),
        section("ros", bridge_section),
        section("$schema", [](const JsonValue& member) { member.as_string(); }),  // Only editors use it.
    });
}
// NOLINTEND(clang-analyzer-cplusplus.NewDeleteLeaks)

}  // namespace

std::vector<std::string*> paths_in(Settings& settings) {
    LinkSettings& link = settings.link;
    EtcdSettings& store = settings.etcd;
    std::vector paths{&link.token_file,     &link.tls_certificate, &link.tls_key,      &link.tls_authority,
                      &store.password_file, &store.authority,      &store.certificate, &store.key};
    paths.push_back(&settings.layout.file);
    for (GrantSetting& grant : link.grants) {
        paths.push_back(&grant.token_file);
    }
    for (DurationSetting& duration : settings.world.durations) {
        std::ranges::for_each(duration.traces, [&](std::string& path) { paths.push_back(&path); });
    }
    for (NameSetting& trace : settings.history) {
        if (trace.name.find("://") == std::string::npos) {
            paths.push_back(&trace.name);
        }
    }
    return paths;
}

Settings read_configuration(const SourceText& source, Settings settings) {
    const JsonDocument document(source);
    dispatcher::refuse_keys_of_actions(document.root());
    read_keys(top_level_keys(settings), document.root(), true);
    for (std::string* path : paths_in(settings)) {
        *path = beside(source.name(), *path);
    }
    return settings;
}

Settings read_settings(const Arguments& arguments) {
    Settings settings;
    if (arguments.command == Command::fleet) {
        settings = read_configuration(SourceText(fleet_defaults_name, fleet_defaults));
    }
    if (!arguments.config.empty()) {
        settings = read_configuration(SourceText::read(arguments.config), std::move(settings));
    }
    settings = with_flags(std::move(settings), arguments);
    if (arguments.command == Command::fleet && settings.fleet.design.orders) {
        settings.policy.is_open = true;
        if (settings.lanes && settings.lanes->origin.starts_with(fleet_defaults_name)) {
            settings.lanes.reset();  // An open run has no timeline.
        }
    }
    return settings;
}

Settings with_flags(Settings settings, const Arguments& arguments) {
    // These flags replace the configuration's list. The other repeatable flags add to it.
    const auto clear_if_given = [&](const char* key, auto& list) {
        if (arguments.settings.contains(key)) {
            list.clear();
        }
    };
    clear_if_given("late", settings.world.late);
    clear_if_given("failing", settings.world.failing);
    clear_if_given("news", settings.world.news);
    clear_if_given("script", settings.fleet.script);
    std::vector<Key> keys;
    std::ranges::move(top_level_keys(settings), std::back_inserter(keys));
    std::ranges::move(fleet_keys(settings.fleet), std::back_inserter(keys));
    for (const auto& [name, values] : arguments.settings) {
        const auto key = std::ranges::find(keys, name, &Key::name);
        assert_that(key != keys.end(), "each flag for a setting has a configuration key");
        try {
            for (const std::string& value : values) {
                key->parse(trimmed({name, value, flag_of(name)}));
            }
        } catch (const InputError& error) {
            throw InputError(fmt::format("{}: {}", flag_of(name), error.what()));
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
