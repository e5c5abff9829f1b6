#pragma once

#include <string>
#include <vector>

#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Throws InputError, with the position, for bad syntax and for a construct that is not supported.
Problem read_problem(const SourceText& source, const Domain& domain);

// Returns a problem that has only this goal, which is one PDDL condition. Throws InputError, with positions in the
// goal.
SourceText goal_as_problem(const std::string& goal, const std::string& domain_name);
// Reads the result of `goal_as_problem`, for a task that has the objects `known`.
std::vector<lifted::Condition> read_goal(const SourceText& source, const Domain& domain, const Objects& known);

// Reads "(:objects ...) (:init ...)". The result lists only the new objects, and atoms number them after `known`.
// Refuses a name that is taken, and a timed literal.
Problem read_new_objects(const SourceText& text, const Domain& domain, const Objects& known);

}  // namespace leeway::pddl
