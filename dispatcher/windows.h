#pragma once

#include <optional>
#include <vector>

#include "leeway/dispatcher/dispatch_plan.h"
#include "leeway/dispatcher/run_record.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {

// When each pending event may happen, given what has happened. Pending steps are taken to last as planned, and one
// under way to end when expected, but not before now.
//
// These are the windows that a minimal dispatchable network gives while every duration is exact. Its edges have the
// planned durations folded in, and go stale at the first real end; so the same edges are found here when they are
// needed, from the plan's own constraints, by searches that stop where an undominated edge would.
class Windows {
public:
    struct Opening {
        Time time;
        // With `is_blocked`, an event that has to happen first. Otherwise the running end, if any, that sets `time`.
        EventId cause;
        bool is_blocked = false;
    };

    Windows(const pddl::Task& task, const DispatchPlan& plan, const partialize::OrderingIndex& index,
            const RunRecord& record);

    // For a step whose guards have passed.
    Opening opening(StepId step);

    // Latest times come back from deadlines, and do not move when something is late. Time::max() if there is none.
    Time latest_start(StepId step) const { return latest_[pddl::start_of(step)]; }
    Time latest_end(StepId step) const;
    // The step's expected end is now a deadline for all that must precede it.
    void on_expected_end(StepId step);

    // The earliest time of every timepoint. A pass over the plan, for when somebody asks.
    IdVector<Timepoint, Time> project(Time now) const;

private:
    void look_back(Timepoint timepoint, Time lead, Opening& opening);
    // Nothing while the event is pending; for the end of a step under way, when it is expected.
    std::optional<Time> known_time(Timepoint timepoint) const;
    const StepRecord* record_of(Timepoint timepoint) const;
    template <class Visit>
    void for_each_predecessor(Timepoint timepoint, const Visit& visit) const;

    const pddl::Task* task_;
    const OrderedPlan* plan_;
    const partialize::OrderingIndex* index_;
    const RunRecord* record_;
    IdVector<Timepoint, Time> latest_;
    IdVector<Timepoint, Time> lead_;  // How long before the searching start; Time::min() between searches.
    std::vector<Timepoint> reached_;
};

}  // namespace leeway::dispatcher
