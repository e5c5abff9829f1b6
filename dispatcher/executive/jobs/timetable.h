#pragma once

#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

class Archive;

// When the events of an open run's work in hand are expected, so that a new job can find gaps among them. The times
// only guide that choice: no release rests on them. They follow delays only at a `refresh`, since following each would
// make an event cost as much as all that comes after it.
class Timetable {
public:
    // Whether a step may be delayed.
    using MayMove = std::function<bool(StepId)>;

    // The network must outlive the timetable.
    explicit Timetable(const RunNetwork& network) : network_(&network) {}

    Time time(Timepoint point, Time now) const;
    // Gives a part that the network has just gained its earliest times.
    void add(const PlanPart& part, Time now);
    // Moves a pending timepoint to `time` at the earliest, and all that must follow. Returns false, and changes
    // nothing, if that would move a step that may not.
    bool delay(Timepoint point, Time time, Time now, const MayMove& may_move);
    // Returns what `delay` would, and changes nothing.
    bool can_delay(Timepoint point, Time time, Time now, const MayMove& may_move);
    // Moves one pending step, and nothing that follows it.
    void start_at(StepId step, Time time);

    // Counts an event that may have outdated the times.
    void note_event() { ++events_; }
    // Refreshes the times if that costs no more than a constant for each event since the last time.
    void refresh_if_cheap(Time now);
    // Computes the earliest times anew, in a few passes over the work in hand.
    void refresh(Time now);

    void transfer(Archive& archive);

private:
    void settle(std::size_t first, Time now);
    void undo();

    const RunNetwork* network_;
    IdVector<Timepoint, Time> times_;
    std::vector<Timepoint> ahead_;  // The timepoints that were not settled at the last refresh, or have come since.
    std::size_t events_ = 0;
    std::vector<std::pair<Timepoint, Time>> moved_;  // The old times of what the last `delay` has moved.
};

}  // namespace leeway::dispatcher
