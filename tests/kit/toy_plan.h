#pragma once

#include <cstdint>
#include <string>
#include <vector>

// Plans over a few facts and whole-number fluents, with a validator that shares no code with the product.
namespace leeway::test {

using Ticks = std::int64_t;

inline constexpr Ticks unit = 1'000'000;
inline constexpr int toy_facts = 5;
inline constexpr int toy_fluents = 2;

struct ToyCondition {
    enum class Kind : std::uint8_t { is_true, is_false, sum_at_least, sum_below, sum_equals, product_at_least };

    Kind kind = Kind::is_true;
    int fact = 0;
    int weight0 = 0;  // `weight0` and `weight1` weight the two fluents in a sum.
    int weight1 = 0;
    int bound = 0;
};

struct ToyEffect {
    enum class Kind : std::uint8_t { add, remove, shift, assign, shift_by_other };

    Kind kind = Kind::add;
    int target = 0;
    int amount = 0;
};

struct ToyEvent {
    std::vector<ToyCondition> conditions;
    std::vector<ToyEffect> effects;
};

// A step with its own action: that of step 3 is "a3". An instantaneous step has only `start`.
struct ToyStep {
    Ticks time = 0;
    Ticks duration = 0;
    bool durative = true;
    ToyEvent start;
    ToyEvent end;
    std::vector<ToyCondition> invariants;
};

struct ToyLiteral {
    Ticks time = 0;
    int fact = 0;
    bool value = false;
};

struct ToyPlan {
    std::vector<ToyStep> steps;
    std::vector<ToyLiteral> literals;
    std::vector<int> initial_facts;
    int initial_level = 0;  // The initial value of both fluents.
    std::vector<ToyCondition> goal;

    std::string domain_text() const;
    std::string problem_text() const;
    std::string plan_text() const;
};

enum class ToyVerdict : std::uint8_t { valid, conflicting_events_coincide, condition_fails };

// Validates the plan by the rules of PDDL 2.1, with exact times.
ToyVerdict judge(const ToyPlan& plan);

}  // namespace leeway::test
