#pragma once

#include <span>
#include <string>

#include "leeway/model/schedule.h"
#include "leeway/pddl/model_names.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// A problem's text, and what has changed in it since.
struct ProblemText {
    const SourceText& source;
    const SourceText* goal = nullptr;  // A problem whose goal replaces that of `source`, if any.
    std::size_t object_count = 0;      // The task's objects from this index on are not in `source`.
};

// Writes `problem` anew, from the remainder's state at `now`, as `Reader::write_problem` asks.
// The pending effects of running steps on facts become timed literals, at their scheduled times. Facts that those steps
// need throughout are withheld until the steps end, so that no new action deletes them. Their numeric effects apply at
// once, since few planners accept timed values. So does every effect that is scheduled at or before `now`.
std::string write_problem(const ProblemText& problem, const Task& remainder, const Schedule& schedule,
                          std::span<const StepId> under_way, Time now, std::span<const std::string> other_facts);

}  // namespace leeway::pddl
