#pragma once

#include <optional>
#include <string>
#include <vector>

#include "arguments.h"
#include "leeway/dispatcher/dispatch_plan.h"
#include "leeway/dispatcher/sockets/address.h"
#include "leeway/partialize/partialize.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/source_text.h"
#include "planner_command.h"

namespace leeway::cli {

// A name that can be checked only once the plan is read.
struct NameSetting {
    std::string name;
    std::string origin;  // The flag, or the place in the configuration file.
};

struct LateAction {
    NameSetting action;
    stn::Time extra;
};

// What flags and the configuration file ask for. Each command takes what concerns it.
struct Settings {
    partialize::Options partialization;
    dispatcher::Caution caution = dispatcher::Caution::delay_proof;
    sim::Disturbance disturbance;  // Without `late`.
    std::vector<LateAction> late;
    std::optional<NameSetting> lanes;
    std::optional<dispatcher::Address> listen;
    double speed = 1;
    double patience_seconds = 60;
    std::optional<PlannerCommand> planner;
    double planner_timeout_seconds = 60;
};

// Throws InputError.
Settings read_configuration(const SourceText& source);

// Flags win over the file. Throws InputError, naming the flag or the place in the file.
Settings read_settings(const Arguments& arguments);

}  // namespace leeway::cli
