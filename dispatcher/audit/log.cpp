#include "leeway/dispatcher/audit/log.h"

#include <algorithm>
#include <map>

#include "leeway/model/describe.h"
#include "leeway/support/sorting.h"

namespace leeway::audit {

Time Log::horizon() const {
    Time last;
    for (const LoggedAction& action : actions) {
        last = std::max(last, action.end.value_or(action.start));
    }
    return last;
}

const LoggedAction* Log::first_open() const {
    const auto open = std::ranges::find_if(actions, [](const LoggedAction& action) { return !action.end; });
    return open == actions.end() ? nullptr : &*open;
}

Matching match(const model::Task& task, const Log& log) {
    std::vector<StepId> order = task.steps().to_vector();
    stable_sort_by(order, [&](StepId step) { return task.plan.steps[step].start; });
    std::multimap<std::string, StepId> waiting;
    for (const StepId step : order) {
        waiting.emplace(model::describe(task, step), step);
    }
    Matching matching{IdVector<StepId, StepExecution>(task.step_count())};
    for (const LoggedAction& action : log.actions) {
        const auto next = waiting.lower_bound(action.name);
        if (next == waiting.end() || next->first != action.name) {
            matching.unplanned.push_back(&action);
            continue;
        }
        StepExecution& execution = matching.steps[next->second];
        execution.first_start = std::min(execution.first_start, action.start);
        execution.last = action.has_finished() ? &action : nullptr;
        if (!action.has_failed) {
            waiting.erase(next);
        }
    }
    return matching;
}

}  // namespace leeway::audit
