#pragma once

#include <optional>
#include <vector>

#include "leeway/model/timeline.h"
#include "leeway/model/transition_model.h"

namespace leeway::model {

// A period in which a constraint's two conditions keep the values `holds`. It lasts from `time` to the next episode.
struct Episode {
    HappeningId since;  // Invalid for the initial state.
    Time time;
    std::array<bool, 2> holds{};
};

// Tracks the task's trajectory constraints through the states of a TransitionModel.
class ConstraintTracer {
public:
    ConstraintTracer(const Task& task, const TransitionModel& model);

    // Switches to an extension of the task that has more steps.
    void change_task(const Task& task);
    // Takes in the variables that the same task has gained in place.
    void grow();
    // Processes the writes since the model's last commit. Returns the constraints that got a new episode.
    std::vector<std::size_t> update_traces(const TransitionModel& model, HappeningId happening, Time time);
    const std::vector<std::vector<Episode>>& traces() const { return traces_; }
    void restore(const std::vector<std::vector<Episode>>& traces) { traces_ = traces; }
    // Returns the constraints that depend on the variable, perhaps with repeats.
    std::span<const std::size_t> readers_of(Variable variable) const { return readers_[variable]; }

    // Returns when the constraint's first condition first held, if it ever has.
    std::optional<Time> first_time_true(std::size_t constraint) const;
    // Returns whether the constraint's deadline has passed, and what it required by then is still not true.
    bool is_overdue(std::size_t constraint, Time now) const;

    // Returns the earliest violation, assuming that nothing happens after `end`.
    std::optional<Violation> first_violation(Time end) const;
    // Returns a violation of the constraint that no later state can repair, if there is one.
    std::optional<Violation> certain_violation(std::size_t constraint, Time now) const;

private:
    bool update_trace(std::size_t constraint, const State& state, HappeningId happening, Time time);
    Violation violation_of(std::size_t constraint, Time time) const;

    const Task* task_;
    Rows<Variable, std::size_t> readers_;
    std::vector<std::vector<Episode>> traces_;
};

// Returns, for each of the task's constraints, how its conditions change along the timeline.
std::vector<std::vector<Episode>> trace_constraints(const Task& task, const Timeline& timeline);

// Checks PDDL3's hard constraints (Gerevini and Long 2005) on the initial state and the state after each happening.
std::optional<Violation> check_constraints(const Task& task, const Timeline& timeline);

}  // namespace leeway::model
