#pragma once

#include <cstddef>

#include "kit/level_execution.h"

// What the readings of an execution say of a level, worked out from "The rule" in docs/monitoring.md. It uses neither
// the leaks nor whether a change is gradual, since a dispatcher is told neither.
namespace leeway::test {

// Smaller differences are put down to rounding, and to the gaps between events.
inline constexpr double level_tolerance = 0.01;

struct LevelBound {
    // The low or the high end of the interval. A dispatcher may be more careful than this, and never less.
    double value = 0;
    // Whether the plan's own value still stands, since the readings fit it.
    bool fits_plan = false;
};

LevelBound bound_from_readings(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Side side,
                               Instant instant);

// The least margin of the conditions still to be met on a level, and of the goal if one robot owns the level. Steps
// take their expected time, and other robots do only what helps. So a negative margin is a certain shortage. The level
// must have had no reading in mid-action.
double best_margin_ahead(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Ticks now);

}  // namespace leeway::test
