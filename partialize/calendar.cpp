#include "leeway/partialize/calendar.h"

namespace leeway::partialize {

Calendar::Calendar(const pddl::Task& task)
    : task_(&task), contested_(task.variables.size()), entry_counts_(task.variables.size()) {
    for (const EventId event : task.events()) {
        for (const pddl::Access& access : task.accesses[event]) {
            contested_[access.variable].include(access.uses.conflicting());
        }
    }
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        book(task.timed_event(literal), task.literal_times[literal]);
    }
}

template <class Visit>
void Calendar::for_each_entry(EventId event, Time time, const Visit& visit) const {
    for (const pddl::Access& access : task_->accesses[event]) {
        for (const pddl::Use use : pddl::all_uses) {
            if (access.uses.has(use) && contested_[access.variable].has(use)) {
                visit(Entry{access.variable, use, time, event});
            }
        }
    }
}

void Calendar::book(EventId event, Time time) {
    for_each_entry(event, time, [&](const Entry& entry) {
        entry_counts_[std::get<pddl::Variable>(entry)] += entries_.insert(entry).second ? 1U : 0U;
    });
}

void Calendar::cancel(EventId event, Time time) {
    for_each_entry(event, time, [&](const Entry& entry) {
        entry_counts_[std::get<pddl::Variable>(entry)] -= entries_.erase(entry) > 0 ? 1U : 0U;
    });
}

std::optional<Calendar::Booking> Calendar::find_clash(EventId event, Time time, Time gap) const {
    for (const pddl::Access& access : task_->accesses[event]) {
        if (entry_counts_[access.variable] == 0) {
            continue;
        }
        for (const pddl::Use use : pddl::all_uses) {
            if (!access.uses.conflicting().has(use)) {
                continue;
            }
            const Entry last{access.variable, use, time + gap, EventId(0)};
            for (auto entry = entries_.lower_bound({access.variable, use, time - gap + stn::one_tick, EventId(0)});
                 entry != entries_.end() && *entry < last; ++entry) {
                const EventId other = std::get<EventId>(*entry);
                if (task_->is_timed(other) ||
                    task_->owner(pddl::step_of(other)) != task_->owner(pddl::step_of(event))) {
                    return Booking{other, std::get<Time>(*entry), access};
                }
            }
        }
    }
    return std::nullopt;
}

}  // namespace leeway::partialize
