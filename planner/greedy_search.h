#pragma once

#include <functional>

#include "leeway/planner/relaxed_plan.h"

namespace leeway::planner {

enum class SearchEnd : std::uint8_t {
    found,
    exhausted,  // No state is left to try.
    gave_up,    // The search has reached its limit of work or memory.
};

// How one search is guided. A state's estimate is the effort of its relaxed plan, plus `haste` times the expected end.
struct Strategy {
    Preference preference;
    double haste = 0;
    bool looks_ahead = false;
    // Whether a state is searched again for any other times, and not only for a shorter makespan. That is slow, but
    // loses no plan to a deadline.
    bool tells_times_apart = false;
    Work max_work = 0;
    Time max_makespan = Time::max();
};

// Decides whether a sequence that reaches the goal is taken. If it is not, the search goes on.
using Acceptor = std::function<bool(const Sequence&)>;

// Extends the prefix to a plan, by greedy best-first search. A successor is made only when its turn comes, and helpful
// steps get more turns, as in Fast Downward (Richter and Helmert 2009). Other turns go to states that make an atom true
// for the first time at their estimate, as in BFWS (Lipovetzky and Geffner 2017). The lookahead is YAHSP's (Vidal
// 2004): it applies as much of the relaxed plan as it can at once. Unless a plan is found, the prefix is left anywhere.
SearchEnd search_greedily(PlanPrefix& prefix, RelaxedPlan& heuristic, const Strategy& strategy, PortableRandom& random,
                          const Acceptor& accept = {});

}  // namespace leeway::planner
