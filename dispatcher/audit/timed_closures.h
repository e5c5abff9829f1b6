#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/model/schedule.h"
#include "leeway/model/state.h"

namespace leeway::audit {

// The intervals in which the problem's timed literals keep a step from running. The orderings have only the window that
// the plan chose for the step, but a step that misses that window must wait for the next.
class TimedClosures {
public:
    // The task must outlive this object. `separation` is the gap between a literal and a condition at an instant.
    TimedClosures(const model::Task& task, const Matching& matching, Time separation);
    TimedClosures(const TimedClosures&) = delete;  // `needs_` points into `closures_`.
    TimedClosures& operator=(const TimedClosures&) = delete;

    // Returns the first start, no earlier than `run.start`, at which timed literals break no condition of the step.
    // Returns nothing if there is none.
    std::optional<Time> next_start(StepId step, model::Interval run) const;
    bool has_any() const { return !needs_.empty(); }

private:
    struct Write {
        Time time;
        std::optional<double> value;  // Nothing for a step's write: the literals then no longer tell the value.
    };

    // An interval in which a condition is false. `to` is Time::max() if the condition stays false.
    struct Closure {
        Time from;
        Time to;
    };

    struct Need {
        model::EventId first;
        model::EventId last;  // Differs from `first` only for an invariant.
        const std::vector<Closure>* closures = nullptr;
    };

    using DerivedTruths = std::map<model::Variable, std::optional<bool>>;

    void list_writes(const Matching& matching);
    std::vector<Closure> find_closures(model::Condition condition, std::span<const model::Variable> variables);
    std::optional<double> value_at(model::Variable variable, Time time) const;
    // Returns the condition's truth at `time`, or nothing if that depends on what steps do.
    std::optional<bool> truth_at(model::Condition condition, Time time, DerivedTruths& derived);

    const model::Task* task_;
    Time separation_;
    model::State scratch_;                                  // For evaluating comparisons.
    std::map<model::Variable, std::vector<Write>> writes_;  // Sorted by time; only for variables that literals change.
    std::map<std::pair<model::Condition::Kind, std::uint32_t>, std::vector<Closure>> closures_;
    std::multimap<StepId, Need> needs_;
};

}  // namespace leeway::audit
