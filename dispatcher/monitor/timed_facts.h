#pragma once

#include <optional>
#include <span>

#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/schedule.h"
#include "leeway/support/appendable_rows.h"

namespace leeway::dispatcher {

// The future effects of the timed literals. Unlike the end of an action, they are certain.
class TimedFacts {
public:
    // A condition on a fact that timed literals change; `event` is the start for an invariant.
    struct Need {
        EventId event;
        model::Condition condition;
        bool is_invariant = false;
    };

    struct Closure {
        Need need;
        EventId literal;
    };

    explicit TimedFacts(const model::Task& task);
    // Takes in the steps from `first` on, which the task has gained in place.
    void grow(StepId first);

    // Returns a timed literal that would break an invariant or an end condition of the step if it ran in this interval.
    std::optional<Closure> find_closure(StepId step, model::Interval interval) const;
    // Returns when a timed literal after `time` first makes the condition true.
    std::optional<Time> next_provision(model::Condition condition, Time time) const;
    bool will_provide(model::Condition condition, Time time) const {
        return next_provision(condition, time).has_value();
    }
    // Returns `will_provide` for a basic fact. For other conditions, returns whether a later literal changes an input.
    bool may_provide(model::Condition condition, Time time) const;
    // Returns whether a timed literal after `from`, up to `to`, makes the condition false.
    bool has_undone(model::Condition condition, Time from, Time to) const;
    // Returns whether neither a timed literal after `time` nor any step makes the condition true.
    bool is_lost(model::Condition condition, Time time) const;
    std::span<const Need> needs_of(Variable fact) const { return needs_[fact]; }

private:
    std::optional<Closure> find_span_closure(StepId step, model::Interval interval) const;
    std::span<const EventId> literals_after(Variable fact, Time time) const;
    bool provides(EventId literal, model::Condition condition) const;
    bool has_providing_step(model::Condition condition) const;
    void add_event(EventId event);

    const model::Task* task_;
    AppendableRows<Variable, EventId> literals_;
    AppendableRows<Variable, Need> needs_;
    IdVector<Variable, model::Uses> uses_by_steps_;
};

}  // namespace leeway::dispatcher
