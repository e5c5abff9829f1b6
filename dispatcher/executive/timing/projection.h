#pragma once

#include "leeway/dispatcher/executive/status.h"
#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

// The earliest and latest time of every timepoint, and what sets the earliest. Building it takes a pass over the plan,
// so it is built only on request.
class Projection {
public:
    // `openings` are the times for which releases are known to wait.
    Projection(const model::Task& task, const RunNetwork& network, RunNetwork::Lengths lengths, Time now,
               std::span<const std::pair<StepId, Time>> openings = {});

    Time earliest(Timepoint timepoint) const { return earliest_[timepoint]; }
    // Returns the last end; invalid if the plan is empty.
    EventId last_end() const { return last_end_; }
    // Returns the slack of an event that is not fixed.
    Status::Slack slack(Timepoint timepoint) const;
    // Returns the timepoint that sets this timepoint's earliest time; invalid if none does.
    Timepoint pushed_by(Timepoint timepoint) const { return pushes_[timepoint].from; }
    // Returns the timepoint itself or, for a helper, the event that sets its time.
    Timepoint last_event_to(Timepoint timepoint) const;
    Chain chain_to(Timepoint timepoint, std::size_t max_links) const;

private:
    struct Push {
        Timepoint from;
        const Ordering* ordering = nullptr;
    };

    void find_earliest(std::span<const std::pair<StepId, Time>> openings);
    IdVector<Timepoint, Time> spread_back(IdVector<Timepoint, Time> latest) const;
    std::string explain(Timepoint timepoint) const;

    const model::Task* task_;
    const RunNetwork* network_;
    RunNetwork::Lengths lengths_;
    Time now_;
    IdVector<Timepoint, Time> earliest_;
    IdVector<Timepoint, Push> pushes_;
    IdVector<Timepoint, Time> latest_for_deadlines_;
    IdVector<Timepoint, Time> latest_for_end_;
    EventId last_end_;
};

}  // namespace leeway::dispatcher
