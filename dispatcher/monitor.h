#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/run_record.h"
#include "leeway/dispatcher/timed_facts.h"
#include "leeway/pddl/world.h"

namespace leeway::dispatcher {

// Something wrong with one step.
struct Trouble {
    Warning::Kind kind = Warning::Kind::condition;
    StepId step;
    Time time;
    std::string message;
    bool is_final = false;  // The run can no longer succeed.

    // Of a step that is held back: what might change that.
    std::optional<pddl::Condition> missing;
    pddl::EventId awaited;
};

// The model of the world during a run. Guards and windows say when a step is due; this is the last word on whether
// its conditions hold, and the first to know when one breaks.
class Monitor {
public:
    Monitor(const pddl::Task& task, const RunRecord& record);

    const pddl::State& state() const { return world_.state(); }
    const TimedFacts& timed_facts() const { return timed_facts_; }

    // Applies the starts of these steps, all together, or changes nothing and says why not.
    std::optional<Trouble> admit(std::span<const StepId> steps, std::span<const Time> durations, Time time);
    // Whether a step that was admitted earlier would be safe if it began only now.
    bool could_still_begin(StepId step, Time now) const;

    // These append what they find to `troubles`. The effects of a step that broke a condition are not trusted.
    void apply_end(StepId step, std::vector<Trouble>& troubles);
    void apply_observed(pddl::EventId event, Time time, std::vector<Trouble>& troubles);
    // Lets continuous change run until then.
    void advance_to(Time time, std::vector<Trouble>& troubles);
    void apply_literal(pddl::EventId literal, std::vector<Trouble>& troubles);
    void abandon(StepId step, Time time, std::vector<Trouble>& troubles);
    bool is_spoiled(StepId span) const { return is_spoiled_[task_->owner(span)]; }

    // An invariant is open at its end, so one that breaks at time t is only suspect until t has passed with the step
    // still running.
    std::optional<Time> earliest_suspicion() const;
    void settle_suspicions(Time now, std::vector<Trouble>& troubles);

private:
    struct Suspicion {
        StepId span;
        pddl::Condition invariant;
        Trouble trouble;
    };

    std::optional<Trouble> check_before_release(StepId step, pddl::Interval interval) const;
    std::optional<Trouble> check_doubts(StepId step, Time time) const;
    void apply(pddl::EventId event, Time time, std::vector<Trouble>& troubles);
    Trouble trouble_from(const pddl::Flaw& flaw, Time time) const;
    Trouble trouble_from(const TimedFacts::Closure& closure, Time time) const;
    Trouble doubt_about(StepId step, pddl::Variable fact, Time time) const;
    void stop(StepId step);
    void clear_doubts(pddl::EventId event);

    const pddl::Task* task_;
    const RunRecord* record_;
    pddl::World world_;
    TimedFacts timed_facts_;
    std::vector<Suspicion> suspicions_;
    IdVector<StepId, bool> is_spoiled_;
    std::map<pddl::Variable, StepId> doubts_;  // Facts that the start of a spoiled step set.
    std::vector<pddl::EventId> starts_;
};

}  // namespace leeway::dispatcher
