#pragma once

#include <optional>
#include <span>

#include "leeway/dispatcher/monitor/range_evaluator.h"
#include "leeway/model/schedule.h"

namespace leeway::dispatcher {

// The future effects of the timed literals. Unlike the end of an action, they are certain.
class TimedFacts {
public:
    // A condition on a fact that timed literals change; `event` is the start for an invariant.
    struct Need {
        model::EventId event;
        model::Condition condition;
        bool is_invariant = false;
    };

    struct Closure {
        Need need;
        model::EventId literal;
    };

    explicit TimedFacts(const model::Task& task);

    // Returns a timed literal that would break an invariant or an end condition of the step if it ran in this interval.
    std::optional<Closure> find_closure(model::StepId step, model::Interval interval) const;
    // Returns when a timed literal after `time` first makes the condition true.
    std::optional<stn::Time> next_provision(model::Condition condition, stn::Time time) const;
    bool will_provide(model::Condition condition, stn::Time time) const {
        return next_provision(condition, time).has_value();
    }
    // Returns `will_provide` for a basic fact. For other conditions, returns whether a later literal changes an input.
    bool may_provide(model::Condition condition, stn::Time time) const;
    // Returns whether a timed literal after `from`, up to `to`, makes the condition false.
    bool has_undone(model::Condition condition, stn::Time from, stn::Time to) const;
    // Returns whether neither a timed literal after `time` nor any step makes the condition true.
    bool is_lost(model::Condition condition, stn::Time time) const;
    std::span<const Need> needs_of(model::Variable fact) const { return needs_[fact]; }

private:
    std::optional<Closure> find_span_closure(model::StepId step, model::Interval interval) const;
    std::span<const model::EventId> literals_after(model::Variable fact, stn::Time time) const;
    bool provides(model::EventId literal, model::Condition condition) const;
    bool has_providing_step(model::Condition condition) const;

    const model::Task* task_;
    Rows<model::Variable, model::EventId> literals_;
    Rows<model::Variable, Need> needs_;
    IdVector<model::Variable, model::Uses> uses_by_steps_;
};

}  // namespace leeway::dispatcher
