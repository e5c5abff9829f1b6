#include "leeway/model/growth.h"

#include <algorithm>
#include <vector>

#include "leeway/support/assertion.h"

namespace leeway::model {
namespace {

void note_number_format(PrintedPlan& plan, const PrintedPlan& added) {
    if (!added.steps.empty()) {
        plan.later_formats.push_back({StepId(plan.steps.size()), added.has_times, added.precision});
    }
}

}  // namespace

EventId Renumbering::operator()(EventId event) const {
    if (!event.valid()) {
        return event;
    }
    const std::size_t index = event.index();
    if (index < 2 * earlier_.first_inner()) {
        return index < 2 * std::min(earlier_.step_count, later_.step_count) ? event : EventId();
    }
    if (index >= 2 * earlier_.span_count()) {
        return EventId(index - (2 * earlier_.span_count()) + (2 * later_.span_count()));
    }
    const std::size_t among_inner = index - (2 * earlier_.first_inner());
    return among_inner < 2 * later_.inner_count ? EventId((2 * later_.first_inner()) + among_inner) : EventId();
}

StepId Renumbering::operator()(StepId span) const {
    const EventId start = span.valid() ? (*this)(start_of(span)) : EventId();
    return start.valid() ? step_of(start) : StepId();
}

IdVector<EventId, bool> Renumbering::carry(const IdVector<EventId, bool>& marks) const {
    IdVector<EventId, bool> carried(marks.size() + (2 * later_.span_count()) - (2 * earlier_.span_count()));
    for (const EventId event : marks.ids()) {
        if (const EventId moved = (*this)(event); moved.valid()) {
            carried[moved] = marks[event];
        }
    }
    return carried;
}

Task with_spare_steps(const Task& task, std::size_t spare) {
    Task copy = task;
    set_spare_steps(copy, spare);
    return copy;
}

void set_spare_steps(Task& task, std::size_t spare) {
    if (spare == task.spare_steps) {
        return;
    }
    const std::size_t kept = std::min(spare, task.spare_steps);
    for_each_span_table(task, [&](auto& rows, std::size_t per_span) {
        assert_that(rows.size() >= per_span * task.span_count(), "a table has a row for each span or event");
        rows.erase_rows(per_span * (task.step_count() + kept), per_span * (task.spare_steps - kept));
        rows.insert_rows(per_span * (task.step_count() + kept), per_span * (spare - kept));
    });
    task.spare_steps = spare;
    for (std::size_t at = 0; at < task.inner_spans.size();) {
        for (StepId& span : task.spans_inside[task.inner_spans[at].owner]) {
            span = StepId(task.first_inner() + at++);
        }
    }
}

void reserve_for_growth(Task& task) {
    const auto reserve = [](auto&... tables) { (tables.reserve(2 * tables.size()), ...); };
    const auto reserve_rows = [](auto&... rows) { (rows.reserve(2 * rows.size(), 2 * rows.value_count()), ...); };
    Derivations& derivations = task.derivations;
    task.variables.reserve_as_many();
    reserve(task.objects, task.plan.steps, task.initial_values, task.is_changed, task.is_flowing, task.comparisons,
            derivations.bodies, derivations.stratum_of, derivations.dependants);
    reserve_rows(task.plan.arguments, task.expressions, task.formulas, task.spans_inside, derivations.strata);
    for_each_span_table(task, [](auto& rows, std::size_t) { rows.reserve(rows.size(), 2 * rows.value_count()); });
}

void list_inner_spans(Task& task, std::span<const InnerSpan> inner) {
    for (std::size_t step = task.spans_inside.size(); step < task.step_count(); ++step) {
        for (; !inner.empty() && inner.front().owner == StepId(step); inner = inner.subspan(1)) {
            task.spans_inside.push(StepId(task.span_count()));
            task.inner_spans.push_back(inner.front());
        }
        task.spans_inside.close_row();
    }
    assert_that(inner.empty(), "inner spans belong to the new steps, in their order");
}

void append_steps(Task& task, const PrintedPlan& added, std::span<const InnerSpan> inner) {
    set_spare_steps(task, std::max(task.spare_steps, added.steps.size()));
    note_number_format(task.plan, added);
    for (const StepId step : added.steps.ids()) {
        task.plan.steps.add(added.steps[step]);
        task.plan.arguments.add_row(added.arguments[step]);
    }
    task.spare_steps -= added.steps.size();
    for_each_span_table(task, [&](auto& rows, std::size_t per_span) {
        rows.insert_rows(per_span * task.span_count(), per_span * inner.size());
    });
    list_inner_spans(task, inner);
}

void restore_layout(Task& task, const Layout& layout) {
    const auto remove_rows = [&]<class IdType, class Value>(Rows<IdType, Value>& rows, std::size_t per_span) {
        rows.erase_rows(per_span * (task.first_inner() + layout.inner_count),
                        per_span * (task.inner_spans.size() - layout.inner_count));
        for (std::size_t row = per_span * layout.step_count; row < per_span * task.step_count(); ++row) {
            rows.set_extent(IdType(row), {});
        }
    };
    for_each_span_table(task, remove_rows);
    task.spare_steps += task.step_count() - layout.step_count;
    task.inner_spans.resize(layout.inner_count);
    task.spans_inside.truncate(layout.step_count);
    task.plan.steps.resize(layout.step_count);
    task.plan.arguments.truncate(layout.step_count);
    for (std::vector<NumberFormat>& formats = task.plan.later_formats;
         !formats.empty() && formats.back().first.index() >= layout.step_count;) {
        formats.pop_back();
    }
    set_spare_steps(task, layout.spare_steps);
}

IdVector<Variable, double> with_new_variables(const Task& task, const IdVector<Variable, double>& values) {
    assert_that(values.size() <= task.initial_values.size(), "a task loses no variables");
    IdVector<Variable, double> all = task.initial_values;
    std::ranges::copy(values, all.begin());
    return all;
}

}  // namespace leeway::model
