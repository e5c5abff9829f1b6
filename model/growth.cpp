#include "leeway/model/growth.h"

#include <algorithm>
#include <set>
#include <utility>

#include "leeway/support/assertion.h"

namespace leeway::model {

EventId Renumbering::operator()(EventId event) const {
    if (!event.valid() || event.index() < 2 * old_steps_) {
        return event;
    }
    return EventId(event.index() + (2 * (event.index() < 2 * old_spans_ ? steps_ - old_steps_ : spans_ - old_spans_)));
}

IdVector<EventId, bool> Renumbering::carry(const IdVector<EventId, bool>& marks) const {
    IdVector<EventId, bool> carried(marks.size() + (2 * (spans_ - old_spans_)));
    for (const EventId event : marks.ids()) {
        carried[(*this)(event)] = marks[event];
    }
    return carried;
}

void Renumbering::place_new_spans(Task& task) const {
    const std::size_t new_steps = steps_ - old_steps_;
    const std::size_t new_inner = spans_ - old_spans_ - new_steps;
    const auto place = [&](auto& rows, std::size_t per_span, std::size_t size) {
        assert_that(rows.size() == size, "a table has a row for each span or event");
        rows.move_rows(size - (per_span * (new_steps + new_inner)), per_span * new_steps, per_span * old_steps_);
        rows.move_rows(size - (per_span * new_inner), per_span * new_inner, per_span * (spans_ - new_inner));
    };
    while (task.accesses.size() < task.event_count()) {
        task.accesses.close_row();
    }
    place(task.conditions, 2, task.event_count());
    place(task.duration_bounds, 2, task.event_count());
    place(task.effects, 2, task.event_count());
    place(task.accesses, 2, task.event_count());
    place(task.invariants, 1, spans_);
    place(task.flows, 1, spans_);
    place(task.latches, 1, spans_);
    for (std::size_t at = 0; at < old_spans_ - old_steps_;) {
        for (StepId& span : task.spans_inside[task.inner_spans[at].owner]) {
            span = StepId(steps_ + at++);
        }
    }
}

IdVector<Variable, double> with_new_variables(const Task& task, const IdVector<Variable, double>& values) {
    IdVector<Variable, double> all = task.initial_values;
    std::ranges::copy(values, all.begin());
    return all;
}

AccessUpdater::AccessUpdater(Task& task)
    : task_(&task),
      lister_(task, AccessLister::Fixed::listed),
      readers_(task.variables.size()),
      step_count_(task.step_count()) {
    for (const StepId step : task.steps()) {
        index_readers(step);
    }
}

void AccessUpdater::index_readers(StepId step) {
    task_->for_each_event(step, [&](EventId event) {
        for (const Access& access : lister_.list(event)) {
            if (!task_->is_changed[access.variable]) {
                readers_[access.variable].push_back(step);
            }
        }
    });
}

void AccessUpdater::update() {
    Task& task = *task_;
    task.is_changed.resize(task.variables.size());
    task.is_flowing.resize(task.variables.size());
    readers_.resize(task.variables.size());
    lister_.catch_up();
    const std::size_t first_new = std::exchange(step_count_, task.step_count());
    std::set<StepId> stale;
    const auto note_write = [&](const Effect& effect) {
        task.is_changed[effect.target] = true;
        const std::vector<StepId> readers = std::exchange(readers_[effect.target], {});
        stale.insert(readers.begin(), readers.end());
    };
    for (std::size_t index = first_new; index < step_count_; ++index) {
        const StepId step(index);
        stale.insert(stale.end(), step);
        task.for_each_effect(step, note_write);
        std::ranges::for_each(task.flows[step], [&](const Effect& flow) { task.is_flowing[flow.target] = true; });
    }
    for (const StepId step : stale) {
        task.for_each_event(step, [&](EventId event) {
            for (const Access& access : lister_.list(event)) {
                if (task.is_changed[access.variable]) {
                    task.accesses.push(access);
                }
            }
            task.accesses.replace_row(event);
        });
        if (step.index() >= first_new) {
            index_readers(step);
        }
    }
}

}  // namespace leeway::model
