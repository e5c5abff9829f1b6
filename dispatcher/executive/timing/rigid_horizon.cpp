#include "leeway/dispatcher/executive/timing/rigid_horizon.h"

#include <algorithm>

#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

RigidHorizon::RigidHorizon(const model::Task& task, const DispatchPlan& plan,
                           const IdVector<Timepoint, stn::Component>& components)
    : is_beyond_(components.size()) {
    const auto events = Rows<stn::Component, Timepoint>::grouped(components.size(), [&](const auto& emit) {
        for (const EventId event : IdRange<EventId>(2 * task.span_count())) {
            emit(components[event], event);
        }
    });
    for (const stn::Component component : events.ids()) {
        if (events[component].size() <= 2 * events_in_view) {
            continue;
        }
        std::vector<Timepoint>& beyond = beyond_[component];
        beyond.assign(events[component].begin(), events[component].end());
        stable_sort_by(beyond, [&](Timepoint event) { return -plan.windows.earliest[event]; });
        beyond.resize(beyond.size() - events_in_view);
        std::ranges::for_each(beyond, [this](Timepoint event) { is_beyond_[event] = true; });
    }
}

Timepoint RigidHorizon::advance(stn::Component component) {
    const auto found = beyond_.find(component);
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
