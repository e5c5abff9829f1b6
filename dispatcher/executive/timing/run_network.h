#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/stn/strong_components.h"

namespace leeway::dispatcher {

class Archive;

// Limits propagation in large rigid components. Actions whose flows overlap on one level keep their distances, so a
// long sequence of them is one rigid component, in which each event constrains all earlier events. Every search would
// cover the whole component. So only its next events constrain earlier ones; the others are *beyond the horizon*.
class RigidHorizon {
public:
    static constexpr std::size_t events_in_view = 128;

    RigidHorizon() = default;
    RigidHorizon(const model::Task& task, const DispatchPlan& plan,
                 const IdVector<Timepoint, stn::Component>& components);

    bool is_beyond(Timepoint timepoint) const { return !is_beyond_.empty() && is_beyond_[timepoint]; }
    bool has_events_beyond(stn::Component component) const { return beyond_.contains(component); }
    // Moves the horizon after an event of the component has happened. Returns the event that comes into view, if any.
    Timepoint advance(stn::Component component);

    void transfer(Archive& archive);

private:
    IdVector<Timepoint, bool> is_beyond_;
    std::map<stn::Component, std::vector<Timepoint>> beyond_;  // Latest event first. No list is empty.
};

// The plan's temporal network during a run: what has happened, what is expected, how long pending steps take, and the
// orderings that were added because of readings.
//
// Its arcs are the lower bounds on pending timepoints, and never form a positive cycle. An ordering into a timepoint
// whose time is known is not an arc, but a deadline. A *helper* is a timepoint that belongs to no event.
class RunNetwork {
public:
    enum class Standing : std::uint8_t {
        pending,
        expected,  // Its step is under way.
        failed,    // Its step has failed, and may yet be settled or retried.
        fixed,     // It has happened, or is a timed literal or the origin.
    };

    // How long a pending step is taken to last.
    enum class Lengths : std::uint8_t {
        expected,
        best_case,  // The best case: the duration within the declared bounds that delays others least.
    };

    RunNetwork(const model::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index);

    const OrderedPlan& plan() const { return plan_->ordered; }
    const partialize::OrderingIndex& index() const { return *index_; }
    Standing standing(Timepoint timepoint) const { return standings_[timepoint]; }
    bool is_pending(Timepoint timepoint) const { return standings_[timepoint] == Standing::pending; }
    bool is_fixed(Timepoint timepoint) const { return standings_[timepoint] == Standing::fixed; }
    // Returns whether the timepoint has a known time: it is fixed, or a helper with only settled predecessors. A
    // resource's helpers form a chain as long as the plan, and a backward search can stop at a settled helper.
    bool is_settled(Timepoint timepoint) const {
        return is_fixed(timepoint) || (plan().is_helper(timepoint) && unsettled_before_[timepoint] == 0);
    }
    // Returns the timepoint's actual or expected time. For a pending start, returns the earliest time for its release.
    Time time(Timepoint timepoint) const { return times_[timepoint]; }
    // Returns whether the timepoint could happen at any moment, and so cannot be earlier than now.
    bool is_pushed_by_clock(Timepoint timepoint) const;
    // Returns the timepoint's lower bound, ignoring arcs; Time::min() if it has none.
    Time floor(Timepoint timepoint, Time now) const;
    // Returns the time in one schedule of the plan. Searches ordered by the offset from it seldom revisit a point.
    Time reference(Timepoint timepoint) const { return plan_->windows.earliest[timepoint]; }
    // Returns the earliest time for the release of a pending start, ignoring arcs. Events beyond the horizon constrain
    // the start as they do in the reference schedule.
    Time not_before(Timepoint start) const {
        const bool is_pulled = task_->has_flows() && horizon_.has_events_beyond(components_[start]);
        return is_pulled ? std::max(times_[start], reference(start)) : times_[start];
    }
    // `plan_duration` returns the plan's own duration, and `planned` the duration as updated by readings.
    Time plan_duration(StepId step) const { return plan_->planned[step]; }
    Time planned(StepId step) const { return planned_[step]; }
    bool is_stretched_end(Timepoint timepoint) const {
        const StepId step = model::step_of(timepoint);
        return task_->is_end(timepoint) && !task_->is_inner(timepoint) && is_pending(timepoint) &&
               planned(step) > plan_duration(step);
    }
    // Returns the planned duration, clamped to the declared bounds.
    Time length(StepId span) const { return lengths_[span]; }

    // Returns the latest time for `ordering.before`, if the ordering is a deadline now.
    std::optional<Time> deadline(const Ordering& ordering) const;
    // Returns the timepoint that sets the ordering's deadline, normally `ordering.after`. If that has closed a window
    // and the step uses a later window, returns the timed literal that closes the later window; invalid if none does.
    Timepoint limit_of(const Ordering& ordering) const;
    bool may_have_deadlines() const { return plan_->deadline_count > 0 || !plan_->watched.empty(); }
    // Returns whether the ordering can be a deadline only through the expected end of a running action.
    bool is_on_estimate(const Ordering& ordering) const {
        return ordering.is_precedence() && !task_->is_timed(ordering.after);
    }

