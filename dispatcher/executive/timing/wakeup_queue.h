#pragma once

#include <optional>
#include <set>
#include <tuple>

#include "leeway/dispatcher/executive/timing/guards.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

// When to check each free group again: at a time, at an event, or when a fact or fluent changes.
// A needless check is harmless.
class WakeupQueue {
public:
    explicit WakeupQueue(std::size_t group_count) : due_(group_count, Time::max()) {}
    void resize(std::size_t group_count) { due_.resize(group_count, Time::max()); }

    // Schedules a check. Among groups that are due at the same time, the earliest `latest_start` goes first.
    void schedule(Group group, Time time, Time latest_start, StepId first_step);
    std::optional<Group> take_due(Time now);
    std::optional<Time> next_time() const;
    std::optional<Time> time_of(Group group) const;

    void await(EventId event, Group group) { awaiting_event_.emplace(event, group); }
    void await(model::Variable variable, Group group) { awaiting_change_.emplace(variable, group); }
    // Moves the groups that await the event, or a change that it makes, to `woken`.
    void wake(const model::Task& task, EventId event, std::vector<Group>& woken);
    void wake(model::Variable variable, std::vector<Group>& woken);

    void transfer(Archive& archive, const Guards& guards);

private:
    void drop_stale();

    IdVector<Group, Time> due_;
    MinHeap<std::tuple<Time, Time, StepId, Group>> queue_;
    std::set<std::pair<EventId, Group>> awaiting_event_;
    std::set<std::pair<model::Variable, Group>> awaiting_change_;
};

}  // namespace leeway::dispatcher
