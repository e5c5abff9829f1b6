#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "kit/toy_plan.h"

// Plans in which robots use numeric levels. Level 2 is "(l2)" in PDDL, and step 3 is "(a3)".
namespace leeway::test {

struct LevelChange {
    enum class Kind : std::uint8_t {
        at_start,
        at_end,
        flow,  // A continuous change, with #t.
        loan,  // The amount at the start, and its opposite at the end.
        assign_at_start,
        assign_at_end,
    };

    Kind kind = Kind::at_end;
    std::size_t level = 0;
    double fixed = 0;  // Negative for a loss. For an assignment, the new value.
    double rate = 0;   // For each unit of the duration. It has the sign of `fixed`.
    // Whether a sensor sees the change come evenly over the action, or at PDDL's instant. The PDDL does not show this.
    bool is_gradual = false;

    double amount(Ticks duration) const { return fixed + (rate * static_cast<double>(duration) / unit); }
    bool is_assignment() const { return kind == Kind::assign_at_start || kind == Kind::assign_at_end; }
};

// The end of a level's range that a condition limits.
enum class Side : std::uint8_t { lower, upper };

// Returns the sign that makes a greater value better for a condition on this side.
inline double sign_of(Side side) {
    return side == Side::lower ? 1 : -1;
}

struct LevelCondition {
    enum class When : std::uint8_t { at_start, throughout, at_end };

    When when = When::at_start;  // Not used in a goal.
    std::size_t level = 0;
    Side side = Side::lower;
    double bound = 0;
};

struct LevelStep {
    std::size_t robot = 0;
    Ticks start = 0;
    Ticks duration = 0;
    std::vector<LevelChange> changes;
    std::vector<LevelCondition> conditions;

    bool changes_level(std::size_t level) const;
    bool has_condition_on(std::size_t level) const;
};

struct Level {
    double initial = 0;
    std::optional<std::size_t> owner;  // The only robot that uses it; nothing if it is shared.
};

struct LevelPlan {
    std::vector<Level> levels;
    std::vector<LevelStep> steps;  // Each robot does its own steps in this order, one at a time.
    std::vector<LevelCondition> goal;

    // Returns the step that the same robot does just before.
    std::optional<std::size_t> predecessor(std::size_t step) const;
    // Returns whether a step or the goal limits that side of the level.
    bool has_bound(std::size_t level, Side side) const;

    std::string domain_text() const;
    std::string problem_text() const;
    std::string plan_text() const;
};

std::string level_name(std::size_t level);
std::string step_name(std::size_t step);
// Formats ticks as plan units, exactly.
std::string ticks_text(Ticks ticks);

}  // namespace leeway::test
