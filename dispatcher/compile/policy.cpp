#include "leeway/dispatcher/compile/policy.h"

#include <algorithm>
#include <cmath>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

// The factor is above 1 because nearly every end is a little late.
constexpr double default_overrun_factor = 1.1;

// Multiplies a time, and saturates on overflow: no run lasts that long.
Time scaled(Time time, double factor) {
    constexpr Time longest = Time::from_ticks(Time::max_units * Time::ticks_per_unit);
    return factor == 1 || time == Time() ? time : Time::from_units(time.units() * factor).value_or(longest);
}

}  // namespace

Time Length::of(Time planned) const {
    return absolute ? *absolute : scaled(planned, factor);
}

DurationBounds ActionPolicy::bounds(Time planned) const {
    const Time least = min ? min->of(planned) : std::min(planned, max ? max->of(planned) : planned);
    return {least, std::max(least, max ? max->of(planned) : planned)};
}

Time ActionPolicy::expected(Time planned) const {
    const DurationBounds range = bounds(planned);
    return std::clamp(planned, range.min, range.max);
}

std::optional<Time> ActionPolicy::overrun_after(Time planned) const {
    Time length = scaled(expected(planned), default_overrun_factor);
    if (overrun_warning || max) {
        length = overrun_warning ? overrun_warning->of(planned) : bounds(planned).max;
    }
    return length > Time() ? std::optional(length) : std::nullopt;
}

Time ActionPolicy::backoff_before(std::uint32_t retry) const {
    return scaled(backoff, std::pow(2.0, retry - 1));
}

Policy::Rule Policy::rule_for_new_step(const model::Task& task, StepId step) const {
    if (!has_rules_by_step()) {
        return Rule(0);
    }
    const auto known = rule_of_name.find(model::describe(task, step));
    return known != rule_of_name.end() ? known->second : rule_for_action(task.plan.steps[step].action);
}

bool Policy::has_bounds() const {
    return std::ranges::any_of(rules, &ActionPolicy::has_bounds);
}

}  // namespace leeway::dispatcher
