#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/pddl/flaw.h"
#include "leeway/pddl/state.h"

namespace leeway::pddl {

// A state that events change, with the invariants of the steps that are under way. The validator, the partializer and
// the dispatcher all apply PDDL's rules through this one class. Changes can be undone until they are committed.
class World {
public:
    explicit World(const Task& task);

    const State& state() const { return state_; }
    bool is_running(StepId step) const { return running_[step]; }

    // What ?duration stands for in the step's events.
    void set_duration(StepId step, Time duration) { durations_[step] = duration; }
    Time duration_of(EventId event) const { return task_->is_timed(event) ? Time() : durations_[step_of(event)]; }
    const IdVector<StepId, Time>& durations() const { return durations_; }

    std::optional<Flaw> check_conditions(EventId event) const;
    std::optional<Flaw> check_goal() const;
    // Whether the events may happen at one instant. Linear in their size.
    std::optional<Flaw> check_conflicts(std::span<const EventId> happening);

    // Applies the effects of simultaneous events, whatever their conditions. Returns the flaws of the new state:
    // undefined values, and invariants of running steps that the happening broke. Valid until the next call.
    std::span<const Flaw> apply(std::span<const EventId> happening);
    // The step stops without its end effects.
    void abandon(StepId step) { set_running(step, false); }
    // The running steps that have the variable in an invariant.
    std::vector<StepId> watchers_of(Variable variable) const;

    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

    Violation explain(const Flaw& flaw, Time time) const;

private:
    struct Write {
        EventId event;
        Effect effect;
        double operand = 0;
        double before = 0;
    };
    // Either a value that was overwritten, or a step that started or stopped.
    struct Undo {
        Variable variable;
        StepId step;
        double value = 0;
    };

    void gather_writes(std::span<const EventId> happening);
    void start_steps(std::span<const EventId> happening);
    void write(const Write& write);
    void check_watchers(const Write& write);
    void check_invariants(StepId step, EventId culprit);
    void set_running(StepId step, bool running);
    void toggle_running(StepId step);

    const Task* task_;
    State state_;
    IdVector<StepId, Time> durations_;
    IdVector<StepId, bool> running_;
    std::set<std::pair<Variable, StepId>> watchers_;  // Running steps, under the variables of their invariants.
    std::vector<Undo> trail_;

    std::vector<Write> writes_;
    std::vector<Flaw> flaws_;
    IdVector<Variable, Uses> claimed_;  // All empty between calls.
};

}  // namespace leeway::pddl
