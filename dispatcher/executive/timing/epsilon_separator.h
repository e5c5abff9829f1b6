#pragma once

#include <optional>
#include <span>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/dispatcher/executive/timing/last_access_times.h"
#include "leeway/partialize/event_reservations.h"

namespace leeway::dispatcher {

// Gives events the times that they have in the executed plan: as early as can be, and never on top of an event that
// they conflict with, ordered or not.
class EpsilonSeparator {
public:
    EpsilonSeparator(const pddl::Task& task, Time separation);

    // Forgets all that was recorded and expected.
    void change_task(const pddl::Task& task) { *this = EpsilonSeparator(task, separation_); }

    // For steps that start together, not before `earliest`. Their expected ends keep clear too, since an end cannot
    // be moved later without falsifying a duration. The gap shrinks if `latest` could not be kept otherwise.
    Time stamp_release(std::span<const StepId> steps, std::span<const Time> durations, Time earliest,
                       Time latest) const;
    // For an end that was reported at `time`: that, or just after a conflicting event that it fell on.
    Time stamp_end(StepId step, Time time) const;
    // A timed literal, not yet recorded, that the end would fall on.
    std::optional<Time> clashing_literal(StepId step, Time stamp) const;

    // A place in the queue for a start that has to wait until `stamp`. Without it, each of a thousand starts that
    // conflict would be looked at again for each one before it.
    Time reserve(StepId step, Time stamp);

    void record(EventId event, Time stamp) { past_.record(event, stamp); }
    void confirm(EventId event, Time stamp) { past_.confirm(event, stamp); }
    // Returns the time at which news of this moment counts.
    Time stamp_news(pddl::Variable variable, Time now) { return past_.record_news(variable, now); }
    void expect(EventId event, Time time) { ahead_.book(event, time); }
    void cancel_expected(EventId event, Time time) { ahead_.cancel(event, time); }

private:
    Time first_clear(std::span<const StepId> steps, std::span<const Time> durations, Time earliest, Time gap) const;

    const pddl::Task* task_;
    Time separation_;
    Time nudge_;
    LastAccessTimes past_;
    std::optional<LastAccessTimes> reserved_;
    partialize::EventReservations ahead_;
    partialize::EventReservations literals_;
};

}  // namespace leeway::dispatcher
