#pragma once

#include <optional>
#include <vector>

#include "leeway/pddl/timeline.h"

namespace leeway::pddl {

// From `time` on, until the next episode, a constraint's two conditions have these values.
struct Episode {
    HappeningId since;  // Invalid for the initial state.
    Time time;
    std::array<bool, 2> holds{};
};

// For each of the task's constraints, how its conditions change along the timeline.
std::vector<std::vector<Episode>> trace_constraints(const Task& task, const Timeline& timeline);

// The hard constraints of PDDL3 (Gerevini and Long 2005), on the initial state and the state after each happening.
std::optional<Violation> check_constraints(const Task& task, const Timeline& timeline);

}  // namespace leeway::pddl
