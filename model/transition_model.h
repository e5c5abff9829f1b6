#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/model/flaw.h"
#include "leeway/model/state.h"
#include "leeway/model/uses.h"
#include "leeway/model/watchers.h"

namespace leeway::model {

class Renumbering;

// A state that events change, with the invariants and flows (continuous effects) of the running spans. The validator,
// the partializer and the dispatcher all apply PDDL's rules through this one class. Changes can be undone until they
// are committed.
class TransitionModel {
public:
    // An effect that has fired, with its operand and the value of its target before the happening.
    struct Write {
        EventId event;
        Effect effect;
        double operand = 0;
        double before = 0;
    };

    explicit TransitionModel(const Task& task);
    TransitionModel(const Task& task, const IdVector<StepId, Time>& durations);
    // Copies `earlier` for a task that has more steps, or another number of spare ids.
    TransitionModel(const Task& task, const TransitionModel& earlier, const Renumbering& renumbering);

    // Takes in what the task has gained in place with nothing moved, at a cost that follows the change. `relisted` is
    // from the task's `Appender`. The model must be committed, and cannot follow a later roll-back of the task. While
    // the task has gains that the model has not taken in, the model may only be read, and only about what it knows.
    void grow(std::span<const EventId> relisted);

    const State& state() const { return state_; }
    bool is_running(StepId span) const { return running_[span]; }

    // Sets the value of ?duration in the step's events.
    void set_duration(StepId step, Time duration) { durations_[step] = duration; }
    // Forced inline: in a unity build, GCC uses up its inlining budget before it reaches this function.
    [[gnu::always_inline]] Time duration_of(EventId event) const {
        const StepId step = task_->owner(event);
        return step.valid() ? durations_[step] : Time();
    }
    const IdVector<StepId, Time>& durations() const { return durations_; }

    std::optional<Flaw> check_conditions(EventId event) const;
    std::optional<Flaw> check_goal() const;
    // Checks that the events may happen at one instant. Takes time linear in their size.
    std::optional<Flaw> check_conflicts(std::span<const EventId> happening);
    bool fires(EventId event, const Effect& effect) const { return state_.holds(effect.when, duration_of(event)); }

    // The next three functions return the flaws of the new state: undefined values, and broken invariants of running
    // spans. The result is valid until any of them is called again.
    // Applies the effects of simultaneous events, without checking their conditions.
    std::span<const Flaw> apply(std::span<const EventId> happening);
    // Runs the flows until `time`, if that is later than the clock. Invariants are checked over the whole interval, and
    // the clock stops at a moment when one is broken.
    std::span<const Flaw> advance_to(Time time) {
        return task_->has_flows() && time > clock_ ? run_flows_until(time) : std::span<const Flaw>();
    }
    // Checks the invariants of the running spans that watch the variable.
    std::span<const Flaw> check_invariants_on(Variable variable);

    // Sets a value from outside the plan, and checks nothing.
    void overwrite(Variable variable, double value);
    // Makes invariants also watch the variables that no event changes. The first call takes a pass over the plan.
    void watch_fixed_variables();
    // Returns what the last call of `apply` has written. The result is valid until the model next changes.
    std::span<const Write> last_writes() const { return writes_; }

    // Delays the flows of a started span until `start`, if that is later than the clock.
    void delay_flows(StepId span, Time start);
    // Returns when the current flows will next take a comparison in an invariant across its bound.
    std::optional<Time> next_invariant_crossing();
    Time clock() const { return clock_; }
    // Stops the span without applying its end effects.
    void abandon(StepId span) { set_running(span, false); }
    // Returns the running spans that have the variable in an invariant, in ascending order.
    std::vector<StepId> watchers_of(Variable variable) const;

    // Visits the variables that were written since the last commit, perhaps with repeats.
    template <class Visit>
    void for_each_written(const Visit& visit) const {
        for (const Undo& entry : trail_) {
            if (entry.variable.valid()) {
                visit(entry.variable);
            }
        }
    }
    std::size_t mark() const { return trail_.size(); }
    void undo(std::size_t mark);
    void commit() { trail_.clear(); }

    // Returns how often the rule of a derived fact has been tested, as a measure of work.
    std::size_t tested_derivations() const { return tested_derivations_; }

    Violation explain(const Flaw& flaw, Time time) const;

    // All that events have changed, as a value. `restore` takes one from a model of the same task.
    struct Saved {
        IdVector<Variable, double> values;
        Time clock;
        IdVector<StepId, Time> durations;
        IdVector<StepId, bool> running;
        IdVector<StepId, Time> flow_starts;  // Empty, or one for each span.
    };
    Saved save() const { return {state_.values(), clock_, durations_, running_, flow_starts_}; }
    void restore(const Saved& saved);

private:
    // An entry of the undo trail: an overwritten value, a span that started or stopped, or else the old clock.
    struct Undo {
        Variable variable;
        StepId span;
        double value = 0;
        Time clock;
    };

    void gather_writes(std::span<const EventId> happening);
    void start_spans(std::span<const EventId> happening);
    void set(Variable variable, double value);
    void write(const Write& write);
    void check_watchers(Variable variable, EventId cause);
    void check_span(StepId span, EventId cause);
    void set_running(StepId span, bool running);
    void toggle_running(StepId span);
    void update_watchers(StepId span);

    void derive_from_writes();
    void derive_new_strata();
    void derive_stratum(StratumId stratum);

    std::span<const Flaw> run_flows_until(Time time);
    void gather_flows(double from_now);
    void flow_to(double share);
    std::vector<std::pair<double, double>> flow_and_compare();
    std::vector<double> find_turning_points();

    const Task* task_;
    State state_;
    Time clock_;
    IdVector<StepId, Time> durations_;
    IdVector<StepId, bool> running_;
    std::size_t stratum_count_ = 0;  // How many of the task's strata have been derived.
    std::size_t tested_derivations_ = 0;
    Watchers watchers_;                     // Running spans, by the variables of their invariants.
    std::optional<BasicVariables> basics_;  // Set once fixed variables are watched.
    std::set<StepId> flowing_;
    IdVector<StepId, Time> flow_starts_;  // Empty until a flow is delayed.
    std::vector<Undo> trail_;

    std::vector<Write> writes_;
    std::vector<Flaw> flaws_;
    std::optional<AccessLister> lister_;  // Only conditional effects need it.
    IdVector<Variable, Uses> claimed_;    // Scratch space; all entries are empty between calls.
    std::vector<std::pair<EventId, Access>> claims_;
};

// Returns the value that a numeric change leaves; NaN after a division by zero.
double value_after(Change change, double before, double operand);

}  // namespace leeway::model
