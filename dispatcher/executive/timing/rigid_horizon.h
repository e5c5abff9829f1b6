#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/strong_components.h"

namespace leeway::dispatcher {

class Archive;

// Limits propagation in large rigid components. Actions whose flows overlap on one level keep their distances, so a
// long sequence of them is one rigid component, in which each event constrains all earlier events. Every search would
// cover the whole component. So only its next events constrain earlier ones; the others are *beyond the horizon*.
// Steps that are appended in a run are never beyond it.
class RigidHorizon {
public:
    static constexpr std::size_t events_in_view = 128;

    RigidHorizon(const model::Task& task, const DispatchPlan& plan);

    bool is_beyond(Timepoint timepoint) const { return timepoint.index() < is_beyond_.size() && is_beyond_[timepoint]; }
    // Returns whether the timepoint's component has events beyond the horizon.
    bool has_events_beyond(Timepoint timepoint) const { return beyond_.contains(component_of(timepoint)); }
    // Moves the horizon after the event has happened. Returns the event that comes into view, if any.
    Timepoint advance(Timepoint event);

    void transfer(Archive& archive);

private:
    stn::Component component_of(Timepoint timepoint) const {
        return timepoint.index() < components_.size() ? components_[timepoint] : stn::Component();
    }

    IdVector<Timepoint, stn::Component> components_;  // Empty, like `is_beyond_`, if the task has no flows.
    IdVector<Timepoint, bool> is_beyond_;
    std::map<stn::Component, std::vector<Timepoint>> beyond_;  // Latest event first. No list is empty.
};

}  // namespace leeway::dispatcher
