#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/cli/arguments/arguments.h"
#include "leeway/cli/settings/etcd_settings.h"
#include "leeway/cli/settings/fleet_settings.h"
#include "leeway/cli/settings/link_settings.h"
#include "leeway/cli/settings/planner_command.h"
#include "leeway/cli/settings/world_settings.h"
#include "leeway/dispatcher/settings/plan_settings.h"
#include "leeway/dispatcher/wire/address.h"
#include "leeway/partialize/optimize/request.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/source_text.h"

namespace leeway::cli {

// What flags and the configuration file ask for. Each command takes what concerns it.
struct Settings : dispatcher::PlanSettings {
    std::optional<optimize::Objective> objective;
    bool reorders = false;
    double time_limit_seconds = 10;
    unsigned threads = 0;  // One for each core.
    bool repairs = false;
    double repair_budget_seconds = 0.5;
    std::optional<stn::Time> repair_threshold;
    WorldSettings world;
    FleetSettings fleet;
    std::optional<NameSetting> lanes;
    std::optional<dispatcher::Address> listen;
    LinkSettings link;
    EtcdSettings etcd;
    bool has_external_clock = false;
    double speed = 1;
    double patience_seconds = 60;
    std::optional<PlannerCommand> planner;
    double planner_timeout_seconds = 60;

    bool optimizes() const { return objective || reorders; }
};

// Over the settings that are given. Throws InputError.
Settings read_configuration(const SourceText& source, Settings settings = {});

// Flags win over the file. Throws InputError, naming the flag or the place in the file.
Settings read_settings(const Arguments& arguments);
// Likewise, but with these in place of the file.
Settings with_flags(Settings settings, const Arguments& arguments);

// At --connect, or else the configuration's `listen`, or else the default. Throws InputError.
dispatcher::ConnectionOptions dispatcher_connection_options(const Arguments& arguments, const Settings& settings);

}  // namespace leeway::cli
