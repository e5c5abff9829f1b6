#include "leeway/dispatcher/executive/timing/projection.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include "leeway/model/describe.h"
#include "leeway/model/schedule.h"
#include "leeway/model/uses.h"
#include "leeway/support/assertion.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

Projection::Projection(const model::Task& task, const RunNetwork& network, RunNetwork::Lengths lengths, Time now)
    : task_(&task), network_(&network), lengths_(lengths), now_(now) {
    find_earliest();
    find_latest();
}

Projection::Projection(const model::Task& task, const RunNetwork& network, Time now, Openings openings)
    : task_(&task),
      network_(&network),
      lengths_(RunNetwork::Lengths::expected),
      now_(now),
      follows_releases_(true),
      keeps_waits_(network.edges().has_waits()) {
    // The waits were derived before the run. With durations and orderings from readings, they may allow no schedule.
    for (find_earliest(); !add_holds(openings); find_earliest()) {
        assert_that(keeps_waits_, "the network's arcs form no positive cycle");
        keeps_waits_ = false;
    }
    find_latest();
}

// Propagates the floors along the arcs. If the projection follows the releases, back-offs are left to `add_holds`.
void Projection::find_earliest() {
    earliest_.resize(0);
    pushes_ = IdVector<Timepoint, Push>(network_->plan().timepoint_count);
    for (const Timepoint timepoint : network_->plan().timepoints()) {
        const bool is_from_now = follows_releases_ && network_->is_pending(timepoint) && task_->is_release(timepoint);
        earliest_.add(is_from_now ? now_ : network_->floor(timepoint, now_));
    }
    MinHeap<std::pair<Time, Timepoint>> queue;
    for (const Timepoint timepoint : network_->plan().timepoints()) {
        if (earliest_[timepoint] != Time::min()) {
            queue.emplace(network_->reference(timepoint) - earliest_[timepoint], timepoint);
        }
    }
    while (!queue.empty()) {
        const Timepoint from = queue.top().second;
        const bool is_current = queue.top().first == network_->reference(from) - earliest_[from];
        queue.pop();
        if (!is_current) {
            continue;
        }
        network_->for_each_successor(from, lengths_, [&](Timepoint next, Time gap, const Ordering* ordering) {
            const Time time = earliest_[from] + kept_gap(gap, ordering);
            if (time > earliest_[next]) {
                earliest_[next] = time;
                pushes_[next] = {from, false, ordering};
                queue.emplace(network_->reference(next) - earliest_[next], next);
            } else if (time == earliest_[next] && !pushes_[next].from.valid() && !network_->is_pending(from)) {
                pushes_[next] = {from, false, ordering};  // An arc explains more than the timepoint's own lower bound.
            }
        });
    }
}

// Delays the starts that are held, and what waits for them. Returns false if the waits form a positive cycle.
bool Projection::add_holds(Openings openings) {
    // The hold that a timepoint's delay comes from.
    struct Cause {
        Time until = Time::min();
        std::size_t distance = 0;  // In arcs. A path with more arcs than there are timepoints has a cycle.
    };
    IdVector<Timepoint, Cause> causes(earliest_.size());
    MinHeap<std::pair<Time, Timepoint>> queue;
    const auto delay = [&](Timepoint timepoint, Time time, Push push, Cause cause) {
        if (time > earliest_[timepoint]) {
            earliest_[timepoint] = time;
            pushes_[timepoint] = push;
            causes[timepoint] = cause;
            queue.emplace(network_->reference(timepoint) - time, timepoint);
        }
    };
    const Rows<Timepoint, WaitArc> wait_arcs = list_wait_arcs();
    const auto keep_waits_for = [&](Timepoint from) {
        for (const WaitArc& arc : wait_arcs[from]) {
            const Time until = earliest_[from] + arc.gap;
            delay(arc.to, until, {from, true}, {until, causes[from].distance + 1});
        }
    };
    for (const StepId step : task_->steps()) {
        if (const EventId start = model::start_of(step); network_->is_pending(start)) {
            delay(start, network_->time(start), {}, {network_->time(start)});
        }
    }
    for (const auto& [step, time] : openings) {
        delay(model::start_of(step), time, {}, {time});
    }
    for (const Timepoint from : wait_arcs.ids()) {
        keep_waits_for(from);
    }
    while (!queue.empty()) {
        const Timepoint from = queue.top().second;
        const bool is_current = queue.top().first == network_->reference(from) - earliest_[from];
        queue.pop();
        if (!is_current) {
            continue;
        }
        const Cause cause{causes[from].until, causes[from].distance + 1};
        if (cause.distance > earliest_.size()) {
            return false;
        }
        network_->for_each_successor(from, lengths_, [&](Timepoint next, Time gap, const Ordering* ordering) {
            const Time time = earliest_[from] + kept_gap(gap, ordering);
            const bool is_guard = ordering != nullptr && ordering->is_precedence() && task_->is_release(next);
            if (is_guard || !task_->is_of_step(next) || task_->owner(next) == task_->owner(from) ||
                release_for(next, time) > cause.until) {
                delay(next, time, {from, false, ordering}, cause);
            }
        });
        if (keeps_waits_) {
            keep_waits_for(from);
        }
    }
    return true;
}

