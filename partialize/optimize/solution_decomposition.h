#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "leeway/partialize/fact_history.h"
#include "leeway/partialize/fluent_history.h"
#include "leeway/partialize/optimize/solution.h"
#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::optimize {

using model::Variable;

// A fact that is taken at a step's start, and given back at the end of that step or a later one: a machine, a cell.
struct Lock {
    Variable fact;
    EventId opener;               // The event that first frees the lock, if it is not free initially.
    std::vector<StepId> holders;  // In the solution's order.
    std::vector<StepId> givers;   // The step that gives it back after each holder.
    StepId keeper;                // The step that takes it for good, if one does.
};

// One solution, split by fact and fluent. Each variable's orderings are independent, so a search can replace some and
// keep the others. The task and the request must outlive the decomposition.
struct SolutionDecomposition {
    // The orders on a variable that the encoding covers.
    enum class Coverage : std::uint8_t {
        exact,       // Every valid order.
        restricted,  // Only valid orders, but not all, so the encoding proves no bound.
        rigid,       // Only the solution's own orderings.
    };

    SolutionDecomposition(const model::Task& its_task, const Request& its_request,
                          std::shared_ptr<const Solution> solution);

    std::uint32_t rank(EventId event) const { return plan.input_rank[event]; }
    Time gap_for(partialize::Spacing spacing) const;
    // Returns whether a valid solution might have other orderings for this fact, or for this leader's fluents.
    bool has_choice(Variable variable) const;
    // Returns whether valid solutions differ only in the order of the locks' holders.
    bool has_only_locks_to_choose() const;

    const model::Task& task;
    const Request& request;
    std::shared_ptr<const Solution> base;
    bool is_tight = false;                       // The solution's gaps are narrower than requested.
    std::optional<partialize::Closure> closure;  // The solution's closure, unless that is too large.
    bool has_guide = false;                      // The partializer can afford to follow that closure.
    // The orderings before reduction. Without a guide, a level may still rely on the orderings of other variables.
    OrderedPlan plan;
    partialize::FactHistory facts;
    partialize::FluentHistory fluents;
    partialize::PrefixSumTable prefix_sums{fluents.writes};
    IdVector<Variable, Coverage> coverage;
    IdVector<Variable, std::optional<bool>> goal_value;  // The value that the goal needs of a fact.
    // The first fluent of each variable's group. Fluents that share a condition are in one group, and encoded together.
    IdVector<Variable, Variable> leader;
    Rows<Variable, Variable> members;
    Rows<Variable, partialize::NeedId> needs;
    IdVector<Variable, double> level_gates;  // By leader: the size of its encoding, which is the same in any scope.
    IdVector<StepId, std::size_t> agents;
    // There are no locks unless the request allows reordering.
    std::vector<Lock> locks;           // Those that several holders take, and each gives back itself.
    IdVector<Variable, bool> is_lock;  // Whether the fact is one of those.
    std::vector<Lock> spanning_locks;  // The others, however few their holders.
};

}  // namespace leeway::optimize
