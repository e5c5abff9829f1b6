#pragma once

#include <map>
#include <optional>
#include <set>
#include <tuple>

#include "leeway/dispatcher/executive/timing/epsilon_separator.h"
#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/model/growth.h"
#include "leeway/model/schedule.h"

namespace leeway::dispatcher {

// Timers for the points inside running actions. No robot reports these points, so they happen by the clock: at their
// offset from the action's start, or from its expected end.
class IntermediateEventTimers {
public:
    struct Due {
        Time time;
        EventId event;
    };

    IntermediateEventTimers(const model::Task& task, EpsilonSeparator& separator, RunNetwork& network)
        : task_(&task), separator_(&separator), network_(&network) {}

    // Sets the timers of a step that has begun.
    void start(StepId step, model::Interval interval);
    // Moves the points, still to come, that count from the step's end.
    void expect_end(StepId step, Time end);

    // Registers the timers again. Call it after the separator and the network have been rebuilt.
    void change_task(const model::Task& task, const model::Renumbering& renumbering);

    std::optional<Due> next() const;
    void remove(EventId event);
    // Removes the step's remaining timers, and returns their events in order.
    std::vector<EventId> take_all(StepId step);

    void transfer(Archive& archive);

private:
    // Time, rank and event. At one instant, an inner interval closes before a point happens, and opens after it.
    using Entry = std::tuple<Time, int, EventId>;

    Entry entry(EventId event, Time time) const;
    void add(EventId event, Time time);

    const model::Task* task_;
    EpsilonSeparator* separator_;
    RunNetwork* network_;
    std::set<Entry> queue_;
    std::map<EventId, Time> times_;
};

}  // namespace leeway::dispatcher
