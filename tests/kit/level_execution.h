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

// A point in an execution. The state at an event's instant is the state just before that event.
struct Instant {
    Ticks time = 0;
    int order = 0;  // The position among the events at that time, which count from 1.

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
    // Returns the share of the step that is left: from 1 at the start to 0 at the end.
    double share_left(Instant instant) const;
};

struct LevelReading {
    std::size_t level = 0;
    Instant measured;
    double value = 0;
    double leak = 0;  // A loss that no action caused, just before the measurement. Negative for a gain.
    std::optional<Ticks> delivered;
};

struct LevelExecution {
    std::vector<std::optional<StepSpan>> spans;  // By step; nothing until it is released.
    std::vector<LevelReading> readings;          // In the order of measurement.
};

// Returns the execution in which every step keeps its planned times.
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
    // Returns the changes under way at `instant` that a sensor may have seen in part. A flow is never uncertain.
    std::vector<ExecutedChange> uncertain_changes(Instant instant) const;
    // Returns the instant and the value of the last assignment in [from, to).
    std::optional<std::pair<Instant, double>> last_assignment(Instant from, Instant to) const;

    // Returns the level at `to` if it has `value` at `from`, and only actions change it.
    double project(double value, Instant from, Instant to) const;
    // Returns the level if it starts at the problem's initial value, and only actions change it.
    double planned_value(Instant instant) const { return project(initial_, Instant(), instant); }
    // Returns the level by PDDL's rules, including the leaks.
    double true_value(Instant instant) const;
    // Returns how far above the true value a sensor reads because of a change under way.
    double sensor_offset(const ExecutedChange& executed, Instant instant) const;
    // Returns the level as a sensor sees it, with gradual changes partly applied.
    double sensed_value(Instant instant) const;
    // Returns the true value, plus the elapsed part of the gradual end effects that help a condition on `side`.
    double usable_value(Side side, Instant instant) const;

private:
    double initial_;
    std::vector<ExecutedChange> changes_;
    std::vector<LevelReading> readings_;
};

// A function that gives the value to check a condition against, for one side of a level.
using LevelValues = std::function<double(std::size_t level, Side side, Instant instant)>;

// Returns the instants at which to check a step's condition. They suffice because levels are linear between events.
std::vector<Instant> instants_of(const LevelExecution& execution, std::size_t step, LevelCondition::When when);
// Returns the condition's margin at the worst of `instants`; negative if it is violated.
double margin_of(const LevelCondition& condition, const std::vector<Instant>& instants, const LevelValues& values);
// Returns the least margin of all conditions and the goal, or minus infinity if a step is unfinished or began too soon.
double least_margin(const LevelPlan& plan, const LevelExecution& execution, const LevelValues& values);

}  // namespace leeway::test
