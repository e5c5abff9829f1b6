#pragma once

#include <string>

#include "leeway/model/task.h"

namespace leeway::model {

struct Interval {
    Time start;
    Time duration;

    Time end() const { return start + duration; }
    bool operator==(const Interval&) const = default;
};

// A start and a duration for each step. Do and Kambhampati call this a position-constrained plan.
using Schedule = IdVector<StepId, Interval>;

Time time_of(const Task& task, const Schedule& schedule, EventId event);
// Returns the time of an event whose step runs in this interval. Inner points are clamped to the interval.
Time time_in(const Task& task, Interval step, EventId event);
Time length_of(const Task& task, StepId span, Time step_duration);
Time makespan(const Schedule& schedule);
// Returns the same steps, as though they had been printed with exactly these times.
PrintedPlan at_times(PrintedPlan plan, const Schedule& schedule);

// Returns a line such as "0.000: (drive t a b) [10.000]", with as many decimals as it needs to be exact.
std::string write_step(const Task& task, StepId step, Interval interval);
// Returns the plan with one step on each line, by start time.
std::string write_plan(const Task& task, const Schedule& schedule);

}  // namespace leeway::model
