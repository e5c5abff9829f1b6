#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/world_model.h"

namespace leeway::dispatcher {

// One thing that has happened in a run.
struct Occurrence {
    enum class Kind : std::uint8_t {
        event,      // `event` has happened, with `duration` for ?duration.
        stop,       // The step that `event` starts has stopped without its end.
        take_back,  // That step's effects on `variable` are undone; all its effects if `variable` is invalid.
        news,       // `variable` was measured to have `value`.
    };

    Kind kind = Kind::event;
    bool is_checked = true;  // False for the events of an attempt that failed, or that an operator has settled.
    EventId event;
    Variable variable;
    Time time;
    Time duration;
    double value = 0;
};

// Validates an execution that a plan alone cannot describe, such as one with news or failed attempts. It replays the
// occurrences in time order on a new model, and each checked condition must hold over the whole range of each level.
// Simultaneous occurrences keep their given order, and invariants are checked after the last of them.
class ExecutionValidator {
public:
    // How to treat events that interfere at one instant.
    enum class Coincidence : std::uint8_t { invalid, in_order };

    ExecutionValidator(const model::Task& task, std::vector<Occurrence> occurrences, Coincidence coincidence);

    // Replays the occurrences up to `until`, and returns the first violation.
    std::optional<model::Violation> follow(Time until);
    // Replays the remaining occurrences, and checks the goal and the constraints of a run that ended at `end`.
    std::optional<model::Violation> conclude(Time end);
    // Checks only the goal and the constraints.
    std::optional<model::Violation> check_end(Time end) const;

    // Replays further occurrences, which must all be later than those so far, and returns the first violation.
    std::optional<model::Violation> follow_more(std::vector<Occurrence> later);
    // Returns the times at which a condition of a trajectory constraint has changed.
    std::set<Time> constraint_changes() const;
    void change_task(const model::Task& task, const model::Renumbering& renumbering);
    void grow(std::span<const EventId> relisted);
    // `change_task` and `transfer` need all occurrences to have been replayed.
    void transfer(Archive& archive);

private:
    std::optional<model::Violation> pass_time(Time time);
    std::optional<model::Violation> play_instant(std::span<const Occurrence> instant);
    std::optional<model::Flaw> check_conflicts(std::span<const Occurrence> instant);
    std::optional<model::Flaw> play(const Occurrence& occurrence);
    std::optional<model::Flaw> play_event(const Occurrence& occurrence);
    std::optional<model::Flaw> check_before(EventId event);
    template <class Check>
    std::optional<model::Flaw> check_anticipated(EventId event, const Check& check);
    ExpectedDuration durations() const;
    void take_back(StepId step, Variable only);
    std::optional<model::Violation> check_invariants(std::span<const Occurrence> instant);
    std::optional<model::Violation> check_always(Variable variable, Time time) const;
    void commit(Time time);

    const model::Task* task_;
    std::vector<Occurrence> occurrences_;
    Coincidence coincidence_;
    std::size_t next_ = 0;
    WorldModel model_;
    IdVector<StepId, bool> is_checked_;  // Whether each step's latest attempt is checked.
    std::optional<model::ConstraintTracer> tracer_;
};

}  // namespace leeway::dispatcher
