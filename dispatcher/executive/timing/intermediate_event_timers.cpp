#include "leeway/dispatcher/executive/timing/intermediate_event_timers.h"

#include <algorithm>

namespace leeway::dispatcher {

IntermediateEventTimers::Entry IntermediateEventTimers::entry(EventId event, Time time) const {
    const StepId span = model::step_of(event);
    if (!task_->is_durative(span)) {
        return {time, 1, event};
    }
    const auto start = times_.find(model::start_of(span));
    return {time, start != times_.end() && start->second == time ? 2 : 0, event};
}

void IntermediateEventTimers::add(EventId event, Time time) {
    times_[event] = time;
    queue_.insert(entry(event, time));
    separator_->expect(event, time);
    network_->set(event, RunNetwork::Standing::expected, time);
}

void IntermediateEventTimers::start(StepId step, model::Interval interval) {
    for (const StepId span : task_->spans_inside[step]) {
        for (const EventId event : {model::start_of(span), model::end_of(span)}) {
            add(event, model::time_in(*task_, interval, event));
        }
    }
}

void IntermediateEventTimers::expect_end(StepId step, Time end) {
    for (const StepId span : task_->spans_inside[step]) {
        Time least;
        for (const EventId event : {model::start_of(span), model::end_of(span)}) {
            if (times_.contains(event) && task_->offset_of(event).from_end) {
                remove(event);
                add(event, std::max(least, end - task_->offset_of(event).amount));
            }
            least = times_.contains(event) ? times_.at(event) : least;
        }
    }
}

void IntermediateEventTimers::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    queue_.clear();
    for (const auto& [event, time] : std::exchange(times_, {})) {
        add(renumbering(event), time);
    }
}

std::optional<IntermediateEventTimers::Due> IntermediateEventTimers::next() const {
    if (queue_.empty()) {
        return std::nullopt;
    }
    return Due{std::get<Time>(*queue_.begin()), std::get<EventId>(*queue_.begin())};
}

void IntermediateEventTimers::remove(EventId event) {
    const Time time = times_.extract(event).mapped();
    for (const int turn : {0, 1, 2}) {
        queue_.erase({time, turn, event});
    }
    separator_->cancel_expected(event, time);
}

std::vector<EventId> IntermediateEventTimers::take_all(StepId step) {
    std::set<Entry> entries;
    for (const StepId span : task_->spans_inside[step]) {
        for (const EventId event : {model::start_of(span), model::end_of(span)}) {
            if (times_.contains(event)) {
                entries.insert(entry(event, times_.at(event)));
            }
        }
    }
    std::vector<EventId> events;
    for (const Entry& each : entries) {
        events.push_back(std::get<EventId>(each));
        remove(events.back());
    }
    return events;
}

}  // namespace leeway::dispatcher
