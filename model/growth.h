#pragma once

#include <cstddef>
#include <span>

#include "leeway/model/task.h"

// How a task's ids change when it gains steps or spare ids.
namespace leeway::model {

// The counts that decide a task's span and event ids.
struct Layout {
    explicit Layout(const Task& task)
        : step_count(task.step_count()), spare_steps(task.spare_steps), inner_count(task.inner_spans.size()) {}

    std::size_t first_inner() const { return step_count + spare_steps; }
    std::size_t span_count() const { return first_inner() + inner_count; }

    std::size_t step_count;
    std::size_t spare_steps;
    std::size_t inner_count;
};

// Maps the timepoints of a task to those of the same task with more or fewer steps or spare ids. Steps keep their ids.
// The inner spans and the timed literals move, and so do a network's origin and helpers, which follow them.
class Renumbering {
public:
    Renumbering(const Task& earlier, const Task& later) : earlier_(earlier), later_(later) {}
    Renumbering(const Layout& earlier, const Layout& later) : earlier_(earlier), later_(later) {}

    // Returns an invalid id for an invalid id, a spare id, and a span that the later task lacks.
    EventId operator()(EventId event) const;
    StepId operator()(StepId span) const;
    // Moves each event's mark to its new place. The new events are not marked.
    IdVector<EventId, bool> carry(const IdVector<EventId, bool>& marks) const;
    // Returns whether every timepoint keeps its id, and tables by span or event keep their size.
    bool moves_nothing() const {
        return earlier_.first_inner() == later_.first_inner() && earlier_.inner_count == later_.inner_count;
    }

private:
    Layout earlier_;
    Layout later_;
};

// Returns a copy of the task that has `spare` spare ids. With 0, the copy is dense.
Task with_spare_steps(const Task& task, std::size_t spare);
// Does the same in place. The cost follows the number of spare ids, inner spans and timed literals.
void set_spare_steps(Task& task, std::size_t spare);

// Makes room for the task's tables to double. Otherwise the first addition to a copied task would copy them all again.
void reserve_for_growth(Task& task);

// Returns the capacity for a table of this size that follows the task: the same, unless the task is meant to grow.
inline std::size_t room_for(const Task& task, std::size_t size) {
    return task.spare_steps > 0 ? 2 * size : size;
}

// Lists the inner spans of the steps that have no row in `spans_inside` yet. `inner` is sorted by owner.
void list_inner_spans(Task& task, std::span<const InnerSpan> inner);
// Adds steps and their inner spans, with empty rows for the caller to fill. The steps use up spare ids first.
void append_steps(Task& task, const PrintedPlan& added, std::span<const InnerSpan> inner);
// Removes the steps that the task has gained since it had this layout. Their values stay in the tables.
void restore_layout(Task& task, const Layout& layout);

// Returns `values` with the initial values of the variables that the task has gained since.
IdVector<Variable, double> with_new_variables(const Task& task, const IdVector<Variable, double>& values);

// Calls `visit(rows, rows_per_span)` for each table that has a row for each span or event.
template <class SomeTask, class Visit>
void for_each_span_table(SomeTask& task, const Visit& visit) {
    constexpr std::size_t by_event = 2;
    constexpr std::size_t by_span = 1;
    visit(task.conditions, by_event);
    visit(task.duration_bounds, by_event);
    visit(task.effects, by_event);
    visit(task.accesses, by_event);
    visit(task.invariants, by_span);
    visit(task.flows, by_span);
    visit(task.latches, by_span);
}

}  // namespace leeway::model
