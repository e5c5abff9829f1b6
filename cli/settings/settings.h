#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/cli/settings/external_command.h"
#include "leeway/cli/settings/link_settings.h"
#include "leeway/cli/settings/values.h"
#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/loading/dispatch_settings.h"
#include "leeway/dispatcher/wire/address.h"
#include "leeway/partialize/optimize/request.h"
#include "leeway/sim/fleet/hazards.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/source_text.h"

namespace leeway::cli {

// A setting of the form ACTION=VALUE.
template <class Value>
struct ForAction {
    NameSetting action;
    Value value{};
};

// A disturbance whose names have not been looked up yet.
struct WorldSettings {
    sim::Disturbance disturbance;  // Only the parts that need no names.
    bool has_delay = false;        // Whether its range of factors was given.
    std::vector<DurationSetting> durations;
    std::vector<ForAction<double>> failure_rates;
    std::vector<ForAction<stn::Time>> late;
    std::vector<ForAction<std::uint32_t>> failing;  // The number of attempts that fail.
    std::vector<NewsSetting> news;
};

struct EtcdSettings {
    std::string user;
    std::string password_file;
    bool uses_tls = false;
    std::string authority;
    std::string certificate;
    std::string key;
    std::chrono::seconds lease{3};
};

// The plant that the page draws. It comes from the configuration's section `vda5050`.
struct LayoutSettings {
    std::string file;
    std::vector<std::string> vehicles;
};

struct FleetSettings {
    fleet::Design design;  // Its seed is set later, from `scenario` or --seed.
    std::optional<std::uint64_t> scenario;
    fleet::Hazards hazards;  // Its script and its disturbance are filled in later.
    std::vector<NameSetting> script;
};

// The settings from the flags and the configuration file. Each command uses the part that it needs.
struct Settings : dispatcher::DispatchSettings {
    std::optional<optimize::Objective> objective;
    bool reorders = false;
    double time_limit_seconds = 10;
    unsigned threads = 0;  // 0 means one for each CPU core.
    WorldSettings world;
    std::optional<bool> is_probabilistic;  // A network is by default, and a plan is not.
    std::optional<double> forecast_level;  // Set if a live run is to forecast. A chance below it gets a warning.
    std::vector<NameSetting> history;      // Traces that a forecast learns durations from.
    FleetSettings fleet;
    std::optional<NameSetting> lanes;
    LayoutSettings layout;
    std::optional<dispatcher::Address> listen;
    LinkSettings link;
    EtcdSettings etcd;
    bool has_external_clock = false;
    double speed = 1;
    double patience_seconds = 60;
    std::size_t kept_parts = dispatcher::default_kept_parts;
    std::optional<PlannerCommand> planner;
    std::optional<double> planner_timeout_seconds;
    // Set by a program that has Leeway inside it. It ends searches and simulations, in place of a handler for Ctrl-C.
    std::stop_token stop;

    // An open run plans one job at a time, so a hopeless one must not take long.
    double planner_seconds() const { return planner_timeout_seconds.value_or(policy.is_open ? 5 : 60); }
    bool optimizes() const { return objective || reorders; }
};

// Applies a configuration on top of `settings`. Throws InputError.
Settings read_configuration(const SourceText& source, Settings settings = {});

// Reads the configuration file, then the flags, which win. Throws InputError, naming the flag or the position.
Settings read_settings(const Arguments& arguments);
// Applies the flags on top of `settings`. Throws InputError, naming the flag.
Settings with_flags(Settings settings, const Arguments& arguments);

// Returns the settings that name a file to read. Reading the settings opens none of these files.
std::vector<std::string*> paths_in(Settings& settings);

// Returns how to reach the dispatcher: at --connect, else the configured `listen`, else the default. Throws InputError.
dispatcher::ConnectionOptions dispatcher_connection_options(const Arguments& arguments, const Settings& settings);

}  // namespace leeway::cli
