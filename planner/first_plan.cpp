#include "leeway/planner/first_plan.h"

#include <array>

#include "leeway/planner/goal_by_goal.h"

namespace leeway::planner {

// No one strategy suits all domains, and a search that has taken a wrong turn early seldom recovers.
SearchEnd find_first_plan(PlanPrefix& prefix, RelaxedPlan& heuristic, const Acceptor& accept, Work max_work,
                          bool tells_times_apart) {
    constexpr auto strategies = std::to_array<Strategy>({
        {.preference = {1, 0.1F, 0.1F}, .looks_ahead = true},
        {.preference = {1, 0, 0}},
        {.preference = {0.3F, 0.3F, 1}, .haste = 0.5},
    });
    const RelaxedTask& task = heuristic.task();
    PortableRandom random(1);
    const Work began = prefix.budget().spent();
    Work limit = (work_per_second / 400) + (200 * task.rules.size());
    for (std::size_t round = 0; prefix.budget().spent() - began < max_work; ++round) {
        Strategy strategy = strategies.at(round % strategies.size());
        strategy.preference.noise = round < strategies.size() ? 0 : 0.5F;
        strategy.tells_times_apart = tells_times_apart;
        strategy.max_work = limit;
        limit += limit / 4;
        if (task.has_deadlines) {  // Only the earliest way to an atom tells whether a deadline can still be met.
            strategy.preference.time = 100;
            strategy.haste = static_cast<double>(round % 4);
        }
        prefix.truncate(0);
        if (tells_times_apart) {
            strategy.preference.minds_deadlines = false;
        }
        const SearchEnd end = search_greedily(prefix, heuristic, strategy, random, accept);
        if (end != SearchEnd::gave_up) {
            return end;
        }
        for (const Work until = prefix.budget().spent() + (2 * limit);
             round % strategies.size() == 0 && prefix.task().goal.size() > 1 && prefix.budget().spent() < until;) {
            prefix.truncate(0);
            const Strategy by_goal{.preference = {0.1F, 1, task.has_deadlines ? 100.0F : 1, 0.2F,
                                                  static_cast<float>(1 + random.below(3))}};
            if (search_goal_by_goal(prefix, heuristic, by_goal, random) && (!accept || accept(prefix.steps()))) {
                return SearchEnd::found;
            }
        }
    }
    return SearchEnd::gave_up;
}

}  // namespace leeway::planner
