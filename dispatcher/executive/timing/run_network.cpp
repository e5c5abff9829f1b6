#include "leeway/dispatcher/executive/timing/run_network.h"

#include <algorithm>

#include "leeway/support/min_heap.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

using partialize::Reason;

RigidHorizon::RigidHorizon(const model::Task& task, const DispatchPlan& plan,
                           const IdVector<Timepoint, stn::Component>& components)
    : is_beyond_(components.size()) {
    const auto events = Rows<stn::Component, Timepoint>::grouped(components.size(), [&](const auto& emit) {
        for (const EventId event : IdRange<EventId>(2 * task.span_count())) {
            emit(components[event], event);
        }
    });
    for (const stn::Component component : events.ids()) {
        if (events[component].size() <= 2 * events_in_view) {
            continue;
        }
        std::vector<Timepoint>& beyond = beyond_[component];
        beyond.assign(events[component].begin(), events[component].end());
        stable_sort_by(beyond, [&](Timepoint event) { return -plan.windows.earliest[event]; });
        beyond.resize(beyond.size() - events_in_view);
        std::ranges::for_each(beyond, [this](Timepoint event) { is_beyond_[event] = true; });
    }
}

Timepoint RigidHorizon::advance(stn::Component component) {
    const auto found = beyond_.find(component);
    if (found == beyond_.end()) {
        return {};
    }
    const Timepoint next = found->second.back();
    is_beyond_[next] = false;
    found->second.pop_back();
    if (found->second.empty()) {
        beyond_.erase(found);
    }
    return next;
}

RunNetwork::RunNetwork(const model::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index)
    : task_(&task),
      plan_(&plan),
      index_(&index),
      standings_(plan.ordered.timepoint_count),
      times_(plan.ordered.timepoint_count),
      planned_(plan.planned),
      lengths_(plan.ordered.durations) {
    if (plan.ordered.timepoint_count > plan.ordered.origin.index() + 1) {
        unsettled_before_.resize(plan.ordered.timepoint_count);
        for (const Ordering& ordering : plan.ordered.orderings) {
            ++unsettled_before_[ordering.after];
        }
        for (const Timepoint timepoint : plan.ordered.timepoints()) {
            unsettled_before_[timepoint] = std::max(unsettled_before_[timepoint], 1U);  // With none, it stays pending.
        }
    }
    standings_[plan.ordered.origin] = Standing::fixed;
    settle_helpers_after(plan.ordered.origin);
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        standings_[task.timed_event(literal)] = Standing::fixed;
        times_[task.timed_event(literal)] = task.literal_times[literal];
        settle_helpers_after(task.timed_event(literal));
    }
    if (task.has_flows()) {
        prepare_for_changes();
        horizon_ = RigidHorizon(task, plan, components_);
    }
}

bool RunNetwork::is_pushed_by_clock(Timepoint timepoint) const {
    return is_pending(timepoint) ? task_->is_release(timepoint) : !is_fixed(timepoint);
}

Time RunNetwork::floor(Timepoint timepoint, Time now) const {
    if (is_pushed_by_clock(timepoint)) {
        return std::max(times_[timepoint], now);
    }
    return is_fixed(timepoint) ? times_[timepoint] : Time::min();
}

std::optional<Time> RunNetwork::deadline(const Ordering& ordering) const {
    // A distance that only mirrors the input plan is missed by any run, and mostly without harm.
    const Reason::Kind kind = ordering.reason.kind;
    if (kind == Reason::Kind::inside || kind == Reason::Kind::offset ||
        (kind == Reason::Kind::value && ordering.spacing == partialize::Spacing::fixed)) {
        return std::nullopt;
    }
    const bool binds = is_on_estimate(ordering)
                           ? standings_[ordering.after] == Standing::expected && !is_fixed(ordering.before)
                           : is_fixed(ordering.after);
    const Timepoint limit = binds ? limit_of(ordering) : Timepoint();
    if (!limit.valid()) {
        return std::nullopt;
    }
    return times_[limit] - (ordering.spacing == partialize::Spacing::may_touch ? Time() : ordering.gap);
}

