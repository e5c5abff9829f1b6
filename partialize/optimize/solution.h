#pragma once

#include <optional>

#include "leeway/partialize/optimize/budget.h"
#include "leeway/partialize/optimize/request.h"

namespace leeway::optimize {

struct Solution {
    model::Timeline timeline;  // A legal schedule of the plan, from which the partializer derived its orderings.
    std::optional<model::Schedule> witness;  // The times of `timeline`, unless it is the input's.
    OrderedPlan plan;
    model::Schedule earliest;  // The earliest schedule that keeps the demands. Empty if there is no valid one.
    Cost cost = Cost::of_invalid_plan();

    bool is_valid() const { return cost != Cost::of_invalid_plan(); }
};

// Validates the plan's earliest schedule, and measures it.
Solution assess(const model::Task& task, const Request& request, model::Timeline timeline, OrderedPlan plan);

// Returns whether the partializer needs a proposal's orderings as a guide to match it. Otherwise its schedule suffices.
inline bool needs_guide(const Request& request) {
    return !request.may_reorder || is_count(request.objective);
}

// Makes a solution from the orderings that a search proposes. They only guide the partializer, on a schedule that the
// validator has accepted, so a fault in a search cannot lead to an unsound plan. Returns nothing if they are not valid,
// or if the search is stopped meanwhile.
std::optional<Solution> realise(const model::Task& task, const Request& request, const Solution& base,
                                OrderedPlan proposal, Budget& budget);

}  // namespace leeway::optimize
