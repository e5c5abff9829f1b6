#pragma once

#include <cstddef>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Returns the makespan of the steps run one after the other, a gap apart.
Time serial_makespan(const model::Task& task, const OrderedPlan& plan);

// Returns the longest duration, since no schedule is shorter. The greedy method proves no better bound.
Time makespan_lower_bound(const OrderedPlan& plan);

struct Flexibility {
    double share = 1;  // The share of step pairs with no ordering between any of their events.
    bool is_estimate = false;
    std::size_t ordered_pairs = 0;  // The number of step pairs that are ordered.
};

// Measures exactly up to `max_exact_steps`. Beyond that, estimates from an evenly spread sample, paired with all steps.
Flexibility measure_flexibility(const model::Task& task, const OrderedPlan& plan, std::size_t max_exact_steps = 20'000);

}  // namespace leeway::partialize
