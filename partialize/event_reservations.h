#pragma once

#include <array>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/support/sorted_set.h"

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
    using Entry = std::pair<Time, EventId>;
    using Table = std::array<SortedSet<Entry>, model::all_uses.size()>;  // One variable's bookings, by use.
    using TableId = Id<struct TableTag>;

    template <class Visit>
    void for_each_contested_use(EventId event, const Visit& visit);
    TableId take_empty_table();

    const model::Task* task_;
    IdVector<model::Variable, model::Uses> contested_;  // The uses that some use of the variable conflicts with.
    IdVector<model::Variable, TableId> table_of_;       // Invalid while the variable has no booking.
    IdVector<TableId, Table> tables_;
    std::vector<TableId> empty_tables_;
};

}  // namespace leeway::partialize