Timepoint RunNetwork::limit_of(const Ordering& ordering) const {
    const auto later = later_limits_.find(&ordering);
    return later == later_limits_.end() ? ordering.after : later->second;
}

void RunNetwork::leave_windows_before(EventId event, Time time) {
    if (task_->literal_times.empty()) {
        return;
    }
    for (const Ordering& ordering : index_->leaving(event)) {
        const Timepoint limit = limit_of(ordering);
        if (!limit.valid() || !task_->is_timed(limit) || task_->is_milestone(limit) || times_[limit] >= time ||
            ordering.reason.kind == Reason::Kind::given) {
            continue;
        }
        // If the event changes the fact itself, the order matters to others.
        const std::span<const model::Access> accesses = task_->accesses[event];
        const auto access = std::ranges::find(accesses, task_->effects[limit].front().target, &model::Access::variable);
        if (access != accesses.end() && !access->uses.writes()) {
            later_limits_[&ordering] = next_same_literal(limit, time);
            changed_.push_back(event);
        }
    }
}

// Returns the first timed literal from `time` on that makes the same change; invalid if there is none.
Timepoint RunNetwork::next_same_literal(EventId literal, Time time) const {
    const model::Effect& closing = task_->effects[literal].front();
    const std::vector<Time>& times = task_->literal_times;
    for (auto at = std::ranges::lower_bound(times, time); at != times.end(); ++at) {
        const EventId later = task_->timed_event(static_cast<std::size_t>(at - times.begin()));
        if (!task_->is_milestone(later) && task_->effects[later].front().target == closing.target &&
            task_->effects[later].front().change == closing.change) {
            return later;
        }
    }
    return {};
}

Time RunNetwork::gap_from(Timepoint event, Lengths lengths) const {
    const StepId span = model::step_of(event);
    DurationBounds bounds{lengths_[span], lengths_[span]};
    if (lengths == Lengths::best_case && !task_->is_inner(span) && plan_->policy[span].has_bounds()) {
        bounds = plan_->policy[span].bounds(planned_[span]);
    }
    return task_->is_start(event) ? bounds.min : -bounds.max;
}

void RunNetwork::set(Timepoint timepoint, Standing standing, Time time) {
    if (standing == standings_[timepoint] && time == times_[timepoint]) {
        return;
    }
    if (is_fixed(timepoint)) {
        unsettle_helpers_after(timepoint);
    }
    standings_[timepoint] = standing;
    times_[timepoint] = time;
    changed_.push_back(timepoint);
    if (is_fixed(timepoint)) {
        settle_helpers_after(timepoint);
        if (const Timepoint next = task_->has_flows() ? horizon_.advance(components_[timepoint]) : Timepoint();
            next.valid()) {
            changed_.push_back(next);
        }
    }
}

void RunNetwork::settle_helpers_after(Timepoint timepoint) {
    std::vector<Timepoint> settled;
    for (Timepoint from = timepoint; !unsettled_before_.empty(); from = settled.back(), settled.pop_back()) {
        for (const Ordering& ordering : index_->leaving(from)) {
            if (const Timepoint helper = ordering.after; plan().is_helper(helper) && --unsettled_before_[helper] == 0) {
                times_[helper] = Time::min();
                for (const Ordering& entering : index_->entering(helper)) {
                    times_[helper] = std::max(times_[helper], times_[entering.before] + entering.gap);
                }
                settled.push_back(helper);
            }
        }
        if (settled.empty()) {
            return;
        }
    }
}

void RunNetwork::unsettle_helpers_after(Timepoint timepoint) {
    for (std::vector<Timepoint> unsettled{timepoint}; !unsettled.empty();) {
        const Timepoint from = unsettled.back();
        unsettled.pop_back();
        for (const Ordering& ordering : index_->leaving(from)) {
            if (const Timepoint helper = ordering.after; plan().is_helper(helper) && unsettled_before_[helper]++ == 0) {
                times_[helper] = Time();
                changed_.push_back(helper);
                unsettled.push_back(helper);
            }
        }
    }
}

