#include "leeway/dispatcher/executive/timing/rigid_horizon.h"

#include <algorithm>

#include "leeway/dispatcher/compile/plan_part.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {
namespace {

stn::StrongComponents find_rigid_components(const model::Task& task, const OrderedPlan& plan, const PlanPart& part) {
    return stn::find_strong_components(Rows<Timepoint, Timepoint>::grouped(plan.timepoint_count, [&](const auto& emit) {
        for (const Ordering& ordering : part.orderings()) {
            if (ordering.after != plan.origin && !task.is_timed(ordering.after)) {
                emit(ordering.before, ordering.after);
            }
            if (task.is_end(ordering.after)) {
                emit(ordering.after, model::start_of(model::step_of(ordering.after)));
            }
        }
        for (const StepId span : task.spans()) {
            emit(model::start_of(span), model::end_of(span));
        }
    }));
}

}  // namespace

RigidHorizon::RigidHorizon(const model::Task& task, const DispatchPlan& plan) {
    if (!task.has_flows()) {
        return;
    }
    stn::StrongComponents found = find_rigid_components(task, plan.ordered, PlanPart(task, plan, 0));
    components_ = std::move(found.component_of);
    is_beyond_.resize(components_.size());
    for (const stn::Component component : found.members.ids()) {
        const auto is_event = [&](Timepoint point) { return task.is_of_step(point); };
        if (std::cmp_less_equal(std::ranges::count_if(found.members[component], is_event), 2 * events_in_view)) {
            continue;
        }
        std::vector<Timepoint>& beyond = beyond_[component];
        std::ranges::copy_if(found.members[component], std::back_inserter(beyond), is_event);
        stable_sort_by(beyond, [&](Timepoint event) { return -plan.windows.earliest[event]; });
        beyond.resize(beyond.size() - events_in_view);
        std::ranges::for_each(beyond, [this](Timepoint event) { is_beyond_[event] = true; });
    }
}

Timepoint RigidHorizon::advance(Timepoint event) {
    const auto found = beyond_.find(component_of(event));
    if (found == beyond_.end()) {
        return {};
    }
    const Timepoint next = found->second.back();
    is_beyond_[next] = false;
    found->second.pop_back();
    if (found->second.empty()) {
        beyond_.erase(found);
    }
    return next;
}

}  // namespace leeway::dispatcher
