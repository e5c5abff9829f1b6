#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "leeway/dispatcher/monitor/level_history.h"
#include "leeway/dispatcher/monitor/reading_rule.h"

namespace leeway::dispatcher {

// A function that returns the expected total duration of a running step.
using ExpectedDuration = std::function<Time(StepId)>;

// The effect of readings on each level (numeric fluent). The state holds the best estimate. This class holds the range
// around it, its offset from the planned value, and the last reading; a plain increase or decrease changes none of
// those. Methods that move the estimate return the amount; the caller moves the state. Changes can be undone.
class LevelEstimates {
public:
    // The effect of one event that is no plain shift by a known amount.
    struct Rewrite {
        double slope = 1;
        Range widening;
    };

    bool empty() const { return levels_.empty(); }
    // Returns false only if every value is exact.
    bool may_have_ranges() const { return may_have_ranges_; }
    // Returns whether the variable's value is not exact, or will be corrected at an action's end.
    bool is_unsettled(Variable variable) const;
    // Returns the range minus the estimate.
    Range spread_of(Variable variable) const { return level_of(variable).spread; }
    // Returns the estimate minus the planned value.
    double offset_of(Variable variable) const { return level_of(variable).offset; }
    // Returns the step during which the variable was read; invalid if none was running.
    StepId cause_of(Variable variable) const { return level_of(variable).cause; }
    // Returns whether the step was running at the level's last reading, and has not ended.
    bool awaits_end(Variable level, StepId step) const;

    // Takes a reading that differs by `offset` from the planned value that the level had at the time `measured`.
    // `since` is its history from then on, with the change at the end filled in for what is running. Returns nothing,
    // and changes nothing, if an assignment has made the reading void.
    std::optional<double> take_reading(Variable level, double offset, Time measured,
                                       std::span<const LevelHistory::Entry> since, const ExpectedDuration& expected);
    // Returns the range and the estimate that the level will have once the running steps have ended, as offsets.
    Offsets offsets_after_ends(Variable level) const;

    // `end`, `stop`, `count_starts` and `correct_planned` reassess the last reading.
    double end(Variable level, StepId step, Time duration, double amount_at_end);
    double stop(Variable level, StepId step);
    double count_starts(Variable level, const ExpectedDuration& expected);
    // Accounts for a correction of the planned value, by an amount that was applied before the reading. `step` is valid
    // if the amount was applied at that step's start.
    double correct_planned(Variable level, StepId step, double difference);

    // Detaches the last reading from the step, so that a new attempt is not taken for the one that was read.
    void forget_attempt(Variable level, StepId step);
    // Returns the spread that the level has after the step's end has assigned it a value.
    Range spread_after_assignment(Variable level, StepId step, double amount) const;
    // Widens the level's range to cover every outcome of the changes running at its last reading, and forgets them.
    void close_reading(Variable level);
    void rewrite(Variable variable, Rewrite rewrite);
    // Records that an uncertain amount has widened the level. A reading measured earlier cannot narrow it again.
    void note_widening(Variable level, Time time);

    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

    void transfer(Archive& archive);

private:
    struct Level {
        double offset = 0;
        Range spread;
        Reading reading;
        Offsets assessed;  // The part of `offset` and `spread` that the reading accounts for.
        StepId cause;
        Time last_widening = Time::min();
    };

    const Level& level_of(Variable variable) const;
    void store(Variable variable, Level level);
    double reassess(Variable variable, Level level);

    std::unordered_map<std::size_t, Level> levels_;  // By variable index; only those affected by readings.
    std::vector<std::pair<Variable, Level>> trail_;
    bool may_have_ranges_ = false;
};

}  // namespace leeway::dispatcher
