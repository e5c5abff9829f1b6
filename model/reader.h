#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>

#include "leeway/model/schedule.h"
#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

namespace leeway::model {

// A function that supplies a plan's steps, once the names that they may use are known.
using PlanSource = std::function<PrintedPlan(const Signature&, const Objects&)>;

// What a run needs from its task's file format in order to take a new plan. A reader never changes, so threads share
// it. Its functions throw InputError for bad input.
class Reader {
public:
    virtual ~Reader() = default;

    virtual PrintedPlan read_steps(const SourceText& plan, const Signature& domain, const Objects& objects) const = 0;

    // Grounds the reader's problem for these steps, with `goal` instead of its own if one is given. The variables in
    // `known` keep their ids.
    virtual Task ground(const PlanSource& steps, const std::optional<std::string>& goal, Variables known) const = 0;

    // Writes a problem for a planner. Its time 0 is `now`, and its initial state is the remainder's, plus
    // `other_facts`. The steps `under_way` end as `schedule` says.
    virtual std::string write_problem(const Task& remainder, const Schedule& schedule,
                                      std::span<const StepId> under_way, Time now,
                                      std::span<const std::string> other_facts) const = 0;

    // Returns the domain that a planner needs with such a problem.
    virtual const SourceText& domain_text() const = 0;
};

// Throws InputError if the task has no reader.
const Reader& reader_of(const Task& task);

// Returns the task with the steps from `added`, if that is set, and with a new `goal`, if one is given. Existing steps,
// facts and fluents keep their ids. Throws InputError.
Task extend_task(const Task& earlier, const PlanSource& added, const std::optional<std::string>& goal);

}  // namespace leeway::model
