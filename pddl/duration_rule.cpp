#include "leeway/pddl/duration_rule.h"

#include <algorithm>
#include <cmath>

namespace leeway::pddl {
namespace {

// By how much `duration` misses the bound: zero or less if it keeps it, NaN if the bound is undefined.
double miss(Comparator comparator, double duration, double bound) {
    if (comparator == Comparator::equal) {
        return std::abs(duration - bound);
    }
    return comparator == Comparator::less || comparator == Comparator::at_most ? duration - bound : bound - duration;
}

}  // namespace

std::optional<Flaw> DurationRule::settle(const Task& task, TransitionModel& world, StepId step,
                                         std::optional<Time> printed) const {
    const EventId start = start_of(step);
    if (!printed && kind != Kind::rounded) {
        return Flaw{.kind = Flaw::Kind::no_duration, .event = start};
    }
    const std::optional<Time> allowed =
        kind == Kind::rounded ? world.state().allowed_duration(step, printed.value_or(Time())) : printed;
    const Time claimed = printed.value_or(allowed.value_or(Time()));
    world.set_duration(step, claimed);
    if (std::optional<Flaw> flaw = check(task, world, start, claimed)) {
        return flaw;
    }
    // Continuous change is worked out over the printed times, so its durations have to stay as printed too.
    world.set_duration(step, task.has_flows() ? claimed : allowed.value_or(claimed));
    return std::nullopt;
}

std::optional<Flaw> DurationRule::check(const Task& task, const TransitionModel& world, EventId event,
                                        Time duration) const {
    if (kind == Kind::any) {
        return std::nullopt;
    }
    for (const DurationBound& bound : task.duration_bounds[event]) {
        const PrintedStep& printed = task.plan.steps[step_of(event)];
        const Time last_place =
            std::max(printed.duration_precision, precision == Precision::shown ? printed.duration_rounding : Time());
        const double error = miss(bound.comparator, duration.units(), world.state().evaluate(bound.value, duration));
        // At the very edge floating point decides, as it does in VAL. OPTIC prints 16.15 as 16.149.
        const bool within_tolerance = error < std::max(tolerance, stn::one_tick).units();
        const bool within_rounding = kind == Kind::rounded && error < last_place.units() + numeric_noise;
        if (!within_tolerance && !within_rounding) {
            return Flaw{.kind = Flaw::Kind::duration, .event = event, .bound = bound};
        }
    }
    return std::nullopt;
}

}  // namespace leeway::pddl
