#pragma once

#include <span>
#include <string>

#include "leeway/model/schedule.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

using namespace model;

// Returns the problem with another goal, which is one PDDL condition. Throws InputError, with positions in the goal.
SourceText with_goal(const SourceText& problem, const std::string& goal);

// Writes a problem for a planner. Its time 0 is `now`, and its initial state is the remainder's, plus `other_facts`.
// The pending effects of running steps on facts become timed literals, at their scheduled times. Facts that those steps
// need throughout are withheld until the steps end, so that no new action deletes them. Their numeric effects apply at
// once, since few planners accept timed values. So does every effect that is scheduled at or before `now`.
std::string write_problem(const Task& remainder, const Schedule& schedule, std::span<const StepId> under_way, Time now,
                          std::span<const std::string> other_facts);

}  // namespace leeway::pddl
