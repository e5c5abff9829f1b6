#pragma once

#include <optional>

#include "leeway/dispatcher/wire/link.h"
#include "leeway/stn/time.h"

namespace leeway::dispatcher {

// Both functions throw InputError for a value that is out of range.
void require_valid_speed(double speed);
void require_valid_patience(double seconds);

// Converts between wall time and plan time. It reads no clock itself.
class PlanClock {
public:
    // An external clock stands still until `start` is called again with a later time.
    explicit PlanClock(double speed, bool is_external = false) : speed_(speed), is_external_(is_external) {}

    void start(WallTime now, stn::Time from = stn::Time()) {
        origin_ = now;
        from_ = from;
    }
    bool is_external() const { return is_external_; }
    bool is_running() const { return origin_.has_value(); }

    // Converts a wall span to plan units at the run's speed. An external clock uses that speed as its nominal one.
    stn::Time plan_span(WallTime span) const;
    // Returns the plan time that is `span` of wall time after `from`.
    stn::Time after(stn::Time from, WallTime span) const;
    // Returns the plan time at `wall`, which is zero until the clock runs.
    stn::Time plan_time(WallTime wall) const;
    // Returns the wall time at which the running clock has just reached `time`; nullopt if it never will.
    std::optional<WallTime> wall_time(stn::Time time) const;

private:
    double speed_;
    bool is_external_;
    std::optional<WallTime> origin_;
    stn::Time from_;
};

}  // namespace leeway::dispatcher
