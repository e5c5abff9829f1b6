#include "leeway/dispatcher/wire/plan_clock.h"

#include <fmt/core.h>

#include <cmath>

#include "leeway/support/errors.h"

namespace leeway::dispatcher {

using stn::Time;

namespace {

constexpr Time last_plan_time = Time::from_ticks(Time::max_units * Time::ticks_per_unit);

}  // namespace

void require_valid_speed(double speed) {
    constexpr double max_speed = 1e9;
    if (std::isnan(speed) || speed <= 0 || speed > max_speed) {
        throw InputError(fmt::format("the speed must be above 0 and at most {}, not {}", max_speed, speed));
    }
}

void require_valid_patience(double seconds) {
    if (std::isnan(seconds) || seconds < 0) {
        throw InputError(fmt::format("the patience must be 0 seconds or more, not {}", seconds));
    }
}

Time PlanClock::plan_span(WallTime span) const {
    const double units = std::chrono::duration<double>(span).count() * speed_;
    return Time::from_units(std::clamp(units, 0.0, last_plan_time.units())).value_or(Time());
}

Time PlanClock::after(Time from, WallTime span) const {
    return std::min(from + (is_external_ ? Time() : plan_span(span)), last_plan_time);
}

Time PlanClock::plan_time(WallTime wall) const {
    return after(from_, wall - origin_.value_or(wall));
}

std::optional<WallTime> PlanClock::wall_time(Time time) const {
    if (is_external_) {
        return time <= from_ ? origin_ : std::nullopt;
    }
    // Rounding may leave the first guess a little short, and a wake that comes early would find nothing to do.
    const WallTime guess = *origin_ + wall_span((time - from_).units() / speed_);
    for (const WallTime margin : {WallTime(0), WallTime(1'000)}) {
        if (plan_time(guess + margin) >= time) {
            return guess + margin;
        }
    }
    return std::nullopt;
}

}  // namespace leeway::dispatcher
