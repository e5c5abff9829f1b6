#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "leeway/partialize/fact_history.h"
#include "leeway/partialize/fluent_history.h"
#include "leeway/partialize/optimize/solution.h"
#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::optimize {

using pddl::Variable;

// A fact that each of its users takes at its start and gives back at its end: a dock, a machine.
struct Lock {
    Variable fact;
    EventId opener;               // If it is not free at first, the event that frees it.
    std::vector<StepId> holders;  // In the solution's order.
};

// One solution, taken apart by fact and fluent. The orderings of each stand on their own, so a search can choose some
// anew and keep the others. The task and the request must outlive it.
struct SolutionDecomposition {
    // How far the encoding can follow a variable.
    enum class Reach : std::uint8_t {
        exact,       // It allows every valid order.
        restricted,  // It allows only valid ones, but not all, and so proves nothing.
        rigid,       // The solution's orderings have to stay.
    };

    SolutionDecomposition(const pddl::Task& its_task, const Request& its_request,
                          std::shared_ptr<const Solution> solution);

    std::uint32_t rank(EventId event) const { return plan.input_rank[event]; }
    Time gap_for(partialize::Spacing spacing) const;
    // Whether a valid solution might have other orderings for this fact, or for the fluents that this one leads.
    bool has_choice(Variable variable) const;

    const pddl::Task& task;
    const Request& request;
    std::shared_ptr<const Solution> base;
    bool is_tight = false;                       // Its gaps are narrower than asked for.
    std::optional<partialize::Closure> closure;  // Of the solution, unless that is too large.
    bool has_guide = false;                      // The partializer can afford to follow that closure.
    // With no ordering dropped as implied. Without a guide, a level may still rely on the orderings of other variables.
    OrderedPlan plan;
    partialize::FactHistory facts;
    partialize::FluentHistory fluents;
    partialize::PrefixSumTable tallies{fluents.writes};
    IdVector<Variable, Reach> reach;
    IdVector<Variable, std::optional<bool>> goal_value;  // Of a fact.
    // Fluents that share a condition are chosen for together. The first stands for all.
    IdVector<Variable, Variable> leader;
    Rows<Variable, Variable> members;
    Rows<Variable, partialize::NeedId> needs;
    IdVector<Variable, double> level_gates;  // By leader: the size of its encoding, which is the same in any scope.
    std::vector<Lock> locks;                 // Only if it may be re-ordered.
    IdVector<Variable, bool> is_lock;
};

}  // namespace leeway::optimize
