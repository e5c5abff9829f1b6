// An open run's turns: copying them for a search, and taking its new order.

#include <algorithm>
#include <map>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/jobs/turn_problem.h"

namespace leeway::dispatcher {

TurnProblem Executive::turns(Time now) const {
    const auto is_stuck = [this](StepId step) {
        return !is_covered(step) || jobs_.withholder_of(*task_, step).valid();
    };
    return make_turn_problem({network_, jobs_, bookings_, is_stuck}, std::max(now, now_));
}

void Executive::reorder_turns(const Reordering& reordering) {
    if (!may_revise()) {
        return;
    }
    std::map<StepId, Time> starts;
    std::ranges::for_each(reordering.steps, [&](const auto& step) { starts.emplace(step.first, step.second.start); });
    if (!bookings_.reorder(starts, now_)) {
        refuse_revision("the new order does not fit the run as it stands");
        return;
    }
    timetable_.refresh(now_);
    Time end = now_;
    for (const auto& [first, job] : jobs_.in_hand()) {
        touched_jobs_.insert(first);
        end = std::max(end, expected_end(job, timetable_));
    }
    ++record_.reorderings;
    outputs_.emplace_back(Revised{.projected_end = end});
    defers_releases_ = true;
}

}  // namespace leeway::dispatcher
