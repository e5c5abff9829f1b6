#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::sim {

using model::EventId;
using model::StepId;
using stn::Time;

// A time by which some events have to happen.
struct Deadline {
    std::string description;
    std::vector<EventId> events;
    Time due;
    EventId since;  // If valid, `due` counts from this event.
};

// Analyses the finished runs of a plan. The task and the plan must outlive it. Threads may share it.
class RunAnalyzer {
public:
    RunAnalyzer(const model::Task& task, const dispatcher::DispatchPlan& plan);

    // Returns the deadlines of timed literals, constraints and the configuration, earliest first, then maximum gaps.
    const std::vector<Deadline>& deadlines() const { return deadlines_; }
    // Returns whether the run missed the deadline. An event that never happened is a miss, unless the run succeeded
    // (with a new plan that does not need it).
    bool is_missed(const Deadline& deadline, const dispatcher::RunRecord& run) const;
    // Returns the original plan's steps on the chain of waits that led to the last end, latest first.
    std::vector<StepId> find_critical_steps(const dispatcher::RunRecord& run) const;

private:
    std::optional<Time> time_of(EventId event, const dispatcher::RunRecord& run) const;
    StepId find_cause(StepId step, const dispatcher::RunRecord& run) const;
    template <class Visit>
    void for_each_event_before(const partialize::Ordering& ordering, const Visit& visit) const;

    const model::Task* task_;
    const dispatcher::DispatchPlan* plan_;
    partialize::OrderingIndex index_;
    std::vector<Deadline> deadlines_;
};

}  // namespace leeway::sim
