#pragma once

#include "leeway/dispatcher/controller/connection_manager.h"
#include "leeway/sim/disturbance.h"

namespace leeway::sim {

struct RobotLink {
    dispatcher::ConnectionOptions connection_options{dispatcher::default_address()};
    controller::Identity identity;
    double patience_seconds = 60;  // How long the robot tries to reach the dispatcher.
    bool catches_interrupts = true;
};

struct RobotOptions {
    RobotLink link;
    Disturbance disturbance;  // Only settings by action name apply, since a controller does not know the plan.
};

// Runs a stand-in controller, which performs an action by waiting for its duration. Returns when the run is done, or
// after a signal. Throws InputError for bad options, EnvironmentError if the dispatcher is unreachable or refuses it.
controller::Summary run_robot(const RobotOptions& options);

}  // namespace leeway::sim
