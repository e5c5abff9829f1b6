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

// Returns how long a step under way is expected to take in all.
using ExpectedDuration = std::function<stn::Time(pddl::StepId)>;

// What readings have made of each level. The world's state holds the best estimate; this holds the range around it, its
// offset from the planned value, and the last reading. A plain increase or decrease changes none of those.
// Methods that move the estimate return by how much, and the caller moves the state. Changes can be undone.
class LevelEstimates {
public:
    // The effect of one event that is no plain shift by a known amount.
    struct Rewrite {
        double slope = 1;
        Range widening;
    };

    bool empty() const { return levels_.empty(); }
    // False only if every value is exact.
    bool may_have_ranges() const { return may_have_ranges_; }
    // Whether the variable's value is not exact, or is going to be corrected at an action's end.
    bool is_unsettled(pddl::Variable variable) const;
    // The range, less the estimate.
    Range spread_of(pddl::Variable variable) const { return level_of(variable).spread; }
    // The estimate, less the planned value.
    double offset_of(pddl::Variable variable) const { return level_of(variable).offset; }
    // The step during which the variable was read; invalid if none was running.
    pddl::StepId cause_of(pddl::Variable variable) const { return level_of(variable).cause; }
    // Whether the step was running at the level's last reading, and has not ended.
    bool awaits_end(pddl::Variable level, pddl::StepId step) const;

    // Takes a reading that differs by `offset` from the planned value that the level had at the time `measured`.
    // `since` is its history from then on, with the change at the end filled in for what is running. Returns nothing,
    // and changes nothing, if an assignment has made the reading void.
    std::optional<double> take_reading(pddl::Variable level, double offset, stn::Time measured,
                                       std::span<const LevelHistory::Entry> since, const ExpectedDuration& expected);
    // Returns the range and the estimate that the level will have once the running steps have ended, as offsets.
    Offsets offsets_after_ends(pddl::Variable level) const;

    // These four reassess the last reading.
    double end(pddl::Variable level, pddl::StepId step, stn::Time duration, double amount_at_end);
    double stop(pddl::Variable level, pddl::StepId step);
    double count_starts(pddl::Variable level, const ExpectedDuration& expected);
    // The planned value has been corrected for an amount that applied before the reading: at the start of `step`, if
    // valid.
    double correct_planned(pddl::Variable level, pddl::StepId step, double difference);

    // A new attempt at the step is not the one that was read.
    void forget_attempt(pddl::Variable level, pddl::StepId step);
    // Returns the spread that the level has after the step's end has assigned it a value.
    Range spread_after_assignment(pddl::Variable level, pddl::StepId step, double amount) const;
    // Leaves the level a range that holds however its last reading's changes end, and forgets those.
    void close_reading(pddl::Variable level);
    void rewrite(pddl::Variable variable, Rewrite rewrite);
    // An amount that was itself uncertain has widened the level. An earlier reading cannot narrow that.
    void note_widening(pddl::Variable level, stn::Time time);

    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

private:
    struct Level {
        double offset = 0;
        Range spread;
        Reading reading;
        Offsets assessed;  // The part of `offset` and `spread` that the reading accounts for.
        pddl::StepId cause;
        stn::Time last_widening = stn::Time::min();
    };

    const Level& level_of(pddl::Variable variable) const;
    void store(pddl::Variable variable, Level level);
    double reassess(pddl::Variable variable, Level level);

    std::unordered_map<std::size_t, Level> levels_;  // By the variable's index; only those that readings have reached.
    std::vector<std::pair<pddl::Variable, Level>> trail_;
    bool may_have_ranges_ = false;
};

}  // namespace leeway::dispatcher
