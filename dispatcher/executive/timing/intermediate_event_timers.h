#pragma once

#include <map>
#include <optional>
#include <set>
#include <tuple>

#include "leeway/dispatcher/executive/timing/epsilon_separator.h"
#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/pddl/remainder.h"
#include "leeway/pddl/schedule.h"

namespace leeway::dispatcher {

// The points inside running actions. No robot reports them, so they are taken to happen by the clock: at their offset
// from the action's start, or from its expected end.
class IntermediateEventTimers {
public:
    struct Due {
        Time time;
        EventId event;
    };

    IntermediateEventTimers(const pddl::Task& task, EpsilonSeparator& separator, RunNetwork& network)
        : task_(&task), separator_(&separator), network_(&network) {}

    // For a step that has begun.
    void start(StepId step, pddl::Interval interval);
    // Moves the points, still to come, that count from the step's end.
    void expect_end(StepId step, Time end);

    // After the stamper and the network have been built anew.
    void change_task(const pddl::Task& task, const pddl::Renumbering& renumbering);

    std::optional<Due> next() const;
    void remove(EventId event);
    // Those of the step that are still to come, in order.
    std::vector<EventId> take_all(StepId step);

private:
    // At one instant a stretch closes before a point happens, and opens after.
    using Entry = std::tuple<Time, int, EventId>;

    Entry entry(EventId event, Time time) const;
    void add(EventId event, Time time);

    const pddl::Task* task_;
    EpsilonSeparator* separator_;
    RunNetwork* network_;
    std::set<Entry> queue_;
    std::map<EventId, Time> times_;
};

}  // namespace leeway::dispatcher
