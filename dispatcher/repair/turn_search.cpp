#include "leeway/dispatcher/repair/turn_search.h"

#include "leeway/dispatcher/executive/jobs/turn_problem.h"
#include "leeway/dispatcher/repair/search_timer.h"
#include "leeway/partialize/optimize/hold_search.h"

namespace leeway::dispatcher {

RepairResult find_turns(const RepairJob& job, const RepairOptions& options, const std::stop_token& stop) {
    const SearchTimer timer(options, stop);
    optimize::Budget budget(options.budget_seconds, timer.token());
    const auto search = optimize::HoldSearch::make(job.turns->holds, 0, budget);
    if (!search) {
        return {};
    }
    const optimize::HoldSearch::Score current = search->best();
    search->improve_briefly(options.budget_seconds);
    if (search->best().missed == current.missed && 2 * (current.value - search->best().value) < job.threshold.ticks()) {
        return {};
    }
    Reordering reordering;
    for (const auto& [step, vertex] : job.turns->takers) {
        reordering.steps.push_back({step, {search->best_start(vertex), job.turns->holds.starts[vertex].duration}});
    }
    return {std::move(reordering)};
}

}  // namespace leeway::dispatcher