// Returns the waits that are still in force, by the timepoint that each counts from. It has no rows without waits.
Rows<Timepoint, Projection::WaitArc> Projection::list_wait_arcs() const {
    if (!keeps_waits_) {
        return {};
    }
    return Rows<Timepoint, WaitArc>::grouped(earliest_.size(), [&](const auto& emit) {
        for (const StepId step : task_->steps()) {
            network_->edges().for_each_wait(step, [&](const Wait& wait) {
                if (const std::optional<WaitArc> arc = arc_of(step, wait)) {
                    emit(arc->from, *arc);
                }
            });
        }
    });
}

// Returns the arc that the step's wait comes to, if it is in force and everything takes its expected time.
std::optional<Projection::WaitArc> Projection::arc_of(StepId step, const Wait& wait) const {
    const EventId start = model::start_of(step);
    if (!network_->is_pending(start) || earliest_[wait.event] == Time::min()) {
        return std::nullopt;
    }
    if (wait.until_end && !network_->is_pending(wait.event)) {
        const EventId end = model::end_of(model::step_of(wait.event));
        if (network_->is_fixed(end)) {
            return std::nullopt;
        }
        const bool ends_first = earliest_[end] < earliest_[wait.event] + wait.delay;
        return ends_first ? WaitArc{end, start, Time()} : WaitArc{wait.event, start, wait.delay};
    }
    const Time gap = wait.until_end ? std::min(wait.delay, network_->length(model::step_of(wait.event))) : wait.delay;
    const bool may_begin_together =
        network_->is_pending(wait.event) && task_->is_of_step(wait.event) && release_for(wait.event, Time()) == gap;
    return may_begin_together ? std::nullopt : std::optional(WaitArc{wait.event, start, gap});
}

// Returns the gap that a release keeps for an arc. An ordering that a reading has added ends with its first event, and
// from then on the two events are kept apart only if they conflict.
Time Projection::kept_gap(Time gap, const Ordering* ordering) const {
    const std::vector<Ordering>& of_plan = network_->plan().orderings;
    if (!follows_releases_ || ordering == nullptr ||
        (std::less_equal()(of_plan.data(), ordering) && std::less()(ordering, of_plan.data() + of_plan.size()))) {
        return gap;
    }
    for (const model::Access& first : task_->accesses[ordering->before]) {
        for (const model::Access& second : task_->accesses[ordering->after]) {
            const auto conflicts = [&](model::Use use) {
                return first.uses.has(use) && second.uses.conflicting().has(use);
            };
            if (first.variable == second.variable && std::ranges::any_of(model::all_uses, conflicts)) {
                return gap;
            }
        }
    }
    return Time();
}

// Returns when a step must be released for its event to come at `time`.
Time Projection::release_for(Timepoint event, Time time) const {
    return time - model::time_in(*task_, {Time(), network_->length(task_->owner(event))}, event);
}

void Projection::find_latest() {
    for (const StepId step : task_->steps()) {
        if (!last_end_.valid() || earliest_[model::end_of(step)] > earliest_[last_end_]) {
            last_end_ = model::end_of(step);
        }
    }
    IdVector<Timepoint, Time> latest(earliest_.size(), Time::max());
    for (const Ordering& ordering : network_->plan().orderings) {
        latest[ordering.before] = std::min(latest[ordering.before], network_->deadline(ordering).value_or(Time::max()));
    }
    latest_for_deadlines_ = spread_back(latest, keeps_waits_);
    for (const Timepoint timepoint : latest.ids()) {
        latest[timepoint] = task_->is_end(timepoint) ? earliest_[last_end_] : Time::max();
    }
    latest_for_end_ = spread_back(latest, keeps_waits_);
}

// Waits may form a cycle with arcs that `add_holds` does not follow. The result then leaves the waits out.
IdVector<Timepoint, Time> Projection::spread_back(const IdVector<Timepoint, Time>& limits, bool with_waits) const {
    IdVector<Timepoint, Time> latest = limits;
    IdVector<Timepoint, std::size_t> distances(latest.size());  // In arcs, from a limit.
    MinHeap<std::pair<Time, Timepoint>> queue;
    for (const Timepoint timepoint : latest.ids()) {
        if (latest[timepoint] != Time::max()) {
            queue.emplace(latest[timepoint] - network_->reference(timepoint), timepoint);
        }
    }
    while (!queue.empty()) {
        const Timepoint to = queue.top().second;
        const bool is_current = queue.top().first == latest[to] - network_->reference(to);
        queue.pop();
        if (!is_current) {
            continue;
        }
        if (distances[to] > latest.size()) {
            assert_that(with_waits, "the network's arcs form no positive cycle");
            return spread_back(limits, false);
        }
        const auto lower = [&](Timepoint earlier, Time gap, const Ordering* ordering = nullptr) {
            if (const Time time = latest[to] - kept_gap(gap, ordering); time < latest[earlier]) {
                latest[earlier] = time;
                distances[earlier] = distances[to] + 1;
                queue.emplace(latest[earlier] - network_->reference(earlier), earlier);
            }
        };
        network_->for_each_predecessor(to, lengths_, lower);
        if (!with_waits || !task_->is_release(to) || !network_->is_pending(to)) {
            continue;
        }
        network_->edges().for_each_wait(model::step_of(to), [&](const Wait& wait) {
            if (wait.until_end && !network_->is_pending(wait.event)) {
                // The running action's end matters only if the wait would otherwise run out too late.
                if (earliest_[wait.event] + wait.delay > latest[to]) {
                    lower(model::end_of(model::step_of(wait.event)), Time());
                }
            } else if (const std::optional<WaitArc> arc = arc_of(model::step_of(to), wait)) {
                lower(arc->from, arc->gap);
            }
        });
    }
    return latest;
}

