#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>

#include "leeway/sim/robot/robot.h"
#include "leeway/support/min_heap.h"

namespace leeway::sim {

using dispatcher::WallTime;
using dispatcher::WireId;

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

}  // namespace leeway::sim
