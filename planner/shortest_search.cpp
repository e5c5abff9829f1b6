#include "leeway/planner/shortest_search.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "leeway/planner/search_tree.h"
#include "leeway/support/min_heap.h"

namespace leeway::planner {

double expected_end(PlanPrefix& prefix, RelaxedPlan& heuristic) {
    if (!heuristic.compute(prefix)) {
        return unbounded;
    }
    const double gaps = heuristic.step_count() * prefix.task().timing.separation.units();
    return std::max(prefix.makespan().units(), heuristic.start_time()) + heuristic.total_duration() + gaps;
}

double least_end(const PlanPrefix& prefix, const RelaxedPlan& heuristic) {
    constexpr double trusted_share = 0.7;
    return std::max(heuristic.end_time(), std::max(prefix.makespan().units(), heuristic.start_time()) +
                                              (trusted_share * heuristic.total_duration()));
}

// A successor waits under its parent's estimate, or its own makespan, and gets its own estimate only when it comes up.
SearchEnd search_shortest(PlanPrefix& prefix, RelaxedPlan& heuristic, Time bound, Work max_work) {
    struct Entry {
        double end;
        double minus_makespan;  // Of equal estimates, the one that has come furthest goes first.
        NodeId node;
        bool is_estimated;
        bool operator>(const Entry& other) const {
            return std::tie(end, minus_makespan, node) > std::tie(other.end, other.minus_makespan, other.node);
        }
    };
    const Budget& budget = prefix.budget();
    const Work began = budget.spent();
    SearchTree tree(prefix);
    tree.visit(prefix.makespan().units());
    MinHeap<Entry> queue;
    for (queue.push({0, 0, SearchTree::root(), false}); !queue.empty();) {
        if (budget.spent() - began > max_work) {
            return SearchEnd::gave_up;
        }
        const Entry entry = queue.top();
        queue.pop();
        tree.move_to(entry.node);
        if (prefix.reaches_goal()) {
            return SearchEnd::found;
        }
        const double end = expected_end(prefix, heuristic);
        if (std::isinf(end) || least_end(prefix, heuristic) >= bound.units()) {
            continue;
        }
        if (!entry.is_estimated && !queue.empty() && end > queue.top().end + (heuristic.task().mean_duration / 1000)) {
            queue.push({end, entry.minus_makespan, entry.node, true});
            continue;
        }
        for (const RuleId rule : heuristic.applicable()) {
            const StepId step = heuristic.task().rules[rule].step;
            for (const bool is_other_way : {false, true}) {
                tree.move_to(entry.node);
                if ((!is_other_way || prefix.has_other_way(step)) && prefix.push({step, is_other_way}) &&
                    tree.visit(prefix.makespan().units())) {
                    const double makespan = prefix.makespan().units();
                    queue.push({std::max(end, makespan), -makespan, tree.add(), false});
                }
            }
        }
    }
    return SearchEnd::exhausted;
}

}  // namespace leeway::planner
