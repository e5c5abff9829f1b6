#pragma once

#include <optional>
#include <span>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/executive/timing/last_access_times.h"
#include "leeway/partialize/event_reservations.h"

namespace leeway::dispatcher {

// Gives events their timestamps in the executed plan: as early as possible, and never at the same time as an event that
// they conflict with, ordered or not.
class EpsilonSeparator {
public:
    EpsilonSeparator(const model::Task& task, Time separation);

    // Forgets all that was recorded and expected.
    void change_task(const model::Task& task) { *this = EpsilonSeparator(task, separation_); }

    // Returns the timestamp, not before `earliest`, for steps that start together. Their expected ends avoid conflicts
    // too, since moving an end would falsify a duration. The gap shrinks if `latest` could not be kept otherwise.
    Time stamp_release(std::span<const StepId> steps, std::span<const Time> durations, Time earliest,
                       Time latest) const;
    // Returns the timestamp of an end reported at `time`: that time, or just after a conflicting event at that time.
    Time stamp_end(StepId step, Time time) const;
    // Returns the time of a conflicting timed literal, not yet recorded, that would coincide with the end.
    std::optional<Time> clashing_literal(StepId step, Time stamp) const;

    // Reserves a time slot for a start that must wait until `stamp`. Without slots, each of a thousand conflicting
    // starts would be checked again for each start before it.
    Time reserve(StepId step, Time stamp);

    void record(EventId event, Time stamp) { past_.record(event, stamp); }
    void confirm(EventId event, Time stamp) { past_.confirm(event, stamp); }
    // Returns the timestamp for news that is measured now.
    Time stamp_news(model::Variable variable, Time now) { return past_.record_news(variable, now); }
    void expect(EventId event, Time time) { ahead_.book(event, time); }
    void cancel_expected(EventId event, Time time) { ahead_.cancel(event, time); }

private:
    Time first_clear(std::span<const StepId> steps, std::span<const Time> durations, Time earliest, Time gap) const;

    const model::Task* task_;
    Time separation_;
    Time nudge_;
    LastAccessTimes past_;
    std::optional<LastAccessTimes> reserved_;
    partialize::EventReservations ahead_;
    partialize::EventReservations literals_;
};

}  // namespace leeway::dispatcher
