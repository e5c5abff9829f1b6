#pragma once

#include "leeway/model/printed_plan.h"
#include "leeway/pddl/model_names.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// The InputError for a text in which no line is a step, such as the output of a planner that gave up.
class NoStepsError : public InputError {
public:
    using InputError::InputError;
};

// Reads a plan file or a planner's whole output. If there are several plans, takes the last. Skipped text gets a
// notice. Output that announces a plan and lists no step is the empty plan.
// Throws InputError for a line that looks like a step and cannot be read, and for an unknown or ill-typed name.
PrintedPlan read_plan(const SourceText& source, const Signature& domain, const Objects& objects);

// Returns the lines of `source` that hold the plan's steps. The planner's other output is left out, because it may echo
// the planner's command line.
std::string lines_with_steps(const SourceText& source, const PrintedPlan& plan);

}  // namespace leeway::pddl
