#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/monitor/execution_log.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/monitor/state_update.h"
#include "leeway/dispatcher/monitor/timed_facts.h"
#include "leeway/model/trajectory.h"

namespace leeway::dispatcher {

// A problem with one step.
struct Trouble {
    Warning::Kind kind = Warning::Kind::condition;
    StepId step;
    Time time;
    std::string message;
    bool is_final = false;   // The run cannot succeed without a retry, or news.
    model::EventId literal;  // The timed literal that closed the step's window, if any.

    // For a held step: the condition, and the event, that might end the hold.
    std::optional<model::Condition> missing;
    model::EventId awaited;
};

// The suffix of a message about a condition that may or may not hold.
inline constexpr std::string_view reading_advice = ". A new reading settles it";

// Returns `resource` if the condition compares fluents, and otherwise `condition`.
Warning::Kind warning_kind_of(const model::Task& task, model::Condition condition);

// Keeps the model of the world up to date during a run. Guards and windows say when a step is due; the monitor decides
// whether its conditions hold, and detects when one breaks. A release needs its conditions to hold over each level's
// whole range. A running step is *spoiled* (counts as failed) only when the best estimate breaks a condition.
class Monitor {
public:
    Monitor(const model::Task& task, const Policy& policy, const RunRecord& record);

    // Tells which variables a step only borrows. Others may use those between its attempts.
    void set_loan_test(std::function<bool(StepId, Variable)> is_loan) { is_loan_ = std::move(is_loan); }

    const model::State& state() const { return model_.state(); }
    const TimedFacts& timed_facts() const { return timed_facts_; }
    // Returns the tracer of trajectory constraints. The task must have constraints.
    const model::ConstraintTracer& tracer() const { return tracer_.value(); }

    // Returns whether the event's effects are in the model.
    bool is_applied(EventId event) const { return is_applied_[event]; }
    // Returns the model for trial changes, which must all be undone before the monitor is used again.
    WorldModel& model() { return model_; }
    const WorldModel& model() const { return model_; }
    const ExecutionLog& execution_log() const { return execution_log_; }
    // Returns how long the steps under way are expected to take, if none ends before `now`.
    ExpectedDuration expected_durations(Time now) const;

    // Returns the variables that the condition depends on. The span is valid until the next call.
    std::span<const Variable> variables_of(model::Condition condition) { return basics_.all_of(condition); }
    // Returns the duration nearest to `wish` that the domain would allow at a release now.
    std::optional<Time> duration_at_release(StepId step, Time wish);

    // Applies the starts of these steps together, or changes nothing and returns the reason. The effects of earlier
    // attempts at the steps are undone first.
    std::optional<Trouble> admit(std::span<const StepId> steps, std::span<const Time> durations, Time time);
    // Returns why `admit` would refuse these steps. Changes nothing.
    std::optional<Trouble> check_release(std::span<const StepId> steps, std::span<const Time> durations, Time time);
    // Returns why one of the steps would fail if the first, which is running, ended now, and each of the others ran
    // right after the one before it. Changes nothing.
    std::optional<Trouble> check_chain(std::span<const StepId> chain, Time now);
    // Applies the start whatever its conditions.
    void force_start(StepId step, model::Interval interval, std::vector<Trouble>& troubles);
    // Returns the step's conditions on facts that do not hold now, and that nothing in the plan will make true.
    std::vector<model::Condition> lost_needs(StepId step, Time now) const;
    // Returns whether a step that was admitted earlier would be safe if it began only now.
    bool could_still_begin(StepId step, Time now);

    // Methods with a `troubles` parameter append to it. The effects of a step that broke a condition are not trusted.
    void apply_end(StepId step, std::vector<Trouble>& troubles);
    void apply_observed(EventId event, Time time, std::vector<Trouble>& troubles);
    // Lets continuous change run until `time`.
    void advance_to(Time time, std::vector<Trouble>& troubles);
    void apply_literal(EventId literal, std::vector<Trouble>& troubles);
    // Corrects the amounts that the step has already applied, now that it is known to last until `now` at least.
    void note_overrun(StepId step, Time now, std::vector<Trouble>& troubles);
    void abandon(StepId step, Time time, std::vector<Trouble>& troubles);
    // Returns whether a condition of the present attempt is broken, so that its end cannot count as a success.
    bool is_spoiled(StepId span) const { return is_spoiled_[task_->owner(span)]; }

