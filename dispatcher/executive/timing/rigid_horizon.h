#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/strong_components.h"

namespace leeway::dispatcher {

// Limits propagation in large rigid components. Actions whose flows overlap on one level keep their distances, so a
// long sequence of them is one rigid component, in which each event constrains all earlier events. Every search would
// cover the whole component. So only its next events constrain earlier ones; the others are *beyond the horizon*.
class RigidHorizon {
public:
    static constexpr std::size_t events_in_view = 128;

    RigidHorizon() = default;
    RigidHorizon(const model::Task& task, const DispatchPlan& plan,
                 const IdVector<Timepoint, stn::Component>& components);

    bool is_beyond(Timepoint timepoint) const { return !is_beyond_.empty() && is_beyond_[timepoint]; }
    bool has_events_beyond(stn::Component component) const { return beyond_.contains(component); }
    // Moves the horizon after an event of the component has happened. Returns the event that comes into view, if any.
    Timepoint advance(stn::Component component);

private:
    IdVector<Timepoint, bool> is_beyond_;
    std::map<stn::Component, std::vector<Timepoint>> beyond_;  // Latest event first. No list is empty.
};

}  // namespace leeway::dispatcher
