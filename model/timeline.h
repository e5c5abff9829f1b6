#pragma once

#include <variant>

#include "leeway/model/flaw.h"
#include "leeway/model/schedule.h"

namespace leeway::model {

using HappeningId = Id<struct HappeningTag>;

// A valid execution of a plan: its events in order, with simultaneous events grouped into happenings.
struct Timeline {
    Rows<HappeningId, EventId> happenings;
    IdVector<HappeningId, Time> times;  // The times as the plan gives them.
    IdVector<StepId, Time> durations;   // The durations with which the states were evaluated.
    Time makespan;                      // Computed from the plan's own times.
    double metric = 0;                  // NaN if the problem has none or it is undefined.
};

using Judgement = std::variant<Timeline, Violation>;

}  // namespace leeway::model
