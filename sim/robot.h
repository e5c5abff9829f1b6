#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/controller/controller.h"
#include "leeway/sim/disturbance.h"

namespace leeway::sim {

struct RobotOptions {
    controller::ControllerOptions link;
    Disturbance disturbance;        // Only durations and failures by name count: a controller does not know the plan.
    std::vector<std::string> fail;  // The names of the actions that it reports as failed.
};

// A stand-in controller: it performs an action by letting its duration pass. Returns when the run is done, or after a
// signal. Throws InputError for bad options, EnvironmentError if the dispatcher stays out of reach or turns it away.
controller::Summary run_robot(const RobotOptions& options);

}  // namespace leeway::sim
