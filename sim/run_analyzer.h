#pragma once

#include <optional>
#include <string>
#include <utility>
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
    // The due times of jobs are not among them.
    const std::vector<Deadline>& deadlines() const { return deadlines_; }
    // Returns whether the run missed the deadline. An event that never happened is a miss, unless the run succeeded
    // (with a new plan that does not need it).
    bool is_missed(const Deadline& deadline, const dispatcher::RunRecord& run) const;
    // Returns the original plan's steps on the chain of waits that led to the last end, latest first.
    std::vector<StepId> find_critical_steps(const dispatcher::RunRecord& run) const;
    // Returns nothing if the event has not happened, or its attempt has failed.
    std::optional<Time> time_of(EventId event, const dispatcher::RunRecord& run) const;
    const model::Task& task() const { return *task_; }

private:
    friend class CriticalPaths;

    template <class Visit>
    void for_each_event_before(const partialize::Ordering& ordering, const Visit& visit) const;

    const model::Task* task_;
    const dispatcher::DispatchPlan* plan_;
    partialize::OrderingIndex index_;
    std::vector<Deadline> deadlines_;
};

// A step on a critical path.
struct CriticalLink {
    StepId step;
    StepId waiter;            // The step that waited for it; invalid for the last of the path.
    model::Variable through;  // The fact or level that made it wait, if any did.
};

// Finds the chains of waits in one finished run. The analyzer and the record must outlive it.
class CriticalPaths {
public:
    CriticalPaths(const RunAnalyzer& analyzer, const dispatcher::RunRecord& run);

    // Returns the chain that led to the step, latest first, without the steps that were over by `since`.
    std::vector<CriticalLink> to(StepId last, Time since);

private:
    std::pair<StepId, std::optional<Time>> find_event(stn::Timepoint point) const;
    CriticalLink find_cause(StepId step);
    CriticalLink find_last_user(StepId step, Time start);

    const RunAnalyzer* analyzer_;
    const dispatcher::RunRecord* run_;
    Time slack_;
    std::vector<std::pair<Time, StepId>> ends_;  // Sorted when it is first needed.
};

// Returns an invalid id if no step has ended.
StepId last_to_end(const dispatcher::RunRecord& run);

}  // namespace leeway::sim
