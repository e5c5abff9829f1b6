#pragma once

#include <map>
#include <vector>

#include "leeway/planner/ground_task.h"

namespace leeway::planner {

// What work outside the plan does with a variable. The plan's steps wait for that work, and keep out of its loans.
struct OutsideUse {
    Time written;  // The last change. The task's initial value is the one after it.
    Time read;     // The last test.
    std::vector<model::Interval> loans;
};

struct Timing {
    Time separation;  // The gap between events that depend on each other.
    std::map<Variable, OutsideUse> outside;
};

struct TimedValue {
    Time time;
    double value = 0;
};

// A goal, with those of the given steps that can bear on it. The arguments of the constructor must outlive it.
struct SearchTask {
    SearchTask(const model::Task& task, std::span<const StepId> candidates, std::vector<Condition> conditions,
               const Timing& setting, Budget& budget);

    const model::Task& ground;
    const Timing& timing;
    std::vector<Condition> goal;  // With what the trajectory constraints require of the last state.
    std::vector<StepId> steps;

    IdVector<Variable, bool> is_relevant;  // Whether the goal, a constraint or one of the steps reads the variable.
    IdVector<Variable, bool> is_changing;  // Whether one of the steps or a timed literal changes it.
    // The fluents of which more is never worse. A state with less of them, and otherwise the same, need not be
    // searched.
    std::vector<Variable> levels;
    IdVector<Variable, bool> is_level;
    Rows<Variable, TimedValue> timed_values;         // By time.
    std::vector<Variable> timed;                     // The variables that have any.
    std::vector<std::vector<Variable>> constrained;  // The changing variables of each trajectory constraint.
    Rows<Variable, std::size_t> constraints_on;
    Work work_per_derivation = 0;  // For one test of a derived fact.
};

}  // namespace leeway::planner
