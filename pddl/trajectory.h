#pragma once

#include <optional>
#include <vector>

#include "leeway/pddl/timeline.h"
#include "leeway/pddl/transition_model.h"

namespace leeway::pddl {

// From `time` on, until the next episode, a constraint's two conditions have these values.
struct Episode {
    HappeningId since;  // Invalid for the initial state.
    Time time;
    std::array<bool, 2> holds{};
};

// Follows the task's constraints through the states of a world.
class ConstraintTracer {
public:
    ConstraintTracer(const Task& task, const TransitionModel& world);

    // For the same task with more steps.
    void change_task(const Task& task);
    // Takes in what has been written since the world's last commit. Returns the constraints that got a new episode.
    std::vector<std::size_t> look_at_changes(const TransitionModel& world, HappeningId happening, Time time);
    const std::vector<std::vector<Episode>>& traces() const { return traces_; }
    // Returns the constraints that rest on the variable, perhaps with repeats.
    std::span<const std::size_t> readers_of(Variable variable) const { return readers_[variable]; }

    // When the constraint's first condition first held, if it has.
    std::optional<Time> first_time_true(std::size_t constraint) const;
    // Whether the time that it names has passed, and what it asked for by then is still not so.
    bool is_overdue(std::size_t constraint, Time now) const;

    // If nothing more happens after `end`.
    std::optional<Violation> first_violation(Time end) const;
    // One that no later state can make good.
    std::optional<Violation> certain_violation(std::size_t constraint, Time now) const;

private:
    bool look_at(std::size_t constraint, const State& state, HappeningId happening, Time time);
    Violation violation_of(std::size_t constraint, Time time) const;

    const Task* task_;
    Rows<Variable, std::size_t> readers_;
    std::vector<std::vector<Episode>> traces_;
};

// For each of the task's constraints, how its conditions change along the timeline.
std::vector<std::vector<Episode>> trace_constraints(const Task& task, const Timeline& timeline);

// The hard constraints of PDDL3 (Gerevini and Long 2005), on the initial state and the state after each happening.
std::optional<Violation> check_constraints(const Task& task, const Timeline& timeline);

}  // namespace leeway::pddl
