#include "leeway/dispatcher/executive/timing/run_network.h"

#include <algorithm>
#include <array>
#include <utility>

namespace leeway::dispatcher {

using partialize::Reason;

RunNetwork::RunNetwork(const model::Task& task, const DispatchPlan& plan)
    : task_(&task),
      plan_(&plan),
      edges_(std::in_place, task, plan),
      guards_(task, plan, *edges_),
      standings_(plan.ordered.timepoint_count),
      times_(plan.ordered.timepoint_count),
      horizon_(task, plan) {
    standings_[plan.ordered.origin] = Standing::fixed;
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        standings_[task.timed_event(literal)] = Standing::fixed;
        times_[task.timed_event(literal)] = task.literal_times[literal];
    }
    for (std::size_t part = 0; part <= plan.sizes_before_extensions.size(); ++part) {
        add_part(PlanPart(task, plan, part));
    }
}

void RunNetwork::add_part(const PlanPart& part) {
    edges_->add_part(part);
    guards_.add_part(part);
    standings_.resize(plan().timepoint_count);
    times_.resize(plan().timepoint_count);
    planned_.resize(task_->step_count());
    lengths_.resize(task_->span_count());
    unsettled_before_.resize(size_of(*task_, *plan_).helpers);
    part.for_each_timepoint([&](Timepoint point) {
        if (plan().is_helper(point)) {
            unsettled_before(point) = edges_->entering(point).empty() ? 1 : 0;  // With none, it stays pending.
        } else if (task_->is_start(point)) {
            lengths_[model::step_of(point)] = plan().durations[model::step_of(point)];
        }
        if (task_->is_release(point)) {
            planned_[model::step_of(point)] = plan_duration(model::step_of(point));
        }
    });
    std::vector<Timepoint> after_settled;
    for (const Ordering& ordering : part.orderings()) {
        if (plan().is_helper(ordering.after)) {
            ++unsettled_before(ordering.after);
            if (part.contains(ordering.before) ? is_fixed(ordering.before) : is_settled(ordering.before)) {
                after_settled.push_back(ordering.after);
            }
        }
    }
    for (const Timepoint helper : after_settled) {
        if (count_settled_predecessor(helper)) {
            settle_helpers_after(helper);
        }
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
    const auto later = later_limits_.find(edges_->id_of(ordering));
    return later == later_limits_.end() ? ordering.after : later->second;
}

void RunNetwork::leave_windows_before(EventId event, Time time) {
    if (task_->literal_times.empty()) {
        return;
    }
    for (const Ordering& ordering : edges_->leaving(event)) {
        const Timepoint limit = limit_of(ordering);
        if (!limit.valid() || !task_->is_timed(limit) || task_->is_milestone(limit) || times_[limit] >= time ||
            ordering.reason.kind == Reason::Kind::given) {
            continue;
        }
        // If the event changes the fact itself, the order matters to others.
        const std::span<const model::Access> accesses = task_->accesses[event];
        const auto access = std::ranges::find(accesses, task_->effects[limit].front().target, &model::Access::variable);
        if (access != accesses.end() && !access->uses.writes()) {
            later_limits_[edges_->id_of(ordering)] = next_same_literal(limit, time);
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

Time RunNetwork::best_gap_from(Timepoint event) const {
    const StepId span = model::step_of(event);
    DurationBounds bounds{lengths_[span], lengths_[span]};
    if (!task_->is_inner(span) && plan_->policy[span].has_bounds()) {
        bounds = plan_->policy[span].bounds(planned_[span]);
    }
    return task_->is_start(event) ? bounds.min : -bounds.max;
}

void RunNetwork::set(Timepoint timepoint, Standing standing, Time time) {
    if (standing == standings_[timepoint] && time == times_[timepoint]) {
        return;
    }
    derived_.drop_edges_through(timepoint);
    if (is_fixed(timepoint)) {
        unsettle_helpers_after(timepoint);
    }
    standings_[timepoint] = standing;
    times_[timepoint] = time;
    changed_.push_back(timepoint);
    if (!is_fixed(timepoint)) {
        return;
    }
    settle_helpers_after(timepoint);
    if (const Timepoint next = horizon_.advance(timepoint); next.valid()) {
        changed_.push_back(next);
        edges_->for_each_from(next, [&](const NetworkEdges::Arc& arc) { derived_.drop_edges_through(arc.other); });
    }
}

// Returns whether that has settled the helper.
bool RunNetwork::count_settled_predecessor(Timepoint helper) {
    if (--unsettled_before(helper) > 0) {
        return false;
    }
    times_[helper] = Time::min();
    for (const Ordering& entering : edges_->entering(helper)) {
        times_[helper] = std::max(times_[helper], times_[entering.before] + entering.gap);
    }
    return true;
}

void RunNetwork::settle_helpers_after(Timepoint timepoint) {
    std::vector<Timepoint> settled;
    for (Timepoint from = timepoint; !unsettled_before_.empty(); from = settled.back(), settled.pop_back()) {
        for (const Ordering& ordering : edges_->leaving(from)) {
            if (plan().is_helper(ordering.after) && count_settled_predecessor(ordering.after)) {
                settled.push_back(ordering.after);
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
        for (const Ordering& ordering : edges_->leaving(from)) {
            if (const Timepoint helper = ordering.after; plan().is_helper(helper) && unsettled_before(helper)++ == 0) {
                times_[helper] = Time();
                changed_.push_back(helper);
                derived_.drop_edges_through(helper);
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
    const Time length = plan_->policy[step].expected(duration);
    if (!edges_->set_durations(std::array{std::pair(step, length)})) {
        return false;
    }
    planned_[step] = duration;
    lengths_[step] = length;
    note_new_arcs(model::start_of(step), model::end_of(step));
    derived_.drop_edges_through(model::start_of(step));
    return true;
}

bool RunNetwork::add(const Ordering& ordering) {
    if (!edges_->add(ordering)) {
        return false;
    }
    note_new_arcs(ordering.before, ordering.after);
    return true;
}

void RunNetwork::remove(const Ordering& ordering) {
    edges_->remove(ordering);
    note_new_arcs(ordering.before, ordering.after);
}

void RunNetwork::set_chosen_waits(NetworkEdges::WaitsByStep waits) {
    const auto drop_edges = [this] {
        for (const auto& entry : edges_->chosen()) {
            derived_.drop_edges_through(model::start_of(entry.first));
        }
    };
    drop_edges();
    edges_->set_chosen(std::move(waits));
    drop_edges();
}

void RunNetwork::note_new_arcs(Timepoint before, Timepoint after) {
    changed_.insert(changed_.end(), {before, after});
    derived_.drop_edges_through(after);
    for (const NetworkEdges::WaitId& wait : std::span(edges_->lapsed()).subspan(lapses_taken_)) {
        derived_.drop_edges_through(model::start_of(wait.first));
    }
}

std::span<const NetworkEdges::WaitId> RunNetwork::take_lapsed_waits() {
    return std::span(edges_->lapsed()).subspan(std::exchange(lapses_taken_, edges_->lapsed().size()));
}

}  // namespace leeway::dispatcher