Status::Slack Projection::slack(Timepoint timepoint) const {
    const Time latest = latest_for_deadlines_[timepoint];
    return {latest == Time::max() ? std::nullopt : std::optional(latest - earliest_[timepoint]),
            std::max(latest_for_end_[timepoint] - earliest_[timepoint], Time())};
}

Status::Window Projection::window(StepId step) const {
    const Time latest = latest_for_deadlines_[model::start_of(step)];
    return {step, earliest_[model::start_of(step)], latest == Time::max() ? std::nullopt : std::optional(latest)};
}

Timepoint Projection::last_event_to(Timepoint timepoint) const {
    while (network_->plan().is_helper(timepoint) && pushes_[timepoint].from.valid()) {
        timepoint = pushes_[timepoint].from;
    }
    return timepoint;
}

Chain Projection::chain_to(Timepoint timepoint, std::size_t max_links) const {
    std::vector<Timepoint> events;
    for (; timepoint.valid(); timepoint = pushes_[timepoint].from) {
        // An instantaneous step is one event, unless it is known to take time.
        const bool repeats = !events.empty() && task_->is_start(timepoint) &&
                             events.back() == model::end_of(model::step_of(timepoint)) &&
                             !task_->is_durative(model::step_of(timepoint)) &&
                             earliest_[events.back()] == earliest_[timepoint];
        if (repeats) {
            events.back() = timepoint;
        } else if (timepoint < network_->plan().origin) {
            events.push_back(timepoint);
        }
    }
    std::ranges::reverse(events);
    const std::size_t left_out = events.size() > max_links + 1 ? events.size() - max_links : 0;
    Chain chain;
    for (std::size_t at = 0; at < events.size(); ++at) {
        if (left_out > 0 && at == max_links / 2) {
            chain.push_back({earliest_[events[at]], "...", fmt::format("{} more events", left_out)});
            at += left_out - 1;
        } else {
            chain.push_back({earliest_[events[at]], model::describe(*task_, events[at]), explain(events[at])});
        }
    }
    return chain;
}

std::string Projection::explain(Timepoint timepoint) const {
    const auto [from, is_wait, ordering] = pushes_[timepoint];
    if (is_wait) {
        const Time gap = earliest_[timepoint] - earliest_[from];
        const bool is_chosen = !network_->edges().chosen_waits(model::step_of(timepoint)).empty();
        return fmt::format(
            "it waits {} that, to {}", gap > Time() ? gap.text(0) + " after" : "for",
            is_chosen ? "make success likelier" : "be safe for all durations within the declared bounds");
    }
    if (ordering != nullptr) {
        std::string reason = partialize::describe(*task_, ordering->reason);
        if (from == network_->plan().origin) {
            return "its release time";
        }
        if (ordering->spacing != partialize::Spacing::fixed) {
            return reason;
        }
        return fmt::format("{} {} {} that: {}", ordering->is_precedence() ? "at least" : "at most",
                           (ordering->is_precedence() ? ordering->gap : -ordering->gap).text(0),
                           ordering->is_precedence() ? "after" : "before", reason);
    }
    if (from.valid()) {
        return task_->is_end(timepoint) ? "it takes " + (earliest_[timepoint] - earliest_[from]).text(0)
                                        : "any earlier, it would end too early";
    }
    return explain_unpushed(timepoint);
}

std::string Projection::explain_unpushed(Timepoint timepoint) const {
    switch (network_->standing(timepoint)) {
        case Standing::pending:
            if (earliest_[timepoint] > network_->floor(timepoint, now_)) {
                return "its window opens then";
            }
            return earliest_[timepoint] == now_ ? "not before now" : "the back-off before its retry";
        case Standing::expected:
            return network_->time(timepoint) < now_ ? "it is overdue" : "it is expected then";
        case Standing::failed:
            return "it has failed, and is not settled";
        default:
            return task_->is_timed(timepoint) ? "a fixed time" : "it has happened";
    }
}

}  // namespace leeway::dispatcher
