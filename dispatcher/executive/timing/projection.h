#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/status.h"
#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

// The earliest and latest time of every timepoint, and what sets the earliest. Building it takes a pass over the plan,
// so it is built only on request.
class Projection {
public:
    using Openings = std::span<const std::pair<StepId, Time>>;  // The times for which pending steps are known to wait.

    // Projects the earliest schedule that keeps every arc.
    Projection(const model::Task& task, const RunNetwork& network, RunNetwork::Lengths lengths, Time now);
    // Projects the releases that the executive makes if everything takes its expected time. It does not wait for a
    // step that need not begin first, so a hold or back-off of such a step delays no other, even if an arc then breaks.
    Projection(const model::Task& task, const RunNetwork& network, Time now, Openings openings);

    Time earliest(Timepoint timepoint) const { return earliest_[timepoint]; }
    // Returns the last end; invalid if the plan is empty.
    EventId last_end() const { return last_end_; }
    // Returns the slack of an event that is not fixed.
    Status::Slack slack(Timepoint timepoint) const;
    // Returns the window of a pending step.
    Status::Window window(StepId step) const;
    // Returns the timepoint that sets this timepoint's earliest time; invalid if none does.
    Timepoint pushed_by(Timepoint timepoint) const { return pushes_[timepoint].from; }
    // Returns the timepoint itself or, for a helper, the event that sets its time.
    Timepoint last_event_to(Timepoint timepoint) const;
    Chain chain_to(Timepoint timepoint, std::size_t max_links) const;

private:
    struct Push {
        Timepoint from;
        bool is_wait = false;
        const Ordering* ordering = nullptr;
    };

    // A wait as an arc: the start `to` comes at least `gap` after `from`.
    struct WaitArc {
        Timepoint from;
        Timepoint to;
        Time gap;
    };

    void find_earliest();
    bool add_holds(Openings openings);
    Rows<Timepoint, WaitArc> list_wait_arcs() const;
    std::optional<WaitArc> arc_of(StepId step, const Wait& wait) const;
    Time kept_gap(Time gap, const Ordering* ordering) const;
    Time release_for(Timepoint event, Time time) const;
    void find_latest();
    IdVector<Timepoint, Time> spread_back(const IdVector<Timepoint, Time>& limits, bool with_waits) const;
    std::string explain(Timepoint timepoint) const;
    std::string explain_unpushed(Timepoint timepoint) const;

    const model::Task* task_;
    const RunNetwork* network_;
    RunNetwork::Lengths lengths_;
    Time now_;
    bool follows_releases_ = false;  // Set by the second constructor.
    bool keeps_waits_ = false;
    IdVector<Timepoint, Time> earliest_;
    IdVector<Timepoint, Push> pushes_;
    IdVector<Timepoint, Time> latest_for_deadlines_;
    IdVector<Timepoint, Time> latest_for_end_;
    EventId last_end_;
};

}  // namespace leeway::dispatcher
