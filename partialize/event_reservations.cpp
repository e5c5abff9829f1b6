#include "leeway/partialize/event_reservations.h"

#include <algorithm>

namespace leeway::partialize {

EventReservations::EventReservations(const model::Task& task)
    : task_(&task), contested_(task.variables.size()), table_of_(task.variables.size()) {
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
    table_of_.resize(task_->variables.size());
    for (std::size_t index = model::start_of(first).index(); index < 2 * task_->step_count(); ++index) {
        for (const model::Access& access : task_->accesses[EventId(index)]) {
            contested_[access.variable].include(access.uses.conflicting());
        }
    }
}

template <class Visit>
void EventReservations::for_each_contested_use(EventId event, const Visit& visit) {
    for (const model::Access& access : task_->accesses[event]) {
        for (const model::Use use : model::all_uses) {
            if (access.uses.has(use) && contested_[access.variable].has(use)) {
                visit(table_of_[access.variable], static_cast<std::size_t>(use));
            }
        }
    }
}

EventReservations::TableId EventReservations::take_empty_table() {
    if (empty_tables_.empty()) {
        return tables_.add({});
    }
    const TableId table = empty_tables_.back();
    empty_tables_.pop_back();
    return table;
}

void EventReservations::book(EventId event, Time time) {
    for_each_contested_use(event, [&](TableId& table, std::size_t use) {
        table = table.valid() ? table : take_empty_table();
        tables_[table][use].insert({time, event});
    });
}

void EventReservations::cancel(EventId event, Time time) {
    for_each_contested_use(event, [&](TableId& table, std::size_t use) {
        if (!table.valid()) {
            return;
        }
        tables_[table][use].erase({time, event});
        if (std::ranges::all_of(tables_[table], &SortedSet<Entry>::empty)) {
            empty_tables_.push_back(std::exchange(table, {}));
        }
    });
}

std::optional<EventReservations::Booking> EventReservations::find_clash(EventId event, Time time, Time gap) const {
    const auto is_of_other_step = [&](const Entry& entry) {
        return task_->is_timed(entry.second) ||
               task_->owner(model::step_of(entry.second)) != task_->owner(model::step_of(event));
    };
    for (const model::Access& access : task_->accesses[event]) {
        const TableId table = table_of_[access.variable];
        if (!table.valid()) {
            continue;
        }
        const model::Uses conflicting = access.uses.conflicting();
        for (const model::Use use : model::all_uses) {
            if (!conflicting.has(use)) {
                continue;
            }
            const Entry* entry = tables_[table][static_cast<std::size_t>(use)].find_from(
                {time - gap + stn::one_tick, EventId(0)}, is_of_other_step);
            if (entry != nullptr && entry->first < time + gap) {
                return Booking{entry->second, entry->first, access};
            }
        }
    }
    return std::nullopt;
}

std::set<std::pair<EventId, Time>> EventReservations::step_bookings() const {
    std::set<std::pair<EventId, Time>> bookings;
    const auto add_if_of_step = [&](const Entry& entry) {
        if (task_->is_of_step(entry.second)) {
            bookings.emplace(entry.second, entry.first);
        }
    };
    for (const Table& table : tables_) {
        std::ranges::for_each(table, [&](const SortedSet<Entry>& entries) { entries.for_each(add_if_of_step); });
    }
    return bookings;
}

}  // namespace leeway::partialize
