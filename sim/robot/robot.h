#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>

#include "leeway/dispatcher/controller/connection_manager.h"
#include "leeway/sim/disturbance.h"
#include "leeway/support/min_heap.h"

namespace leeway::sim {

using dispatcher::WallTime;
using dispatcher::WireId;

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

// The logic of the stand-in controller, with no clock or socket.
class RobotController {
public:
    // Throws InputError for bad options.
    explicit RobotController(RobotOptions options);

    controller::Client& client() { return client_; }
    // Handles the client's calls, and ends the actions that are due. Actions continue while the client is disconnected.
    void advance(WallTime now);
    std::optional<WallTime> next_wake() const;

private:
    struct Job {
        std::string text;
        bool fails = false;
    };

    void begin(WallTime now, const controller::Assignment& assignment);

    RobotOptions options_;
    controller::Client client_;
    std::map<WireId, Job> running_;
    MinHeap<std::pair<WallTime, WireId>> ends_;
};

// Runs a stand-in controller, which performs an action by waiting for its duration. Returns when the run is done, or
// after a signal. Throws InputError for bad options, EnvironmentError if the dispatcher is unreachable or refuses it.
controller::Summary run_robot(const RobotOptions& options);

}  // namespace leeway::sim
