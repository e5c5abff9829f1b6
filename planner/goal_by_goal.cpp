#include "leeway/planner/goal_by_goal.h"

#include <algorithm>
#include <tuple>

#include "leeway/planner/search_tree.h"
#include "leeway/support/min_heap.h"

namespace leeway::planner {
namespace {

class GoalByGoal {
public:
    GoalByGoal(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random)
        : prefix_(prefix),
          heuristic_(heuristic),
          strategy_(strategy),
          random_(random),
          goal_(prefix.task().goal),
          is_sought_(goal_.size()) {}
    GoalByGoal(const GoalByGoal&) = delete;
    GoalByGoal& operator=(const GoalByGoal&) = delete;
    ~GoalByGoal() { prefix_.seek({}); }

    // What holds at first, such as a robot at its dock, is either restored after each part or left for the end.
    bool run() {
        const bool restores = random_.below(2) == 0;
        const bool takes_nearest = random_.below(2) == 0;
        heuristic_.prefer(strategy_.preference, random_);
        constexpr int max_setbacks = 3;  // In a row. After each, another part is tried.
        int setbacks = 0;
        for (bool is_first = true;; is_first = false) {
            const std::vector<std::size_t> open = keep_what_holds(restores, is_first);
            prefix_.seek({});
            if (!heuristic_.compute(prefix_)) {
                return false;
            }
            if (open.empty()) {
                return extend();
            }
            const auto time_of = [&](std::size_t at) { return heuristic_.time_of(heuristic_.task().goals[at]); };
            is_sought_[takes_nearest && setbacks == 0 ? std::ranges::min(open, {}, time_of) : random_.pick(open)] =
                true;
            prefix_.seek(is_sought_);
            const std::size_t size = prefix_.size();
            setbacks = extend() ? 0 : setbacks + 1;
            if (setbacks > max_setbacks || prefix_.makespan() > strategy_.max_makespan) {
                return false;
            }
            if (setbacks > 0) {
                prefix_.truncate(size);
                heuristic_.prefer(strategy_.preference, random_);
            }
        }
    }

private:
    // Marks the parts of the goal that must go on holding, and returns those that have never held.
    std::vector<std::size_t> keep_what_holds(bool restores, bool is_first) {
        std::vector<std::size_t> open;
        for (std::size_t at = 0; at < goal_.size(); ++at) {
            const bool holds = prefix_.holds_at_end(goal_[at]);
            const bool is_standing = prefix_.held_at_first(at);
            is_sought_[at] = is_standing ? restores && (holds || !is_first) : holds;
            if (!holds && !is_standing) {
                open.push_back(at);
            }
        }
        return open;
    }

    bool extend() {
        const std::size_t size = prefix_.size();
        for (const float more_caution : {1.0F, 2.0F, 4.0F}) {
            heuristic_.set_caution(strategy_.preference.caution * more_caution);
            if (search_helpful_steps()) {
                return true;
            }
            prefix_.truncate(size);
            if (heuristic_.task().fluents.empty()) {
                break;
            }
        }
        Strategy wider = strategy_;
        wider.max_work = evaluation_cost(heuristic_.task()) * 100;
        return search_greedily(prefix_, heuristic_, wider, random_) == SearchEnd::found;
    }

    // Weighted A* on the time that the new steps take, over helpful steps only.
    bool search_helpful_steps() {
        constexpr double weight = 1.5;
        constexpr int max_expansions = 200;
        const RelaxedTask& task = heuristic_.task();
        const double step_cost = task.mean_duration / 10;
        const std::size_t first_new = prefix_.size();
        SearchTree tree(prefix_);
        MinHeap<std::tuple<double, double, NodeId, std::vector<StepId>>>
            queue;  // With the cost, and the helpful steps.
        const auto examine = [&](double cost) {
            if (!tree.visit(cost) || !heuristic_.compute(prefix_, first_new)) {
                return;
            }
            std::vector<StepId> helpful;
            for (const RelaxedPlan::Use& use : heuristic_.steps()) {
                if (heuristic_.is_applicable(use.rule)) {
                    helpful.push_back(task.rules[use.rule].step);
                }
            }
            const double rest = heuristic_.total_duration() + (step_cost * heuristic_.step_count());
            queue.emplace(cost + (weight * rest), cost, tree.add(), std::move(helpful));
        };
        examine(0);
        for (int expansions = 0; !queue.empty() && expansions < max_expansions; ++expansions) {
            const auto [estimate, cost, node, helpful] = queue.top();
            queue.pop();
            tree.move_to(node);
            if (prefix_.reaches_goal()) {
                return true;
            }
            for (const StepId step : helpful) {
                tree.move_to(node);
                if (prefix_.push({step})) {
                    examine(cost + step_cost + prefix_.steps().back().interval.duration.units());
                }
            }
        }
        return false;
    }

    PlanPrefix& prefix_;
    RelaxedPlan& heuristic_;
    const Strategy& strategy_;
    PortableRandom& random_;
    const std::vector<Condition>& goal_;
    std::vector<bool> is_sought_;
};

}  // namespace

bool search_goal_by_goal(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random) {
    return GoalByGoal(prefix, heuristic, strategy, random).run();
}

}  // namespace leeway::planner
