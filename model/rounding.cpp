#include "leeway/model/rounding.h"

#include <algorithm>

namespace leeway::model {
namespace {

// The starts of a plan, or its durations. A planner may print each in a format of its own.
class NumberColumn {
public:
    void add(Time number) {
        if (number == Time()) {
            return;
        }
        std::int64_t place = 1;
        std::int64_t digits = number.ticks();
        for (; digits % 10 == 0; digits /= 10) {
            place *= 10;
        }
        last_place_ = std::min(last_place_, Time::from_ticks(place));
        longest_ = std::max(longest_, digits);
    }

    Time last_place() const { return last_place_; }

    // Returns the place of the number's sixth digit, or zero if some number has more digits. The result is coarser than
    // `coarsest_precision` only if some number has all six, so that a handwritten plan's round times stay exact.
    Time sixth_digit_of(Time number) const {
        if (longest_ >= seven_digits) {
            return Time();
        }
        std::int64_t place = 1;
        for (std::int64_t digits = number.ticks(); digits >= seven_digits; digits /= 10) {
            place *= 10;
        }
        return std::min(Time::from_ticks(place), longest_ >= six_digits ? Time::max() : coarsest_precision);
    }

private:
    static constexpr std::int64_t six_digits = 100'000;
    static constexpr std::int64_t seven_digits = 1'000'000;

    Time last_place_ = coarsest_precision;
    std::int64_t longest_ = 0;  // The longest run of significant digits in any number, as an integer.
};

}  // namespace

void infer_rounding(PrintedPlan& plan) {
    NumberColumn starts;
    NumberColumn durations;
    for (const PrintedStep& step : plan.steps) {
        starts.add(step.start);
        durations.add(step.duration.value_or(Time()));
    }
    const Time last_place = std::min(starts.last_place(), durations.last_place());
    for (PrintedStep& step : plan.steps) {
        step.start_rounding = std::max(last_place, starts.sixth_digit_of(step.start));
        step.duration_rounding = std::max(last_place, durations.sixth_digit_of(step.duration.value_or(Time())));
    }
}

Time finest_rounding(const PrintedPlan& plan) {
    Time finest = coarsest_precision;
    for (const PrintedStep& step : plan.steps) {
        finest = std::min({finest, step.start_rounding, step.duration_rounding});
    }
    return finest;
}

bool is_coarser_than_printed(const PrintedPlan& plan) {
    return std::ranges::any_of(plan.steps, [&](const PrintedStep& step) {
        return std::max(step.start_rounding, step.duration_rounding) > plan.precision;
    });
}

bool has_fixed_duration(const Task& task, StepId step) {
    const auto count_fixing = [&](EventId event) {
        return std::ranges::count(task.duration_bounds[event], Comparator::equal, &DurationBound::comparator);
    };
    return count_fixing(start_of(step)) + count_fixing(end_of(step)) > 0;
}

}  // namespace leeway::model