    // Applies the news, and returns whether it changes what is known.
    bool take_news(const StateUpdate& news, Time measured, Time now, std::vector<Trouble>& troubles);
    // Makes in advance the pass over the plan that the first news would otherwise need.
    void prepare_for_news() { model_.prepare_for_news(); }
    // Undoes the effects of a step that has failed and stopped.
    void take_back(StepId step, Time time, std::vector<Trouble>& troubles);
    // Applies the step's remaining events, whatever their conditions.
    void impose(StepId step, Time time, std::vector<Trouble>& troubles);
    // Checks the goal in the state after the timed literals that are still to come.
    std::optional<model::Violation> check_goal(Time end);

    model::ExecutionState execution(Time now);
    std::set<Variable> doubted_facts() const;
    const std::map<Variable, StepId>& doubts() const { return doubts_; }
    Time retire_past() { return execution_log_.retire_past(); }
    // Returns the values that a running step leaves if a new plan drops it. The facts that its end would restore, such
    // as a free dock, are restored. Its policy decides whether its other start effects stay.
    model::Values values_if_dropped(StepId step) const;
    // Applies `values_if_dropped`, once the step has stopped.
    void undo_dropped(StepId step, Time time, std::vector<Trouble>& troubles);
    // Marks all events of the step as applied, without applying their effects.
    void mark_applied(StepId step);
    void change_task(const model::Task& task, const Policy& policy, const model::Renumbering& renumbering);
    // Takes in the steps from `first` on, which the task has gained in place. `relisted` is from its `Appender`.
    void grow(StepId first, std::span<const EventId> relisted);

    // Returns when continuous change may next break an invariant.
    std::optional<Time> next_invariant_crossing() {
        return task_->has_flows() ? model_.next_invariant_crossing() : std::nullopt;
    }
    // Returns the time of the earliest unconfirmed violation. An invariant need not hold at its step's end, so a
    // violation at time t is confirmed only when t has passed with the step still running.
    std::optional<Time> earliest_unconfirmed() const;
    void confirm_violations(Time now, std::vector<Trouble>& troubles);

    void transfer(Archive& archive);

private:
    struct UnconfirmedViolation {
        StepId span;
        model::Condition invariant;
        Trouble trouble;
    };

    std::optional<Trouble> try_starts(std::span<const StepId> steps, std::span<const Time> durations, Time time);
    void begin_attempt(StepId step);
    std::optional<Trouble> check_before_release(StepId step, model::Interval interval) const;
    std::optional<Trouble> check_second_start(StepId step, Time time) const;
    std::optional<Trouble> check_doubts(StepId step, Time time) const;
    void apply(EventId event, Time time, std::vector<Trouble>& troubles, bool is_imposed = false);
    void correct_duration(StepId step, Time duration, Time time, std::vector<Trouble>& troubles);
    Trouble trouble_from(const model::Flaw& flaw, Time time) const;
    Trouble trouble_from(const TimedFacts::Closure& closure, Time time) const;
    Trouble doubt_about(StepId step, Variable fact, Time time) const;
    void stop(StepId step, Time time);
    void clear_doubts_from(StepId step);
    void reverse_attempts(StepId step);
    void note_applied(EventId event, Time time, bool is_imposed);
    void commit(Time time);
    void abandon_broken(std::span<const model::Flaw> flaws, Time time, std::vector<Trouble>& troubles);

    std::optional<Trouble> check_ranges(std::span<const StepId> steps, std::span<const Time> durations, Time time);
    std::optional<Trouble> find_unsure_need(std::span<const StepId> steps, Time time);
    void set_values(const model::Values& values, Time time, std::vector<Trouble>& troubles);
    void forget_attempt(StepId step);

    const model::Task* task_;
    const Policy* policy_;
    const RunRecord* record_;
    WorldModel model_;
    TimedFacts timed_facts_;
    mutable model::BasicVariables basics_;  // Scratch space.
    ExecutionLog execution_log_;
    std::optional<model::ConstraintTracer> tracer_;  // Set if the task has constraints.
    std::set<std::size_t> broken_constraints_;
    IdVector<EventId, bool> is_applied_;
    std::vector<UnconfirmedViolation> unconfirmed_;
    IdVector<StepId, bool> is_spoiled_;
    std::map<Variable, StepId> doubts_;  // Facts that the start of a spoiled step set.
    std::vector<EventId> starts_;
    std::function<bool(StepId, Variable)> is_loan_;
};

}  // namespace leeway::dispatcher
