#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "leeway/dispatcher/executive/timing/rigid_horizon.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {

// The plan's constraints as they stand in a run: what has happened, what is expected, how long pending steps take,
// and the orderings that readings have called for.
//
// Its arcs are the lower bounds on pending timepoints, and never form a positive cycle. An ordering into a timepoint
// whose time is known pushes nothing; it is a deadline instead.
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
        luckiest,  // Whatever its declared bounds allow that delays others least.
    };

    RunNetwork(const pddl::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index);

    const OrderedPlan& plan() const { return plan_->ordered; }
    const partialize::OrderingIndex& index() const { return *index_; }
    Standing standing(Timepoint timepoint) const { return standings_[timepoint]; }
    bool is_pending(Timepoint timepoint) const { return standings_[timepoint] == Standing::pending; }
    bool is_fixed(Timepoint timepoint) const { return standings_[timepoint] == Standing::fixed; }
    // Whether it is fixed, or a helper that follows only what is settled, and so has a time. A resource's helpers form
    // a chain as long as the plan, which no search back need follow beyond such a one.
    bool is_settled(Timepoint timepoint) const {
        return is_fixed(timepoint) || (plan().is_helper(timepoint) && unsettled_before_[timepoint] == 0);
    }
    // Of a pending start, the time before which it is not to be released.
    Time time(Timepoint timepoint) const { return times_[timepoint]; }
    // Whether it could come at any moment, and so cannot come before now.
    bool is_pushed_by_clock(Timepoint timepoint) const;
    // Its lower bound, arcs aside; Time::min() if it has none.
    Time floor(Timepoint timepoint, Time now) const;
    // Its time in one schedule of the plan. Searches that go by the difference to this seldom visit a point twice.
    Time reference(Timepoint timepoint) const { return plan_->windows.earliest[timepoint]; }
    // Of a pending start, the time before which it is not to be released, whatever its arcs. What is beyond the horizon
    // pulls on it as it does in the reference schedule.
    Time not_before(Timepoint start) const {
        const bool is_pulled = task_->has_flows() && horizon_.has_events_beyond(components_[start]);
        return is_pulled ? std::max(times_[start], reference(start)) : times_[start];
    }
    // As the plan has it, and as readings have made it.
    Time plan_duration(StepId step) const { return plan_->planned[step]; }
    Time planned(StepId step) const { return planned_[step]; }
    bool is_stretched_end(Timepoint timepoint) const {
        const StepId step = pddl::step_of(timepoint);
        return task_->is_end(timepoint) && !task_->is_inner(timepoint) && is_pending(timepoint) &&
               planned(step) > plan_duration(step);
    }
    // The planned duration, brought within the declared bounds.
    Time length(StepId span) const { return lengths_[span]; }

    // The latest time for `ordering.before`, if the ordering is a deadline now.
    std::optional<Time> deadline(const Ordering& ordering) const;
    // What sets that time: `ordering.after`, unless that has closed a window and the step has taken a later one. It is
    // then the timed literal that closes this one; invalid if none does.
    Timepoint limit_of(const Ordering& ordering) const;
    bool may_have_deadlines() const { return plan_->deadline_count > 0 || !plan_->watched.empty(); }
    // Whether it is a deadline only because a running action is expected to end then.
    bool is_on_estimate(const Ordering& ordering) const {
        return ordering.is_precedence() && !task_->is_timed(ordering.after);
    }

    // These call `visit(other, gap, ordering)` for each arc. The ordering is null for a duration.
    template <class Visit>
    void for_each_predecessor(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    template <class Visit>
    void for_each_successor(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    // Those that were added for a resource.
    template <class Visit>
    void for_each_added_before(Timepoint start, const Visit& visit) const {
        for_each_in(added_entering_, start, visit);
    }

    void set(Timepoint timepoint, Standing standing, Time time);
    // Its start is fixed, and all else of it expected.
    void release(StepId step, pddl::Interval planned);
    // For an event whose conditions hold at this time, or are sure to. The windows that close before are left behind.
    void leave_windows_before(EventId event, Time time);
    // These two change nothing and return false if the network would then have no schedule.
    bool set_planned(StepId step, Time duration);
    bool add(const Ordering& ordering);
    void remove(const Ordering& ordering);
    // Saves the first of those a pass over the plan.
    void prepare_for_changes();

    // The timepoints whose standing, time or arcs have changed since the list was last cleared.
    std::vector<Timepoint>& changed() { return changed_; }

private:
    using Added = std::multimap<Timepoint, Ordering>;

    template <class Visit>
    static void for_each_in(const Added& added, Timepoint timepoint, const Visit& visit) {
        for (auto [entry, last] = added.equal_range(timepoint); entry != last; ++entry) {
            visit(entry->second);
        }
    }
    // Also those into timepoints that are not pending.
    template <class Visit>
    void for_each_arc_from(Timepoint timepoint, Lengths lengths, const Visit& visit) const;
    // The gap of the arc from one end of a span to the other.
    Time gap_from(Timepoint event, Lengths lengths) const;
    // A start is pushed by its own end only if something else pushes that.
    bool has_arc_to_partner(Timepoint event) const {
        return task_->is_start(event) || (task_->is_end(event) && !index_->entering(event).empty());
    }
    bool is_in_force(Timepoint before, Time gap) const { return gap >= Time() || !horizon_.is_beyond(before); }
    static Timepoint partner(Timepoint event) { return Timepoint(event.index() ^ 1U); }
    Timepoint next_like(EventId literal, Time time) const;
    void settle_helpers_after(Timepoint timepoint);
    void unsettle_helpers_after(Timepoint timepoint);
    bool would_close_cycle(Timepoint before, Timepoint after, Time gap);

    const pddl::Task* task_;
    const DispatchPlan* plan_;
    const partialize::OrderingIndex* index_;
    IdVector<Timepoint, Standing> standings_;
    IdVector<Timepoint, Time> times_;
    IdVector<Timepoint, std::uint32_t> unsettled_before_;  // Of each helper; empty if there is none.
    IdVector<StepId, Time> planned_;
    IdVector<StepId, Time> lengths_;
    std::map<const Ordering*, Timepoint> later_limits_;
    Added added_leaving_;
    Added added_entering_;
    IdVector<Timepoint, stn::Component> components_;     // Of the plan's own arcs, in topological order.
    std::multiset<stn::Component> added_against_order_;  // The source of each added arc that goes against that order.
    RigidHorizon horizon_;
    std::vector<Timepoint> changed_;
};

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
