#pragma once

#include <map>
#include <vector>

#include "leeway/model/remainder.h"
#include "leeway/partialize/ordered_plan.h"

// Time limits as plain deadlines of the events that are still ahead. A revision can then be validated without such a
// limit, and the run still warns of it and keeps it where it can. A limit that asks for more than that is not listed.
namespace leeway::dispatcher {

// Returns deadlines by constraint number. It covers a `within`, `hold-after` or `hold-during` of facts that are each to
// be achieved by a single event.
std::map<std::size_t, std::vector<partialize::Ordering>> deadlines_of_constraints(
    const model::Task& task, const model::ExecutionState& execution);

// Returns deadlines by timed literal, for each literal that permanently ends a fact which the steps only read.
std::map<model::EventId, std::vector<partialize::Ordering>> deadlines_of_closings(
    const model::Task& task, const model::ExecutionState& execution);

// Returns, for each timepoint, the last timed literal that the plan orders before it; invalid if there is none.
IdVector<stn::Timepoint, model::EventId> last_literals_before(const model::Task& task,
                                                              const partialize::OrderedPlan& plan);

}  // namespace leeway::dispatcher
