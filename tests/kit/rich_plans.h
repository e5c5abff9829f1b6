#pragma once

#include <cstdint>
#include <string>

namespace leeway::test {

struct RichPlan {
    std::string domain;
    std::string problem;
    std::string plan;

    std::string all() const { return domain + problem + plan; }
};

// Besides formulas, conditional effects, derived facts, scaling and timed values, which every rich plan may have.
enum class Extra : std::uint8_t { nothing, constraints, flows, inner_points };

// A plan from a seed that keeps each random addition after which the product's strict check still accepts it. No two of
// its events coincide. With `is_last_unchecked`, one more addition is made, which may leave it invalid.
RichPlan rich_plan(std::uint32_t seed, Extra extra, bool is_last_unchecked = false);

}  // namespace leeway::test
