#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "leeway/planner/linear_form.h"
#include "leeway/planner/search_task.h"

namespace leeway::planner {

// Something that stays true once it is reached: a literal, a comparison, a formula, or that a fluent can rise or fall.
using Atom = Id<struct AtomTag>;
using RuleId = Id<struct RuleTag>;
using FluentId = Id<struct FluentTag>;

inline constexpr float never = std::numeric_limits<float>::infinity();
inline constexpr double unbounded = std::numeric_limits<double>::infinity();

// A task in which nothing is ever deleted, as rules that lead from atoms to atoms. Numbers are relaxed too: a
// comparison can be reached once a step can move one of its fluents the right way, however often that has to be
// repeated (Scala, Haslum and Thiébaux, "Heuristics for numeric planning via subgoaling", 2016).
struct RelaxedTask {
    // Whether a step is one rule, or others may use the effects of its start while it runs. Then no plan of any kind
    // reaches an atom sooner than the rules do.
    enum class Overlap : std::uint8_t { none, allowed };

    struct Rule {
        StepId step;  // Invalid for a rule that only combines atoms, or applies a conditional effect.
        float duration = 0;
        float latest_start = never;  // After this, a timed literal has ended one of its conditions for good.
    };

    struct Literal {
        Atom atom;
        Variable fact;
        bool value = true;
    };

    // A comparison: `form` must be at least `least`. If `condition` is set, it is tested instead, and `form` only lists
    // its fluents.
    struct Bound {
        Atom atom;
        LinearForm form;
        double least = 0;
        std::optional<Condition> condition;
    };

    struct Fluent {
        Variable variable;
        Atom rises;  // Each of these two atoms is invalid unless some comparison needs it.
        Atom falls;
        std::vector<std::uint32_t> sums;  // The linear comparisons of several fluents, which need neither atom.
        double reserve = 0;               // What the goal needs to be left.
    };

    // A numeric effect. If `expression` is invalid, its operand is `amount`.
    struct Change {
        FluentId fluent;
        model::Change kind = model::Change::increase;
        double amount = 0;
        model::ExpressionId expression;
    };

    // A part of the task's goal, or what a trajectory constraint waits for while it is pending.
    struct Goal {
        Condition condition;
        std::vector<Atom> atoms;
        std::optional<std::size_t> constraint;
        float deadline = never;
    };

    RelaxedTask(const SearchTask& task, Overlap overlap, Budget& budget);

    std::size_t atom_count = 0;
    Atom always;
    IdVector<RuleId, Rule> rules;
    Rows<RuleId, Atom> conditions;  // No row is empty.
    Rows<RuleId, Atom> effects;
    Rows<RuleId, Change> changes;
    Rows<Atom, RuleId> users;
    Rows<Atom, RuleId> achievers;
    std::vector<Literal> literals;
    std::vector<Bound> bounds;
    IdVector<FluentId, Fluent> fluents;
    Rows<Atom, std::uint32_t> helped_bounds;  // For an atom that says that a fluent can rise or fall.
    std::vector<Goal> goals;                  // The task's own come first, in their order.
    bool has_deadlines = false;
    double mean_duration = 1;  // It is 1 if no step takes time.
    // A step that only makes sense with another inside it or around it, and the fact that shows so. May be invalid.
    std::pair<StepId, Variable> overlap_hint;
};

// Returns about the most work that a relaxed plan takes.
inline Work evaluation_cost(const RelaxedTask& task) {
    return task.conditions.value_count() + task.effects.value_count() + 500;
}

}  // namespace leeway::planner
