#pragma once

#include <cstdint>

#include "leeway/model/execution.h"
#include "leeway/model/timeline.h"

namespace leeway::model {

// Which duration gives the time of a step's end. Some planners print start times more precisely than durations, and
// some print no durations.
enum class EndTimes : std::uint8_t { printed, from_domain };

// Looks for a valid order of the events, reordering only events that coincide within the rule's precision. The search
// is greedy. At a dead end it backtracks to the event that broke the missing condition, and learns one pair of events
// to swap. The work is bounded by a multiple of the plan's length, so the search can miss an order, but any order that
// it returns is valid. On failure, it returns the violation of the attempt that got furthest.
Judgement search_order(const Task& task, const Schedule& printed, EndTimes end_times, const DurationRule& durations);

}  // namespace leeway::model
