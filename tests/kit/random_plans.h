#pragma once

#include <cstdint>
#include <random>

#include "kit/toy_plan.h"

namespace leeway::test {

// A generator of toy plans, the same on every platform. It begins with empty actions, and keeps each random effect and
// condition that leaves the plan valid. So its plans are full of required concurrency and tight resources.
class RandomPlans {
public:
    enum class Timing : std::uint8_t {
        tied,    // On a coarse grid, so that many events coincide.
        spaced,  // No two events within 0.001 of each other.
        serial,  // One action at a time, and no timed literals.
    };

    explicit RandomPlans(std::uint32_t seed) : random_(seed) {}

    ToyPlan valid(Timing timing, int max_steps = 8);
    // Returns the plan with one more random effect or condition. About half of the results are invalid.
    ToyPlan altered(ToyPlan plan) {
        return below(2) == 0 ? with_effect(std::move(plan)) : with_condition(std::move(plan));
    }

    int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }

private:
    ToyPlan skeleton(Timing timing, int max_steps);
    ToyPlan with_effect(ToyPlan plan);
    ToyPlan with_condition(ToyPlan plan);
    ToyStep& any_step(ToyPlan& plan);

    std::mt19937 random_;
    int numeric_share_ = 0;  // Out of four.
    bool is_plain_resource_ = false;
};

}  // namespace leeway::test
