#include "leeway/model/duration_rule.h"

#include <algorithm>
#include <cmath>

namespace leeway::model {
namespace {

// Returns by how much `duration` misses the bound: zero or less if the bound holds, NaN if it is undefined.
double miss(Comparator comparator, double duration, double bound) {
    if (comparator == Comparator::equal) {
        return std::abs(duration - bound);
    }
    return is_upper_bound(comparator) ? duration - bound : bound - duration;
}

}  // namespace

std::optional<Flaw> DurationRule::settle(const Task& task, TransitionModel& model, StepId step,
                                         std::optional<Time> printed) const {
    const EventId start = start_of(step);
    if (!printed && kind != Kind::rounded) {
        return Flaw{.kind = Flaw::Kind::no_duration, .event = start};
    }
    const std::optional<Time> allowed =
        kind == Kind::rounded ? model.state().allowed_duration(step, printed.value_or(Time())) : printed;
    const Time claimed = printed.value_or(allowed.value_or(Time()));
    model.set_duration(step, claimed);
    if (std::optional<Flaw> flaw = check(task, model, start, claimed)) {
        return flaw;
    }
    // Continuous change is computed over the printed times, so with flows the durations must stay as printed too.
    model.set_duration(step, task.has_flows() ? claimed : allowed.value_or(claimed));
    return std::nullopt;
}

std::optional<Flaw> DurationRule::check(const Task& task, const TransitionModel& model, EventId event,
                                        Time duration) const {
    if (kind == Kind::any) {
        return std::nullopt;
    }
    for (const DurationBound& bound : task.duration_bounds[event]) {
        const PrintedStep& printed = task.plan.steps[step_of(event)];
        const Time last_place =
            std::max(printed.duration_precision, precision == Precision::shown ? printed.duration_rounding : Time());
        const double error = miss(bound.comparator, duration.units(), model.state().evaluate(bound.value, duration));
        // At the exact limit, floating-point error decides, as it does in VAL. OPTIC prints 16.15 as 16.149.
        const bool within_tolerance = error < std::max(tolerance, stn::one_tick).units();
        const bool within_rounding = kind == Kind::rounded && error < last_place.units() + numeric_noise;
        if (!within_tolerance && !within_rounding) {
            return Flaw{.kind = Flaw::Kind::duration, .event = event, .bound = bound};
        }
    }
    return std::nullopt;
}

}  // namespace leeway::model
