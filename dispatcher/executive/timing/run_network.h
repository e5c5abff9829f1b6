#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/timing/derived_edges.h"
#include "leeway/dispatcher/executive/timing/guards.h"
#include "leeway/dispatcher/executive/timing/rigid_horizon.h"
#include "leeway/support/indirect.h"

namespace leeway::dispatcher {

class Archive;

// The minimal dispatchable network that a run is dispatched from, and what has happened in it. Every end is a
// contingent link: it is observed, and no edge is left out on the strength of a planned duration. Guards, windows, the
// waits of a controllable plan and latest times are all read from these edges, and an event updates its neighbours.
//
// An *arc* is an ordering or a duration as a lower bound on a pending timepoint. An ordering into a timepoint whose
// time is known is not an arc, but a deadline. A *helper* is a timepoint that belongs to no event: it stands between
// many predecessors and many successors, which would otherwise need an edge for each pair.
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

    RunNetwork(const model::Task& task, const DispatchPlan& plan);
    // Takes in the steps that the same task and plan have gained with their last extension.
    void grow() { add_part(PlanPart(*task_, *plan_, plan_->sizes_before_extensions.size())); }

    const model::Task& task() const { return *task_; }
    const OrderedPlan& plan() const { return plan_->ordered; }
    const NetworkEdges& edges() const { return *edges_; }
    const Guards& guards() const { return guards_; }
    const RigidHorizon& horizon() const { return horizon_; }
    Standing standing(Timepoint timepoint) const { return standings_[timepoint]; }
    bool is_pending(Timepoint timepoint) const { return standings_[timepoint] == Standing::pending; }
    bool is_fixed(Timepoint timepoint) const { return standings_[timepoint] == Standing::fixed; }
    // Returns whether the timepoint has a known time: it is fixed, or a helper with only settled predecessors. A
    // resource's helpers form a chain as long as the plan, and a backward search can stop at a settled helper.
    bool is_settled(Timepoint timepoint) const {
        return is_fixed(timepoint) || (plan().is_helper(timepoint) && unsettled_before_[number_of(timepoint)] == 0);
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
        return horizon_.has_events_beyond(start) ? std::max(times_[start], reference(start)) : times_[start];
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
    // Returns the name of the job whose due time bounds this helper; null for any other timepoint.
    const std::string* job_ending_at(Timepoint point) const {
        const auto found = plan().is_helper(point) ? plan_->job_ends.find(number_of(point)) : plan_->job_ends.end();
        return found == plan_->job_ends.end() ? nullptr : &found->second;
    }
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
        if (!edges_->added().empty()) {
            edges_->for_each_into(start, [&](const NetworkEdges::Arc& arc) {
                if (arc.kind == NetworkEdges::Kind::added) {
                    visit(*arc.ordering);
                }
            });
        }
    }

    // Returns the opening of a step whose guards have passed. If that is later than `ready`, the step is listed in
    // `outdated` as soon as an edge that it rests on changes.
    Opening opening(StepId step, Time ready) { return derived_.opening(*this, step, ready); }
    // Returns the same opening, and changes nothing.
    Opening peek_opening(StepId step) const { return derived_.peek_opening(*this, step); }
    // Records a report of the event, or a timed literal's time, for the guards. A release alone is no such report.
    void observe(EventId event, Time time) { guards_.observe(event, time); }

    void set(Timepoint timepoint, Standing standing, Time time);
    // Marks the step's start as fixed, and its other events as expected.
    void release(StepId step, model::Interval planned);
    // Moves the event's deadlines past the windows that close before `time`. Its conditions must be sure to hold then.
    void leave_windows_before(EventId event, Time time);
    // `set_planned` and `add` change nothing and return false if the network would then have no schedule.
    bool set_planned(StepId step, Time duration);
    bool add(const Ordering& ordering);
    void remove(const Ordering& ordering);
    void set_chosen_waits(NetworkEdges::WaitsByStep waits);
    // Makes in advance the pass over the plan that the first `set_planned` or `add` would otherwise need.
    void prepare_for_changes() { edges_->prepare_for_changes(); }

    // Three lists that their reader clears: the timepoints whose standing, time or arcs have changed, the groups whose
    // guards have passed, and the steps whose window may now open at another time.
    std::vector<Timepoint>& changed() { return changed_; }
    std::vector<Group>& freed() { return guards_.freed(); }
    std::vector<StepId>& outdated() { return derived_.outdated(); }

    // Returns the waits that have lapsed since the last call.
    std::span<const NetworkEdges::WaitId> take_lapsed_waits();

    void transfer(Archive& archive);

private:
    void add_part(const PlanPart& part);
    std::size_t number_of(Timepoint helper) const { return helper.index() - plan().origin.index() - 1; }
    std::uint32_t& unsettled_before(Timepoint helper) { return unsettled_before_[number_of(helper)]; }
    // Returns the best-case gap of a duration's arc that leaves this event.
    Time best_gap_from(Timepoint event) const;
    template <class Visit>
    void visit_if_in_force(Timepoint before, const NetworkEdges::Arc& arc, Lengths lengths, const Visit& visit) const;
    void note_new_arcs(Timepoint before, Timepoint after);
    Timepoint next_same_literal(EventId literal, Time time) const;
    void settle_helpers_after(Timepoint timepoint);
    bool count_settled_predecessor(Timepoint helper);
    void unsettle_helpers_after(Timepoint timepoint);

    const model::Task* task_;
    const DispatchPlan* plan_;
    Indirect<NetworkEdges> edges_;  // The guards point to it, also after a move.
    Guards guards_;
    DerivedEdges derived_;
    IdVector<Timepoint, Standing> standings_;
    IdVector<Timepoint, Time> times_;
    std::vector<std::uint32_t> unsettled_before_;  // Each helper's unsettled predecessors.
    IdVector<StepId, Time> planned_;
    IdVector<StepId, Time> lengths_;
    std::map<OrderingId, Timepoint> later_limits_;
    RigidHorizon horizon_;
    std::size_t lapses_taken_ = 0;
    std::vector<Timepoint> changed_;
};

using Standing = RunNetwork::Standing;

template <class Visit>
void RunNetwork::visit_if_in_force(Timepoint before, const NetworkEdges::Arc& arc, Lengths lengths,
                                   const Visit& visit) const {
    if (arc.is_wait()) {
        return;
    }
    const Time gap = arc.ordering == nullptr && lengths == Lengths::best_case ? best_gap_from(before) : arc.gap;
    if (gap >= Time() || !horizon_.is_beyond(before)) {
        visit(arc.other, gap, arc.ordering);
    }
}

template <class Visit>
void RunNetwork::for_each_predecessor(Timepoint timepoint, Lengths lengths, const Visit& visit) const {
    if (is_pending(timepoint)) {
        edges_->for_each_into(timepoint,
                              [&](const NetworkEdges::Arc& arc) { visit_if_in_force(arc.other, arc, lengths, visit); });
    }
}

template <class Visit>
void RunNetwork::for_each_successor(Timepoint timepoint, Lengths lengths, const Visit& visit) const {
    edges_->for_each_from(timepoint, [&](const NetworkEdges::Arc& arc) {
        if (is_pending(arc.other)) {
            visit_if_in_force(timepoint, arc, lengths, visit);
        }
    });
}

}  // namespace leeway::dispatcher
