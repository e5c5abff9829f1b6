#pragma once

#include <cstddef>
#include <map>
#include <vector>

#include "leeway/dispatcher/compile/dispatch_plan.h"
#include "leeway/stn/strong_components.h"

namespace leeway::dispatcher {

// Actions whose flows overlap on one level keep their distances, so a long run of them is one rigid component of the
// network, in which each event pulls on all earlier ones. Every search would then cover the whole component. This lets
// only the next events of a large component pull; the others are *beyond the horizon* until their turn comes.
class RigidHorizon {
public:
    static constexpr std::size_t events_in_view = 128;

    RigidHorizon() = default;
    RigidHorizon(const pddl::Task& task, const DispatchPlan& plan,
                 const IdVector<Timepoint, stn::Component>& components);

    bool is_beyond(Timepoint timepoint) const { return !is_beyond_.empty() && is_beyond_[timepoint]; }
    bool has_events_beyond(stn::Component component) const { return beyond_.contains(component); }
    // An event of the component has happened. Returns the one that comes into view, if any.
    Timepoint advance(stn::Component component);

private:
    IdVector<Timepoint, bool> is_beyond_;
    std::map<stn::Component, std::vector<Timepoint>> beyond_;  // The latest first, and none empty.
};

}  // namespace leeway::dispatcher
