#pragma once

#include <variant>

#include "leeway/pddl/flaw.h"
#include "leeway/pddl/schedule.h"

namespace leeway::pddl {

using HappeningId = Id<struct HappeningTag>;

// A valid way to carry out a plan: its events in order, with those that are simultaneous grouped.
struct Timeline {
    Rows<HappeningId, EventId> happenings;
    IdVector<HappeningId, Time> times;  // As the plan has them.
    IdVector<StepId, Time> durations;   // Those with which the states were evaluated.
    Time makespan;                      // By the plan's own times.
    double metric = 0;                  // NaN if the problem has none or it is undefined.
};

using Judgement = std::variant<Timeline, Violation>;

}  // namespace leeway::pddl
