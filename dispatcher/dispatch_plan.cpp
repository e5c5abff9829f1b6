#include "leeway/dispatcher/dispatch_plan.h"

#include <algorithm>

#include "leeway/dispatcher/lifting.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/reduction.h"
#include "leeway/stn/minimize.h"

namespace leeway::dispatcher {
namespace {

stn::Windows windows_of(const pddl::Task& task, const OrderedPlan& plan) {
    return std::get<stn::Windows>(stn::find_windows(partialize::to_network(task, plan), plan.origin));
}

}  // namespace

DispatchPlan compile(const pddl::Task& task, OrderedPlan ordered, Caution caution) {
    DispatchPlan plan{.ordered = std::move(ordered)};
    plan.windows = windows_of(task, plan.ordered);
    if (caution == Caution::delay_proof && lift_orderings(task, plan.ordered, plan.windows)) {
        partialize::reduce(task, plan.ordered);
        plan.windows = windows_of(task, plan.ordered);
    }
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (task.is_end(ordering.after)) {
            plan.watched.push_back(ordering);
        }
        plan.deadline_count += task.is_timed(ordering.after) ? 1U : 0U;
    }
    for (const StepId step : task.steps()) {
        plan.makespan = std::max(plan.makespan, plan.windows.earliest[pddl::end_of(step)]);
    }
    if (!plan.watched.empty() || plan.deadline_count > 0) {
        plan.on_time = partialize::earliest_schedule(task, plan.ordered);
    }
    return plan;
}

stn::Network minimal_network(const pddl::Task& task, const DispatchPlan& plan) {
    return std::get<stn::Network>(stn::minimize(partialize::to_network(task, plan.ordered)));
}

}  // namespace leeway::dispatcher
