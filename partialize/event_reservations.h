#pragma once

#include <optional>
#include <set>
#include <tuple>

#include "leeway/partialize/ordered_plan.h"

namespace leeway::partialize {

// Events at the times when they are due, so that others can keep clear of those they conflict with.
// The timed literals are in it from the beginning.
class EventReservations {
public:
    struct Booking {
        EventId event;
        Time time;
        pddl::Access access;  // Of the event that asked.
    };

    explicit EventReservations(const pddl::Task& task);

    void book(EventId event, Time time);
    void cancel(EventId event, Time time);

    // A booking, not of the event's own step, that conflicts with it and is less than `gap` from `time`.
    std::optional<Booking> find_clash(EventId event, Time time, Time gap) const;

private:
    using Entry = std::tuple<pddl::Use, Time, EventId>;
    using SetId = Id<struct SetTag>;

    template <class Visit>
    void for_each_entry(EventId event, Time time, const Visit& visit);

    const pddl::Task* task_;
    IdVector<pddl::Variable, pddl::Uses> contested_;  // The uses that some use of the variable conflicts with.
    IdVector<pddl::Variable, SetId> sets_;            // Most variables are never booked, and have none.
    IdVector<SetId, std::set<Entry>> entries_;
};

}  // namespace leeway::partialize
