#pragma once

#include <map>
#include <vector>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/pddl/remainder.h"

// Time limits as plain deadlines of the events that are still ahead. A revision can then be validated without such a
// limit, and the run still warns of it and keeps it where it can. A limit that asks for more than that is not listed.
namespace leeway::dispatcher {

// By the constraint's number: a `within`, `hold-after` or `hold-during` of facts that one event each is to bring about.
std::map<std::size_t, std::vector<partialize::Ordering>> deadlines_of_constraints(
    const pddl::Task& task, const pddl::ExecutionState& execution);

// By the timed literal: one that ends a fact for good, where the steps only need that fact.
std::map<pddl::EventId, std::vector<partialize::Ordering>> deadlines_of_closings(const pddl::Task& task,
                                                                                 const pddl::ExecutionState& execution);

// For each timepoint, the last timed literal that the plan orders before it; invalid if there is none.
IdVector<stn::Timepoint, pddl::EventId> last_literals_before(const pddl::Task& task,
                                                             const partialize::OrderedPlan& plan);

}  // namespace leeway::dispatcher
