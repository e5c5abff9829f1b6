#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "leeway/partialize/partialize.h"

namespace leeway::optimize {

using model::EventId;
using model::StepId;
using partialize::OrderedPlan;
using partialize::Ordering;
using stn::Time;
using stn::Timepoint;

enum class Objective : std::uint8_t { makespan, orderings, flexibility, completion };

inline constexpr auto objective_names =
    std::to_array<std::string_view>({"makespan", "orderings", "flexibility", "completion"});

// Returns whether the objective is a count, and not a time.
inline bool is_count(Objective objective) {
    return objective == Objective::orderings || objective == Objective::flexibility;
}

// The latest time for a step's end.
struct Deadline {
    StepId step;
    Time time;
};

// The objective and constraints of a search among the plans that have the same steps and durations.
struct Request {
    Objective objective = Objective::makespan;
    // If false, the input stays a legal schedule: constraint 6 of Do and Kambhampati.
    bool may_reorder = false;
    Time epsilon = partialize::default_epsilon;
    Time tolerance = model::default_tolerance;

    // Constraint 5 of Do and Kambhampati. Demands are fixed distances between events and the origin, and must hold.
    // Deadlines may be missed, but meeting more of them takes priority over the objective.
    std::vector<Ordering> demands;
    std::vector<Deadline> deadlines;
    // One more deadline, for all steps. Only for `completion`, which may lengthen the makespan.
    std::optional<Time> plan_deadline;

    // Set for a plan that will be dispatched: no event is newly ordered before an end or a timed literal, which no
    // dispatcher can enforce. An invalid plan may still take any window.
    bool adds_no_risk = false;
    // Set for the rest of a running plan: durations are estimates, and ties in makespan go to earlier ends.
    bool is_under_way = false;
};

// A solution's cost, compared field by field. Less is better.
struct Cost {
    std::size_t missed_deadlines = 0;
    std::int64_t value = 0;  // Ticks, or the orderings, or the pairs of steps that are ordered.
    double tie_break = 0;

    static Cost of_invalid_plan() {
        return {std::numeric_limits<std::size_t>::max(), std::numeric_limits<std::int64_t>::max()};
    }
    auto operator<=>(const Cost&) const = default;
};

}  // namespace leeway::optimize