    // Both functions call `visit(other, gap, ordering)` for each arc. The ordering is null for a duration.
    template <class Visit>
    void for_each_predecessor(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    template <class Visit>
    void for_each_successor(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    // Visits the orderings into the start that were added for a resource.
    template <class Visit>
    void for_each_added_before(Timepoint start, const Visit& visit) const {
        for_each_in(added_entering_, start, visit);
    }

    void set(Timepoint timepoint, Standing standing, Time time);
    // Marks the step's start as fixed, and its other events as expected.
    void release(StepId step, model::Interval planned);
    // Moves the event's deadlines past the windows that close before `time`. Its conditions must be sure to hold then.
    void leave_windows_before(EventId event, Time time);
    // `set_planned` and `add` change nothing and return false if the network would then have no schedule.
    bool set_planned(StepId step, Time duration);
    bool add(const Ordering& ordering);
    void remove(const Ordering& ordering);
    // Makes in advance the pass over the plan that the first `set_planned` or `add` would otherwise need.
    void prepare_for_changes();

    // Returns the timepoints whose standing, time or arcs have changed since the caller last cleared the list.
    std::vector<Timepoint>& changed() { return changed_; }

    void transfer(Archive& archive);

private:
    using Added = std::multimap<Timepoint, Ordering>;

    template <class Visit>
    static void for_each_in(const Added& added, Timepoint timepoint, const Visit& visit) {
        for (auto [entry, last] = added.equal_range(timepoint); entry != last; ++entry) {
            visit(entry->second);
        }
    }
    // Visits all arcs from the timepoint, including arcs into timepoints that are not pending.
    template <class Visit>
    void for_each_arc_from(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    // Returns the gap of the arc from one end of a span to the other.
    Time gap_from(Timepoint event, Lengths lengths) const;
    // An end has an arc back to its start only if some ordering can delay that end.
    bool has_arc_to_partner(Timepoint event) const {
        return task_->is_start(event) || (task_->is_end(event) && !index_->entering(event).empty());
    }
    bool is_in_force(Timepoint before, Time gap) const { return gap >= Time() || !horizon_.is_beyond(before); }
    static Timepoint partner(Timepoint event) { return Timepoint(event.index() ^ 1U); }
    Timepoint next_same_literal(EventId literal, Time time) const;
    void settle_helpers_after(Timepoint timepoint);
    void unsettle_helpers_after(Timepoint timepoint);
    bool would_close_cycle(Timepoint before, Timepoint after, Time gap);

    const model::Task* task_;
    const DispatchPlan* plan_;
    const partialize::OrderingIndex* index_;
    IdVector<Timepoint, Standing> standings_;
    IdVector<Timepoint, Time> times_;
    IdVector<Timepoint, std::uint32_t> unsettled_before_;  // Each helper's unsettled predecessors. Empty if no helpers.
    IdVector<StepId, Time> planned_;
    IdVector<StepId, Time> lengths_;
    std::map<const Ordering*, Timepoint> later_limits_;
    Added added_leaving_;
    Added added_entering_;
    IdVector<Timepoint, stn::Component> components_;     // Strong components of the plan's arcs, in topological order.
    std::multiset<stn::Component> added_against_order_;  // The source of each added arc that goes against that order.
    RigidHorizon horizon_;
    std::vector<Timepoint> changed_;
};

using Standing = RunNetwork::Standing;

template <class Visit>
void RunNetwork::for_each_predecessor(Timepoint timepoint, Lengths lengths, const Visit& visit) const {
    if (!is_pending(timepoint)) {
        return;
    }
    for (const Ordering& ordering : index_->entering(timepoint)) {
        if (is_in_force(ordering.before, ordering.gap)) {
            visit(ordering.before, ordering.gap, &ordering);
        }
    }
    for_each_in(added_entering_, timepoint, [&](const Ordering& added) { visit(added.before, added.gap, &added); });
    if (has_arc_to_partner(partner(timepoint)) &&
        (task_->is_end(timepoint) || !horizon_.is_beyond(partner(timepoint)))) {
        visit(partner(timepoint), gap_from(partner(timepoint), lengths), static_cast<const Ordering*>(nullptr));
    }
}

template <class Visit>
void RunNetwork::for_each_successor(Timepoint timepoint, Lengths lengths, const Visit& visit) const {
    for_each_arc_from(timepoint, lengths, [&](Timepoint next, Time gap, const Ordering* ordering) {
        if (is_pending(next) && is_in_force(timepoint, gap)) {
            visit(next, gap, ordering);
        }
    });
}

template <class Visit>
void RunNetwork::for_each_arc_from(Timepoint timepoint, Lengths lengths, const Visit& visit) const {
    for (const Ordering& ordering : index_->leaving(timepoint)) {
        visit(ordering.after, ordering.gap, &ordering);
    }
    for_each_in(added_leaving_, timepoint, [&](const Ordering& added) { visit(added.after, added.gap, &added); });
    if (has_arc_to_partner(timepoint)) {
        visit(partner(timepoint), gap_from(timepoint, lengths), static_cast<const Ordering*>(nullptr));
    }
}

}  // namespace leeway::dispatcher