void RunNetwork::release(StepId step, model::Interval planned) {
    const model::Interval expected{planned.start, plan_->policy[step].expected(planned.duration)};
    set(model::start_of(step), Standing::fixed, planned.start);
    leave_windows_before(model::start_of(step), planned.start);
    task_->for_each_event_after_start(step, [&](EventId event) {
        set(event, Standing::expected, model::time_in(*task_, expected, event));
        leave_windows_before(event, model::time_in(*task_, planned, event));
    });
}

bool RunNetwork::set_planned(StepId step, Time duration) {
    if (duration == planned_[step]) {
        return true;
    }
    const EventId start = model::start_of(step);
    const EventId end = model::end_of(step);
    const Time length = plan_->policy[step].expected(duration);
    // Only the arc that grows can close a cycle. The search for a cycle skips the step's own arcs.
    if (length > lengths_[step] ? would_close_cycle(start, end, length)
                                : has_arc_to_partner(end) && would_close_cycle(end, start, -length)) {
        return false;
    }
    planned_[step] = duration;
    lengths_[step] = length;
    changed_.insert(changed_.end(), {start, end});
    return true;
}

bool RunNetwork::add(const Ordering& ordering) {
    if (would_close_cycle(ordering.before, ordering.after, ordering.gap)) {
        return false;
    }
    added_leaving_.emplace(ordering.before, ordering);
    added_entering_.emplace(ordering.after, ordering);
    if (components_[ordering.before] > components_[ordering.after]) {
        added_against_order_.insert(components_[ordering.before]);
    }
    changed_.insert(changed_.end(), {ordering.before, ordering.after});
    return true;
}

void RunNetwork::remove(const Ordering& ordering) {
    const auto erase = [&](Added& added, Timepoint key) {
        const auto [first, last] = added.equal_range(key);
        added.erase(std::find_if(first, last, [&](const auto& entry) {
            return entry.second.before == ordering.before && entry.second.after == ordering.after &&
                   entry.second.reason.variable == ordering.reason.variable;
        }));
    };
    erase(added_leaving_, ordering.before);
    erase(added_entering_, ordering.after);
    if (components_[ordering.before] > components_[ordering.after]) {
        added_against_order_.erase(added_against_order_.find(components_[ordering.before]));
    }
    changed_.insert(changed_.end(), {ordering.before, ordering.after});
}

void RunNetwork::prepare_for_changes() {
    if (!components_.empty()) {
        return;
    }
    const auto arcs = Rows<Timepoint, Timepoint>::grouped(plan().timepoint_count, [&](const auto& emit) {
        for (const Ordering& ordering : plan().orderings) {
            if (ordering.after != plan().origin && !task_->is_timed(ordering.after)) {
                emit(ordering.before, ordering.after);
            }
        }
        for (const EventId event : task_->events()) {
            if (has_arc_to_partner(event)) {
                emit(event, partner(event));
            }
        }
    });
    components_ = stn::find_strong_components(arcs).component_of;
}

// Searches through released steps too, since a retry makes a step pending again.
bool RunNetwork::would_close_cycle(Timepoint before, Timepoint after, Time gap) {
    prepare_for_changes();
    // No path leads back to `before` from beyond this component.
    const stn::Component last = added_against_order_.empty()
                                    ? components_[before]
                                    : std::max(components_[before], *added_against_order_.rbegin());
    std::map<Timepoint, Time> distances{{after, gap}};
    MinHeap<std::pair<Time, Timepoint>> queue;
    for (queue.emplace(Time(), after); !queue.empty();) {
        const Timepoint from = queue.top().second;
        queue.pop();
        if (from == before) {
            if (distances.at(from) > Time()) {
                return true;
            }
            continue;
        }
        for_each_arc_from(from, Lengths::expected, [&](Timepoint next, Time arc, const Ordering* ordering) {
            const bool is_own_arc = ordering == nullptr && from == after && next == before;
            const bool is_beyond = next == plan().origin || task_->is_timed(next) || components_[next] > last;
            const Time distance = distances.at(from) + arc;
            if (!is_own_arc && !is_beyond && distance > distances.try_emplace(next, Time::min()).first->second) {
                distances[next] = distance;
                queue.emplace(reference(next) - distance, next);
            }
        });
    }
    return false;
}

}  // namespace leeway::dispatcher
