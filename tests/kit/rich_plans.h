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

// A feature to add. Every rich plan may have formulas, conditional effects, derived facts, scaling and timed values.
enum class Extra : std::uint8_t { nothing, constraints, flows, inner_points };

// Builds a plan from a seed, keeping each random addition that the product's strict check accepts. No two of its events
// coincide. With `is_last_unchecked`, one more addition is made, which may leave the plan invalid.
RichPlan rich_plan(std::uint32_t seed, Extra extra, bool is_last_unchecked = false);

}  // namespace leeway::test
