#pragma once

#include <optional>
#include <span>

#include "leeway/pddl/schedule.h"

namespace leeway::dispatcher {

// The future effects of the timed literals. Unlike the end of an action, they are certain.
class TimedFacts {
public:
    // A condition on a fact that timed literals change; `event` is the start for an invariant.
    struct Need {
        pddl::EventId event;
        pddl::Condition condition;
        bool is_invariant = false;
    };

    struct Closure {
        Need need;
        pddl::EventId literal;
    };

    explicit TimedFacts(const pddl::Task& task);

    // Returns a timed literal that would break an invariant or an end condition of the step if it ran in this interval.
    std::optional<Closure> find_closure(pddl::StepId step, pddl::Interval interval) const;
    // Returns when a timed literal after `time` first makes the condition true.
    std::optional<stn::Time> next_provision(pddl::Condition condition, stn::Time time) const;
    bool will_provide(pddl::Condition condition, stn::Time time) const {
        return next_provision(condition, time).has_value();
    }
    // Returns `will_provide` for a basic fact. For other conditions, returns whether a later literal changes an input.
    bool may_provide(pddl::Condition condition, stn::Time time) const;
    // Returns whether a timed literal after `from`, up to `to`, makes the condition false.
    bool has_undone(pddl::Condition condition, stn::Time from, stn::Time to) const;
    // Returns whether neither a timed literal after `time` nor any step makes the condition true.
    bool is_lost(pddl::Condition condition, stn::Time time) const;
    std::span<const Need> needs_of(pddl::Variable fact) const { return needs_[fact]; }

private:
    std::optional<Closure> find_span_closure(pddl::StepId step, pddl::Interval interval) const;
    std::span<const pddl::EventId> literals_after(pddl::Variable fact, stn::Time time) const;
    bool provides(pddl::EventId literal, pddl::Condition condition) const;
    bool has_providing_step(pddl::Condition condition) const;

    const pddl::Task* task_;
    Rows<pddl::Variable, pddl::EventId> literals_;
    Rows<pddl::Variable, Need> needs_;
    IdVector<pddl::Variable, pddl::Uses> uses_by_steps_;
};

}  // namespace leeway::dispatcher
