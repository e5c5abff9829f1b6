#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/timing/network_edges.h"
#include "leeway/stn/strong_components.h"

namespace leeway::dispatcher {

class Archive;

// The starts that are released together. Nearly always one; several if each supports another's invariant.
using Group = stn::Component;

// Counts, for each start of a `RunNetwork`, the edges whose events have still to be observed. Those edges hold whatever
// the durations. An event *passes* once it is observed and all its predecessors have passed, so an end that comes too
// early frees no step too soon. A group is *free* once its guards have passed. An observation visits only the edges
// that it passes.
class Guards {
public:
    // Begins with no group. `edges` must outlive the guards.
    Guards(const model::Task& task, const DispatchPlan& plan, const NetworkEdges& edges);
    // Takes in a part whose edges have just been added.
    void add_part(const PlanPart& part);

    // Returns the groups that have become free since the caller last cleared the list.
    std::vector<Group>& freed() { return freed_; }
    // Records that the event has happened. Later calls for the same event are ignored.
    void observe(EventId event, Time time);
    bool is_observed(EventId event) const { return is_observed_[event]; }

    Group group_of(StepId step) const { return groups_.component_of[model::start_of(step)]; }
    Group group_of(Timepoint timepoint) const { return groups_.component_of[timepoint]; }
    std::size_t group_count() const { return groups_.members.size(); }
    StepId first_step(Group group) const;
    void list_steps(Group group, std::vector<StepId>& steps) const;
    void list_successors(Group group, std::vector<Group>& successors) const;
    // Returns a key that sorts all groups in topological order.
    std::pair<Time, Group> rank(Group group) const { return {(*earliest_)[groups_.members[group].front()], group}; }

    // Erases the candidates that others imply. Each is an ordering into one timepoint, which need not exist yet. The
    // search is bounded, so some that are implied may stay.
    void drop_implied(std::vector<Ordering>& candidates) const;

    // Calls `visit(members)` for each group, in a topological order that keeps the timed literals in order and
    // otherwise follows `time_of`. Takes a pass over the plan.
    void visit_in_order(const std::function<Time(Timepoint)>& time_of,
                        const std::function<void(std::span<const Timepoint>)>& visit) const;

    bool is_free(Group group) const { return states_[group].unmet == 0; }
    // Returns whether the timepoint and all its predecessors have been observed.
    bool has_passed(Timepoint point) const { return has_passed(group_of(point)); }
    // Returns the time of the group's last guard, plus the gap.
    Time ready_time(Group group) const { return states_[group].ready; }
    // Returns an ordering that still holds the group back, traced back to an event that has not been observed.
    Ordering first_unmet(Group group) const;
    // Returns whether some start waits only for the timed literals from `first_literal` on.
    bool would_be_freed_by_literals(std::size_t first_literal) const;

    void transfer(Archive& archive);
    void transfer_group(Archive& archive, Group& group) const;
    bool is_kept(const Archive& archive, Group group) const;

private:
    struct State {
        std::uint32_t unmet = 0;       // Arcs from other groups that have not passed.
        std::uint32_t unobserved = 0;  // The group's own events that have not been observed.
        Time ready;
    };

    template <class Visit>
    void for_each_arc(Group group, const Visit& visit) const;
    void add_groups(const PlanPart& part);
    void raise_ready(Group group, Time time);
    bool has_start(Group group) const { return first_step(group).valid(); }
    bool has_passed(Group group) const { return states_[group].unmet == 0 && states_[group].unobserved == 0; }
    void pass(Group first);

    const model::Task* task_;
    const OrderedPlan* plan_;
    const IdVector<Timepoint, Time>* earliest_;
    const NetworkEdges* edges_;
    stn::StrongComponents groups_;
    IdVector<Group, State> states_;
    IdVector<EventId, bool> is_observed_;
    std::vector<Group> freed_;
    std::vector<Group> passing_;
};

}  // namespace leeway::dispatcher
