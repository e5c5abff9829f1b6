#include "leeway/partialize/optimize/lock_orderings.h"

#include <algorithm>
#include <numeric>

namespace leeway::optimize {
namespace {

Ordering apart(const SolutionDecomposition& decomposition, const Lock& lock, EventId before, EventId after) {
    const partialize::Reason reason{partialize::Reason::Kind::causal_link, lock.fact};
    return {before, after, decomposition.gap_for(partialize::Spacing::apart), reason};
}

}  // namespace

OrderedPlan without_queues(const SolutionDecomposition& decomposition, std::span<const Lock> locks) {
    IdVector<Variable, bool> is_queued(decomposition.task.variables.size());
    std::ranges::for_each(locks, [&](const Lock& lock) { is_queued[lock.fact] = true; });
    OrderedPlan plan = decomposition.plan;
    std::erase_if(plan.orderings, [&](const Ordering& ordering) {
        return ordering.reason.variable.valid() && is_queued[ordering.reason.variable];
    });
    for (const Lock& lock : locks) {
        for (std::size_t at = 0; at < lock.holders.size(); ++at) {
            const EventId taking = model::start_of(lock.holders[at]);
            const EventId giving = model::end_of(lock.givers[at]);
            if (lock.opener.valid()) {
                plan.orderings.push_back(apart(decomposition, lock, lock.opener, taking));
            }
            if (lock.givers[at] != lock.holders[at]) {
                plan.orderings.push_back(apart(decomposition, lock, taking, giving));
            }
            if (lock.keeper.valid()) {
                plan.orderings.push_back(apart(decomposition, lock, giving, model::start_of(lock.keeper)));
            }
        }
    }
    return plan;
}

OrderedPlan with_queues(OrderedPlan plan, const SolutionDecomposition& decomposition, std::span<const Lock> locks,
                        const std::function<double(StepId)>& start_of) {
    std::vector<std::size_t> queue;
    for (const Lock& lock : locks) {
        queue.resize(lock.holders.size());
        std::iota(queue.begin(), queue.end(), 0);
        std::ranges::sort(queue, {}, [&](std::size_t at) { return std::pair(start_of(lock.holders[at]), at); });
        for (std::size_t at = 1; at < queue.size(); ++at) {
            plan.orderings.push_back(apart(decomposition, lock, model::end_of(lock.givers[queue[at - 1]]),
                                           model::start_of(lock.holders[queue[at]])));
        }
    }
    return plan;
}

}  // namespace leeway::optimize
