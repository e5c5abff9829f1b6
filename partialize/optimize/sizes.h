#pragma once

#include <span>

#include "leeway/partialize/optimize/request.h"
#include "leeway/partialize/write_prefix_sums.h"

// Estimates for the parts of a search that grow faster than the plan. A part that would be too large is left out.
namespace leeway::optimize {

// Returns whether a search may keep closures of the plan. Each takes a bit for each pair of timepoints, and each thread
// has several.
bool can_keep_closure(const OrderedPlan& plan);

// Returns whether the partializer can afford a closure of the plan as its guide. With a guide, it orders each numeric
// condition against single writes, not shared helper points. That is quadratic for a level that all steps share.
bool can_follow_guide(const OrderedPlan& plan, const partialize::FluentHistory& history,
                      const partialize::PrefixSumTable& prefix_sums);

// Returns the writes to the fluent that lie between the assignments on either side of the need.
std::span<const partialize::Write> writes_around(const partialize::FluentHistory& history,
                                                 const partialize::PrefixSumTable& prefix_sums,
                                                 const partialize::Need& need, model::Variable fluent);

}  // namespace leeway::optimize
