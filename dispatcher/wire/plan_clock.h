#pragma once

#include <optional>

#include "leeway/dispatcher/wire/link.h"
#include "leeway/stn/time.h"

namespace leeway::dispatcher {

// Both throw InputError.
void require_valid_speed(double speed);
void require_valid_patience(double seconds);

// Converts between wall time and plan time. It reads no clock itself.
class PlanClock {
public:
    // An external one stands still until it is started again, from a later time.
    explicit PlanClock(double speed, bool is_external = false) : speed_(speed), is_external_(is_external) {}

    void start(WallTime now, stn::Time from = stn::Time()) {
        origin_ = now;
        from_ = from;
    }
    bool is_external() const { return is_external_; }
    bool is_running() const { return origin_.has_value(); }

    // The span in plan units, at the run's speed. An external clock has that speed as its nominal one.
    stn::Time plan_span(WallTime span) const;
    // The plan time that so much wall time after `from` makes.
    stn::Time after(stn::Time from, WallTime span) const;
    // Zero until the clock runs.
    stn::Time plan_time(WallTime wall) const;
    // A moment at which the running clock has just reached `time`; nothing if it never will.
    std::optional<WallTime> wall_time(stn::Time time) const;

private:
    double speed_;
    bool is_external_;
    std::optional<WallTime> origin_;
    stn::Time from_;
};

}  // namespace leeway::dispatcher
