#include "leeway/dispatcher/compile/renumbered_plan.h"

#include <utility>

#include "leeway/model/growth.h"

namespace leeway::dispatcher {

DispatchPlan renumbered(DispatchPlan plan, const model::Task& from, const model::Task& to) {
    const model::Renumbering renumbering(from, to);
    const auto move_entries = [&]<class IdType, class Value>(IdVector<IdType, Value>& table, std::size_t size,
                                                             Value usual = {}) {
        const IdVector<IdType, Value> old = std::exchange(table, IdVector<IdType, Value>(size, usual));
        for (const IdType id : old.ids()) {
            if (const IdType moved = renumbering(id); moved.valid()) {
                table[moved] = old[id];
            }
        }
    };
    OrderedPlan& ordered = plan.ordered;
    ordered.timepoint_count = ordered.timepoint_count - from.event_count() + to.event_count();
    ordered.origin = renumbering(ordered.origin);
    move_entries(ordered.durations, to.span_count());
    move_entries(ordered.input_rank, to.event_count());
    move_entries(plan.windows.earliest, ordered.timepoint_count);
    move_entries(plan.windows.latest, ordered.timepoint_count, Time::max());
    for (std::vector<Ordering>* list : {&ordered.orderings, &ordered.implied_deadlines, &plan.given, &plan.watched}) {
        for (Ordering& ordering : *list) {
            ordering.before = renumbering(ordering.before);
            ordering.after = renumbering(ordering.after);
        }
    }
    if (plan.controllability) {
        for (const StepId step : plan.controllability->waits.ids()) {
            for (Wait& wait : plan.controllability->waits[step]) {
                wait.event = renumbering(wait.event);
            }
        }
    }
    return plan;
}

}  // namespace leeway::dispatcher
