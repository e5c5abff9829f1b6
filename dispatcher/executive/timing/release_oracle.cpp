#include "leeway/dispatcher/executive/timing/release_oracle.h"

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <utility>

namespace leeway::dispatcher {
namespace {

// Returns `first`, and all that `for_each_next(point, visit)` leads to from there.
template <class ForEachNext>
std::set<Timepoint> reach_from(Timepoint first, const ForEachNext& for_each_next) {
    std::set<Timepoint> reached{first};
    for (std::deque<Timepoint> queue{first}; !queue.empty(); queue.pop_front()) {
        for_each_next(queue.front(), [&](Timepoint next) {
            if (reached.insert(next).second) {
                queue.push_back(next);
            }
        });
    }
    return reached;
}

}  // namespace

bool ReleaseOracle::is_free(StepId step) const {
    const model::Task& task = network_->task();
    const std::set<Timepoint> before = reach_from(model::start_of(step), [&](Timepoint point, const auto& visit) {
        for (const Ordering& ordering : index_.entering(point)) {
            if (ordering.is_precedence()) {
                visit(ordering.before);
            }
        }
        if (task.is_end(point)) {
            visit(model::start_of(model::step_of(point)));
        }
    });
    // What comes both before and after the start coincides with it.
    const std::set<Timepoint> after = reach_from(model::start_of(step), [&](Timepoint point, const auto& visit) {
        index_.for_each_successor(task, point, visit);
    });
    return std::ranges::all_of(before, [&](Timepoint point) {
        return point >= plan_->ordered.origin || after.contains(point) || network_->guards().is_observed(point);
    });
}

// Calls `visit(earlier, gap)` for each lower bound on a pending timepoint.
template <class Visit>
void ReleaseOracle::for_each_predecessor(Timepoint point, const Visit& visit) const {
    const auto visit_in_view = [&](Timepoint earlier, Time gap) {
        if (gap >= Time() || !network_->horizon().is_beyond(earlier)) {
            visit(earlier, gap);
        }
    };
    for (const Ordering& ordering : index_.entering(point)) {
        visit_in_view(ordering.before, ordering.gap);
    }
    for (const auto& [key, added] : network_->edges().added()) {
        if (added.after == point) {
            visit(added.before, added.gap);
        }
    }
    const StepId span = model::step_of(point);
    if (network_->task().is_end(point)) {
        visit(model::start_of(span), network_->length(span));
    } else if (network_->task().is_start(point) && !index_.entering(model::end_of(span)).empty()) {
        visit_in_view(model::end_of(span), -network_->length(span));
    }
}

std::optional<Time> ReleaseOracle::opening(StepId step) const {
    const model::Task& task = network_->task();
    Time opening = network_->not_before(model::start_of(step));
    std::deque<std::pair<Timepoint, Time>> queue{{model::start_of(step), Time()}};  // Each with its lead on the start.
    const bool has_waits = plan_->controllability && step.index() < plan_->controllability->waits.size();
    const std::span<const Wait> waits = has_waits ? plan_->controllability->waits[step] : std::span<const Wait>();
    for (std::size_t at = 0; at < waits.size(); ++at) {
        const Wait& wait = waits[at];
        if (std::ranges::count(network_->edges().lapsed(), NetworkEdges::WaitId(step, at)) > 0) {
            continue;
        }
        if (!wait.until_end || network_->is_pending(wait.event)) {
            queue.emplace_back(wait.event, wait.delay);
        } else if (!network_->is_fixed(model::end_of(model::step_of(wait.event)))) {
            opening = std::max(opening, network_->time(wait.event) + wait.delay);
        }
    }
    for (std::map<Timepoint, Time> leads; !queue.empty(); queue.pop_front()) {
        const Timepoint point = queue.front().first;
        const Time lead = queue.front().second;
        const Standing standing = network_->standing(point);
        const bool is_reported = task.is_of_step(point) && !task.is_inner(point);
        if (standing == Standing::failed || (is_reported && standing == Standing::expected && lead >= Time()) ||
            (is_reported && standing == Standing::pending && lead > Time())) {
            return std::nullopt;
        }
        if (standing != Standing::pending) {
            opening = std::max(opening, network_->time(point) + lead);
        } else if (Time& known = leads.try_emplace(point, Time::min()).first->second; lead > known) {
            known = lead;
            for_each_predecessor(point, [&](Timepoint earlier, Time gap) { queue.emplace_back(earlier, lead + gap); });
        }
    }
    return opening;
}

}  // namespace leeway::dispatcher
