#pragma once

#include <array>
#include <optional>
#include <span>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/partialize/event_reservations.h"

namespace leeway::dispatcher {

class Archive;

// When each fact and fluent was last used in each way, so that a new event can be stamped after those that it
// conflicts with. The order of the stamps is then the order in which the events were applied.
class LastAccessTimes {
public:
    explicit LastAccessTimes(const model::Task& task) : task_(&task) { grow(); }
    // Takes in the variables that the task has gained in place.
    void grow();

    void record(EventId event, Time time);
    // Records that the event is known to have happened, and not just to have been released.
    void confirm(EventId event, Time time);
    // Returns the timestamp for news that is measured now: not before any confirmed event that has used the variable,
    // even one stamped ahead of the clock. From then on, no event that uses the variable is stamped earlier.
    Time record_news(model::Variable variable, Time now);
    // Returns the event's earliest timestamp: `gap` after each event that it conflicts with, and not before an event
    // that it interacts with through an invariant.
    Time earliest(EventId event, Time gap) const;

    void transfer(Archive& archive);

private:
    const model::Task* task_;
    IdVector<model::Variable, std::array<Time, model::all_uses.size()>> last_;
    IdVector<model::Variable, Time> last_confirmed_;
    IdVector<model::Variable, Time> last_news_;  // Empty until there is news.
};

// Gives events their timestamps in the executed plan: as early as possible, and never at the same time as an event that
// they conflict with, ordered or not.
class EpsilonSeparator {
public:
    EpsilonSeparator(const model::Task& task, Time separation);

    // Forgets all that was recorded and expected.
    void change_task(const model::Task& task) { *this = EpsilonSeparator(task, separation_); }
    // Takes in the steps from `first` on, which the task has gained in place.
    void grow(StepId first);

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

    void transfer(Archive& archive);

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
