#include "leeway/dispatcher/dispatch_plan.h"

#include <algorithm>

#include "leeway/dispatcher/lifting.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/partialize.h"
#include "leeway/partialize/reduction.h"
#include "leeway/stn/minimize.h"

namespace leeway::dispatcher {
namespace {

stn::Windows windows_of(const pddl::Task& task, const OrderedPlan& plan) {
    return std::get<stn::Windows>(stn::find_windows(partialize::to_network(task, plan), plan.origin));
}

// A wide gap, as a user may ask for, is real time: it has to be waited out, and no mere order implies it.
void fix_wide_gaps(OrderedPlan& plan) {
    for (std::size_t at = plan.orderings.size(); at-- > 0;) {
        if (Ordering wide = plan.orderings[at]; wide.spacing != partialize::Spacing::fixed &&
                                                wide.gap > std::max(plan.separation, partialize::default_epsilon)) {
            plan.orderings[at].gap = plan.separation;
            wide.spacing = partialize::Spacing::fixed;
            plan.orderings.push_back(wide);
        }
    }
}

bool is_watched(const pddl::Task& task, const Ordering& ordering) {
    const auto owner = [&](Timepoint timepoint) {
        return task.is_of_step(timepoint) ? task.owner(pddl::step_of(timepoint)) : StepId();
    };
    if (owner(ordering.before) == owner(ordering.after) || task.is_timed(ordering.after)) {
        return false;
    }
    return !ordering.is_precedence() || task.is_end(ordering.after) || task.is_inner(ordering.after) ||
           counts_from_end(task, ordering.before);
}

}  // namespace

DispatchPlan compile(const pddl::Task& task, OrderedPlan ordered, Caution caution) {
    DispatchPlan plan{.ordered = std::move(ordered)};
    fix_wide_gaps(plan.ordered);
    plan.windows = windows_of(task, plan.ordered);
    if (caution == Caution::delay_proof && lift_orderings(task, plan.ordered, plan.windows)) {
        partialize::reduce(task, plan.ordered);
        plan.windows = windows_of(task, plan.ordered);
    }
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (is_watched(task, ordering)) {
            plan.watched.push_back(ordering);
        }
        plan.deadline_count += task.is_timed(ordering.after) ? 1U : 0U;
    }
    for (const StepId step : task.steps()) {
        plan.makespan = std::max(plan.makespan, plan.windows.earliest[pddl::end_of(step)]);
    }
    if (!plan.watched.empty() || plan.deadline_count > 0 || !task.inner_spans.empty()) {
        plan.on_time = partialize::earliest_schedule(task, plan.ordered);
    }
    return plan;
}

stn::Network minimal_network(const pddl::Task& task, const DispatchPlan& plan) {
    return std::get<stn::Network>(stn::minimize(partialize::to_network(task, plan.ordered)));
}

}  // namespace leeway::dispatcher
