#pragma once

#include <optional>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::bridges::ros {

using dispatcher::WallTime;

// Chooses which of an action server's estimates of the time left are reported. Nav2 divides the distance by the current
// speed, so its estimate is far too long whenever the robot slows down briefly, and a run could stop for a deadline
// because of that. An estimate that moves the end later therefore counts only after it has held for a while.
class EstimateFilter {
public:
    explicit EstimateFilter(WallTime planned_end) : believed_end_(planned_end) {}

    // Records an estimate. A time of 0 or less means that the server has no estimate.
    void note(WallTime now, WallTime left);
    // Returns the time left, if it should be reported now: at most once a second.
    std::optional<WallTime> take(WallTime now);

private:
    // Consecutive estimates, none of which has put the end much earlier than the first did.
    struct Series {
        WallTime since{};
        WallTime first_end{};
        WallTime earliest_end{};
    };

    WallTime believed_end_;
    std::optional<Series> series_;
    WallTime next_report_{};
};

}  // namespace leeway::bridges::ros
