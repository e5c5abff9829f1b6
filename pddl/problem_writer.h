#pragma once

#include <span>
#include <string>

#include "leeway/model/schedule.h"
#include "leeway/pddl/model_names.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Returns the problem with another goal, which is one PDDL condition. Throws InputError, with positions in the goal.
SourceText with_goal(const SourceText& problem, const std::string& goal);

// Writes `problem` anew, from the remainder's state at `now`, as `Reader::write_problem` asks.
// The pending effects of running steps on facts become timed literals, at their scheduled times. Facts that those steps
// need throughout are withheld until the steps end, so that no new action deletes them. Their numeric effects apply at
// once, since few planners accept timed values. So does every effect that is scheduled at or before `now`.
std::string write_problem(const SourceText& problem, const Task& remainder, const Schedule& schedule,
                          std::span<const StepId> under_way, Time now, std::span<const std::string> other_facts);

}  // namespace leeway::pddl
