#pragma once

#include <optional>
#include <set>
#include <tuple>
#include <utility>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// The reserved times of events, used to keep conflicting events apart. Timed literals are reserved from the start.
class EventReservations {
public:
    struct Booking {
        EventId event;
        Time time;
        model::Access access;  // The conflicting access of the event passed to `find_clash`.
    };

    explicit EventReservations(const model::Task& task);
    // Takes in the steps from `first` on, which the task has gained in place. They must be ordered after the booked
    // events that they conflict with.
    void grow(StepId first);

    void book(EventId event, Time time);
    void cancel(EventId event, Time time);

    // Returns a booking that conflicts with `event` and is less than `gap` from `time`. Ignores the event's own step.
    std::optional<Booking> find_clash(EventId event, Time time, Time gap) const;

    // Returns the booked events of steps that may conflict with any event.
    std::set<std::pair<EventId, Time>> step_bookings() const;

private:
    using Entry = std::tuple<model::Use, Time, EventId>;
    using SetId = Id<struct SetTag>;

    template <class Visit>
    void for_each_entry(EventId event, Time time, const Visit& visit);

    const model::Task* task_;
    IdVector<model::Variable, model::Uses> contested_;  // The uses that some use of the variable conflicts with.
    IdVector<model::Variable, SetId> sets_;             // Most variables are never booked, and have no set.
    IdVector<SetId, std::set<Entry>> entries_;
};

}  // namespace leeway::partialize
