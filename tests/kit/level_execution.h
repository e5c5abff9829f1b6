#pragma once

#include <compare>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "kit/level_plan.h"

// What an execution of a LevelPlan does to its levels, by the rules of PDDL 2.1. It shares no code with the product.
namespace leeway::test {

// A place in an execution. The state at an event's instant is the one just before that event.
struct Instant {
    Ticks time = 0;
    int order = 0;  // Among the events at that time; theirs count from 1.

    static Instant before_all_at(Ticks time) { return {time, 0}; }
    static Instant after_all_at(Ticks time) { return {time, std::numeric_limits<int>::max()}; }
    auto operator<=>(const Instant&) const = default;
};

struct StepSpan {
    Instant start;
    Instant end;  // While the step runs, the end that is assumed.
    bool is_over = false;
    bool is_cancelled = false;  // Its end effects do not apply.

    Ticks duration() const { return end.time - start.time; }
    bool covers(Instant instant) const { return start < instant && instant <= end; }
    // From 1 at the start to 0 at the end.
    double share_left(Instant instant) const;
};

struct LevelReading {
    std::size_t level = 0;
    Instant measured;
    double value = 0;
    double leak = 0;  // What the level lost, to no action, just before it was measured. Negative if it gained.
    std::optional<Ticks> delivered;
};

struct LevelExecution {
    std::vector<std::optional<StepSpan>> spans;  // By step; nothing until it is released.
    std::vector<LevelReading> readings;          // In the order of measurement.
};

// The plan at its own times.
LevelExecution planned_execution(const LevelPlan& plan);

// A change by a step that has been released.
struct ExecutedChange {
    LevelChange change;
    StepSpan span;
    std::size_t step = 0;

    double amount() const { return change.amount(span.duration()); }
};

// One level in one execution.
class LevelHistory {
public:
    LevelHistory(const LevelPlan& plan, const LevelExecution& execution, std::size_t level);

    const std::vector<LevelReading>& readings() const { return readings_; }
    // The changes under way at `instant` of which a sensor may have seen any part. A flow is never in doubt.
    std::vector<ExecutedChange> uncertain_changes(Instant instant) const;
    // The last assignment from `from` up to `to`, with its value.
    std::optional<std::pair<Instant, double>> last_assignment(Instant from, Instant to) const;

    // What the actions alone make of a level that has `value` at `from`.
    double project(double value, Instant from, Instant to) const;
    // What the actions alone make of the problem's initial level.
    double planned_value(Instant instant) const { return project(initial_, Instant(), instant); }
    // The level in PDDL's terms, with the leaks.
    double true_value(Instant instant) const;
    // By how much a change under way puts a sensor above the true value.
    double sensor_offset(const ExecutedChange& executed, Instant instant) const;
    // The level as a sensor sees it: gradual changes have come in part.
    double sensed_value(Instant instant) const;
    // The true value, with what has already come of the gradual end effects that help a condition on that side.
    double usable_value(Side side, Instant instant) const;

private:
    double initial_;
    std::vector<ExecutedChange> changes_;
    std::vector<LevelReading> readings_;
};

// The value that a condition on one side of a level is held against.
using LevelValues = std::function<double(std::size_t level, Side side, Instant instant)>;

// The instants at which a step's condition must hold. Levels are linear between events, so those are enough.
std::vector<Instant> instants_of(const LevelExecution& execution, std::size_t step, LevelCondition::When when);
// By how much the condition holds at the worst of those instants; negative if it is broken.
double margin_of(const LevelCondition& condition, const std::vector<Instant>& instants, const LevelValues& values);
// The least margin of all conditions and the goal. Minus infinity if a step has not finished, or began too soon.
double least_margin(const LevelPlan& plan, const LevelExecution& execution, const LevelValues& values);

}  // namespace leeway::test
