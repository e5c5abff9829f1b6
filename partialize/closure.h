#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/stn/strong_components.h"

namespace leeway::partialize {

// The transitive closure of a plan's orderings, assuming of durations only that a start comes before its end.
// It takes one bit for each pair of timepoints, so it suits only plans of moderate size.
class Closure {
public:
    static constexpr std::size_t max_timepoints = 25'000;

    static bool fits(const OrderedPlan& plan) { return plan.timepoint_count <= max_timepoints; }

    Closure(const model::Task& task, const OrderedPlan& plan);

    // Returns whether the orderings put `before` before `after`. Also true if they are the same timepoint.
    bool implies(Timepoint before, Timepoint after) const {
        const std::size_t bit = component_of_[after].index();
        return ((bits_[(component_of_[before].index() * row_words_) + (bit / 64)] >> (bit % 64)) & 1U) != 0;
    }

private:
    IdVector<Timepoint, stn::Component> component_of_;
    std::size_t row_words_ = 0;
    std::vector<std::uint64_t> bits_;
};

}  // namespace leeway::partialize
