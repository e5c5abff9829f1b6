#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {

class Archive;

// The starts that are released together. Nearly always one; several if each supports another's invariant.
using Group = stn::Component;

// Tracks the events that must be observed before each start, whatever the durations. An event *passes* once it is
// observed and all its predecessors have passed, so an end that comes too early frees no step too soon. A group is
// *free* once its guards have passed. The cost of an observation is the number of orderings that it passes.
class Guards {
public:
    Guards(const model::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index);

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

    // Calls `visit(members)` for each group, in a topological order that keeps the timed literals in order and
    // otherwise follows `time_of`. Takes a pass over the plan.
    void visit_in_order(const std::function<Time(Timepoint)>& time_of,
                        const std::function<void(std::span<const Timepoint>)>& visit) const;

    bool is_free(Group group) const { return states_[group].unmet == 0; }
    // Returns the time of the group's last guard, plus the gap.
    Time ready_time(Group group) const { return states_[group].ready; }
    // Returns an ordering that still holds the group back, traced back to an event that has not been observed.
    Ordering first_unmet(Group group) const;
    // Returns whether some start waits only for the timed literals from `first_literal` on.
    bool would_be_freed_by_literals(std::size_t first_literal) const;

    void transfer(Archive& archive);
    void transfer_group(Archive& archive, Group& group) const;

private:
    struct State {
        std::uint32_t unmet = 0;       // Arcs from other groups that have not passed.
        std::uint32_t unobserved = 0;  // The group's own events that have not been observed.
        Time ready;
    };

    template <class Visit>
    void for_each_arc(Group group, const Visit& visit) const;
    bool has_start(Group group) const { return first_step(group).valid(); }
    bool has_passed(Group group) const { return states_[group].unmet == 0 && states_[group].unobserved == 0; }
    void pass(Group first);

    const model::Task* task_;
    const OrderedPlan* plan_;
    const IdVector<Timepoint, Time>* earliest_;
    const partialize::OrderingIndex* index_;
    stn::StrongComponents groups_;
    IdVector<Group, State> states_;
    IdVector<EventId, bool> is_observed_;
    std::vector<Group> freed_;
    std::vector<Group> passing_;
};

}  // namespace leeway::dispatcher
