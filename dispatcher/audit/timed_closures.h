#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "leeway/dispatcher/audit/log.h"
#include "leeway/pddl/schedule.h"
#include "leeway/pddl/state.h"

namespace leeway::audit {

// The intervals in which the problem's timed literals keep a step from running. The orderings have only the window that
// the plan chose for the step, but a step that misses that window must wait for the next.
class TimedClosures {
public:
    // The task must outlive this object. `separation` is the gap between a literal and a condition at an instant.
    TimedClosures(const pddl::Task& task, const Matching& matching, Time separation);
    TimedClosures(const TimedClosures&) = delete;  // `needs_` points into `closures_`.
    TimedClosures& operator=(const TimedClosures&) = delete;

    // Returns the first start, no earlier than `run.start`, at which timed literals break no condition of the step.
    // Returns nothing if there is none.
    std::optional<Time> next_start(StepId step, pddl::Interval run) const;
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
        pddl::EventId first;
        pddl::EventId last;  // Differs from `first` only for an invariant.
        const std::vector<Closure>* closures = nullptr;
    };

    using DerivedTruths = std::map<pddl::Variable, std::optional<bool>>;

    void list_writes(const Matching& matching);
    std::vector<Closure> find_closures(pddl::Condition condition, std::span<const pddl::Variable> variables);
    std::optional<double> value_at(pddl::Variable variable, Time time) const;
    // Returns the condition's truth at `time`, or nothing if that depends on what steps do.
    std::optional<bool> truth_at(pddl::Condition condition, Time time, DerivedTruths& derived);

    const pddl::Task* task_;
    Time separation_;
    pddl::State scratch_;                                  // For evaluating comparisons.
    std::map<pddl::Variable, std::vector<Write>> writes_;  // Sorted by time; only for variables that literals change.
    std::map<std::pair<pddl::Condition::Kind, std::uint32_t>, std::vector<Closure>> closures_;
    std::multimap<StepId, Need> needs_;
};

}  // namespace leeway::audit
