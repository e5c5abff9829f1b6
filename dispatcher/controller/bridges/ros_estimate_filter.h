#pragma once

#include <optional>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::bridges::ros {

using dispatcher::WallTime;

// Chooses which of a server's estimates of the time left are passed on. Nav2 divides the distance by the present speed,
// so its estimate is many times too long whenever the robot is slow for a moment, and a run may stop for a deadline on
// it. An estimate that puts the end later therefore counts only once it has held for a while.
class EstimateFilter {
public:
    explicit EstimateFilter(WallTime planned_end) : believed_end_(planned_end) {}

    // A time of 0 or less means that the server has no estimate.
    void note(WallTime now, WallTime left);
    // Returns the time left, if one is to be reported now. That is so once a second at most.
    std::optional<WallTime> take(WallTime now);

private:
    // Estimates in a row, none of which has put the end much earlier than the first.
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
