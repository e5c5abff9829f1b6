#pragma once

#include "leeway/dispatcher/controller/connection_manager.h"
#include "leeway/sim/disturbance.h"

namespace leeway::sim {

struct RobotLink {
    dispatcher::ConnectionOptions connection_options{dispatcher::default_address()};
    controller::Identity identity;
    double patience_seconds = 60;  // How long it tries to reach the dispatcher.
    bool catches_interrupts = true;
};

struct RobotOptions {
    RobotLink link;
    Disturbance disturbance;  // Only durations and failures by name count: a controller does not know the plan.
};

// A stand-in controller: it performs an action by letting its duration pass. Returns when the run is done, or after a
// signal. Throws InputError for bad options, EnvironmentError if the dispatcher stays out of reach or turns it away.
controller::Summary run_robot(const RobotOptions& options);

}  // namespace leeway::sim
