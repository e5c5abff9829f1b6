#pragma once

#include <cstddef>

#include "kit/level_execution.h"

// Computes the bounds that an execution's readings put on a level, by "The rule" in docs/monitoring.md. It uses neither
// the leaks nor whether a change is gradual, since a dispatcher is told neither.
namespace leeway::test {

// The tolerance for comparing levels. Smaller differences come from rounding and from the gaps between events.
inline constexpr double level_tolerance = 0.01;

struct LevelBound {
    // The low or the high end of the interval. A dispatcher may be more conservative than this, but never less.
    double value = 0;
    // Whether the readings fit the planned value, so that it still applies.
    bool fits_plan = false;
};

LevelBound bound_from_readings(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Side side,
                               Instant instant);

// Returns the least margin of the remaining conditions on a level, and of the goal if one robot owns the level. Steps
// take their expected time, and other robots do only what helps, so a negative margin is a certain shortage. The level
// must have had no reading in mid-action.
double best_margin_ahead(const LevelPlan& plan, const LevelExecution& execution, std::size_t level, Ticks now);

}  // namespace leeway::test
