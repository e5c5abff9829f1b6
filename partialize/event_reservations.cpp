#include "leeway/partialize/event_reservations.h"

namespace leeway::partialize {

EventReservations::EventReservations(const model::Task& task)
    : task_(&task), contested_(task.variables.size()), sets_(task.variables.size()) {
    for (const EventId event : task.events()) {
        for (const model::Access& access : task.accesses[event]) {
            contested_[access.variable].include(access.uses.conflicting());
        }
    }
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        book(task.timed_event(literal), task.literal_times[literal]);
    }
}

void EventReservations::grow(StepId first) {
    contested_.resize(task_->variables.size());
    sets_.resize(task_->variables.size());
    for (std::size_t index = model::start_of(first).index(); index < 2 * task_->step_count(); ++index) {
        for (const model::Access& access : task_->accesses[EventId(index)]) {
            contested_[access.variable].include(access.uses.conflicting());
        }
    }
}

template <class Visit>
void EventReservations::for_each_entry(EventId event, Time time, const Visit& visit) {
    for (const model::Access& access : task_->accesses[event]) {
        for (const model::Use use : model::all_uses) {
            if (access.uses.has(use) && contested_[access.variable].has(use)) {
                visit(sets_[access.variable], Entry{use, time, event});
            }
        }
    }
}

void EventReservations::book(EventId event, Time time) {
    for_each_entry(event, time, [&](SetId& set, const Entry& entry) {
        set = set.valid() ? set : entries_.add({});
        entries_[set].insert(entry);
    });
}

void EventReservations::cancel(EventId event, Time time) {
    for_each_entry(event, time, [&](SetId set, const Entry& entry) {
        if (set.valid()) {
            entries_[set].erase(entry);
        }
    });
}

std::optional<EventReservations::Booking> EventReservations::find_clash(EventId event, Time time, Time gap) const {
    for (const model::Access& access : task_->accesses[event]) {
        const SetId set = sets_[access.variable];
        if (!set.valid() || entries_[set].empty()) {
            continue;
        }
        const std::set<Entry>& entries = entries_[set];
        for (const model::Use use : model::all_uses) {
            if (!access.uses.conflicting().has(use)) {
                continue;
            }
            const Entry last{use, time + gap, EventId(0)};
            for (auto entry = entries.lower_bound({use, time - gap + stn::one_tick, EventId(0)});
                 entry != entries.end() && *entry < last; ++entry) {
                const EventId other = std::get<EventId>(*entry);
                if (task_->is_timed(other) ||
                    task_->owner(model::step_of(other)) != task_->owner(model::step_of(event))) {
                    return Booking{other, std::get<Time>(*entry), access};
                }
            }
        }
    }
    return std::nullopt;
}

std::set<std::pair<EventId, Time>> EventReservations::step_bookings() const {
    std::set<std::pair<EventId, Time>> bookings;
    for (const std::set<Entry>& entries : entries_) {
        for (const auto& [use, time, event] : entries) {
            if (task_->is_of_step(event)) {
                bookings.emplace(event, time);
            }
        }
    }
    return bookings;
}

}  // namespace leeway::partialize
