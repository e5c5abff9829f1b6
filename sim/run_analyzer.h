#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::sim {

using pddl::EventId;
using pddl::StepId;
using stn::Time;

// A time by which some events have to happen.
struct Deadline {
    std::string description;
    std::vector<EventId> events;
    Time due;
    EventId since;  // If valid, `due` counts from this event.
};

// What can be said of a plan's runs once they are over. The task and the plan must outlive it. Threads may share it.
class RunAnalyzer {
public:
    RunAnalyzer(const pddl::Task& task, const dispatcher::DispatchPlan& plan);

    // Those of timed literals, of constraints and of the configuration, the earliest first.
    const std::vector<Deadline>& deadlines() const { return deadlines_; }
    // An event that never happened has missed it, unless a new plan succeeded without.
    bool is_missed(const Deadline& deadline, const dispatcher::RunRecord& run) const;
    // The plan's own steps on the chain of waits that led to the last end, from that backwards.
    std::vector<StepId> find_critical_steps(const dispatcher::RunRecord& run) const;

private:
    std::optional<Time> time_of(EventId event, const dispatcher::RunRecord& run) const;
    StepId find_cause(StepId step, const dispatcher::RunRecord& run) const;
    template <class Visit>
    void for_each_event_before(const partialize::Ordering& ordering, const Visit& visit) const;

    const pddl::Task* task_;
    const dispatcher::DispatchPlan* plan_;
    partialize::OrderingIndex index_;
    std::vector<Deadline> deadlines_;
};

}  // namespace leeway::sim
