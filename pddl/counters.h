#pragma once

#include "leeway/model/task.h"
#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Marks the counters: the functions that actions increase or decrease, and that only the metric reads.
IdVector<SymbolId, bool> find_counters(const Domain& domain, const std::vector<lifted::Constraint>& constraints,
                                       const std::vector<lifted::Condition>& goal);

// Sets the counters from `first_variable` on that have no initial value to 0, as planners and VAL do. Adds a notice.
void start_counters_at_zero(Task& task, std::size_t first_variable, const IdVector<SymbolId, bool>& is_counter,
                            const SourceText& problem_source);

}  // namespace leeway::pddl
