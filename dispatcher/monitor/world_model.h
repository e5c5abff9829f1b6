#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/monitor/effect_log.h"
#include "leeway/dispatcher/monitor/level_estimates.h"
#include "leeway/dispatcher/monitor/provisional_amounts.h"

namespace leeway::dispatcher {

enum class Certainty : std::uint8_t {
    estimated,  // A condition must hold for the best estimate of each level.
    sure,       // A condition must hold over the whole range of each level.
};

// What is known of the world in a run: PDDL's rules, with levels as ranges after readings, and amounts that follow the
// real durations. The release check, the lookahead, the projection and the final validation all use this one model.
// Until a level is read, every range is a point, and the model is just a model::TransitionModel.
//
// Events can be applied on trial and undone. An event that has really happened is then recorded, before anything else
// is applied, and committed. Methods that say "permanently" cannot be undone.
class WorldModel {
public:
    struct Mark {
        std::size_t world = 0;
        std::size_t estimates = 0;
        std::size_t amounts = 0;
    };

    explicit WorldModel(const model::Task& task);

    void change_task(const model::Task& task, const model::Renumbering& renumbering);
    // Works like `model::TransitionModel::grow`.
    void grow(std::span<const EventId> relisted);
    // Makes in advance the pass over the plan that the first news would otherwise need.
    void prepare_for_news() { world_.watch_fixed_variables(); }

    const model::TransitionModel& world() const { return world_; }
    // Returns the best estimate of the state.
    const model::State& state() const { return world_.state(); }
    Range range_of(Variable variable) const { return estimates_.spread_of(variable) + state()[variable]; }
    // The evaluators from `ranges` and `estimates` are valid until the model is moved or destroyed.
    RangeEvaluator ranges() const;
    RangeEvaluator estimates() const;
    bool may_have_ranges() const { return estimates_.may_have_ranges(); }
    // Returns whether the variable is a range, or will be corrected for a step that is under way.
    bool is_unsettled(Variable variable) const;
    // Returns true only if no variable is unsettled.
    bool is_settled() const { return estimates_.empty() && amounts_.empty(); }

    bool holds(model::Condition condition, Time duration, Certainty certainty) const;
    // Returns the first condition of the event that does not hold. An end's conditions may hold either before or after
    // `settle`, which is then left applied.
    std::optional<model::Flaw> check_conditions(EventId event, Certainty certainty);
    std::optional<model::Flaw> check_invariants(StepId span, Certainty certainty) const;
    std::optional<model::Flaw> check_goal(Certainty certainty) const;
    std::optional<model::Flaw> check_conflicts(std::span<const EventId> happening) {
        return world_.check_conflicts(happening);
    }
    // Describes a flaw, including a condition that holds for the estimate but not over the whole range.
    model::Violation explain(const model::Flaw& flaw, Time time) const;
    // Returns a text such as ": (fuel t) is between 3 and 23, as it was read during (refuel t)".
    std::string describe_ranges(model::Condition condition, std::string_view verb) const;

    void set_duration(StepId step, Time duration) { world_.set_duration(step, duration); }
    // `apply`, `advance_to` and `check_invariants_on` return the new estimate's flaws, as model::TransitionModel does.
    std::span<const model::Flaw> apply(std::span<const EventId> happening);
    std::span<const model::Flaw> advance_to(Time time) { return world_.advance_to(time); }
    std::span<const model::Flaw> check_invariants_on(Variable variable) { return world_.check_invariants_on(variable); }
    std::optional<Time> next_invariant_crossing() { return world_.next_invariant_crossing(); }
    // Moves the estimate, and its range with it.
    void set(Variable variable, double value) { world_.overwrite(variable, value); }
    void widen(Variable variable, double amount) { estimates_.rewrite(variable, {.widening = {-amount, amount}}); }
    // Corrects the levels that were read while the step ran, as its end does. Returns whether there were any.
    bool settle(StepId step);
    // Sets the level as it will be once the starts of the running steps have had their whole effect.
    void anticipate(Variable level, const ExpectedDuration& expected);

    Mark mark() const { return {world_.mark(), estimates_.mark(), amounts_.mark()}; }
    void undo(Mark mark);
    void undo_all() { undo({}); }
    void commit();

    // Permanently records an event of the last `apply`.
    void record(EventId event, Time time);
    // Permanently stops the step and the spans inside it, without their end events.
    void stop(StepId step, Time time);
    // Permanently recomputes the step's applied amounts for this duration. Returns the levels concerned.
    std::vector<Variable> correct_duration(StepId step, Time duration);
    // Permanently applies a reading or a fact, unless something later has made it obsolete. Returns whether that
    // changes what is known.
    bool take_news(Variable variable, double value, Time measured, const ExpectedDuration& expected);
    // Returns the time of the last event or news that changed the variable.
    Time last_change(Variable variable) const { return last_change_[variable]; }

    const EffectLog& effects() const { return effects_; }
    // Permanently forgets the step's effects, so that they can no longer be undone.
    void forget_effects(StepId step) { effects_.forget(step); }

    void transfer(Archive& archive);

private:
    // An event's effects on a variable, where they are more than a shift by a known amount.
    struct Outcome {
        EventId event;
        Variable variable;
        LevelChange change;
        Range widening;
    };

    std::optional<model::Condition> first_unmet(std::span<const model::Condition> conditions, Time duration,
                                                Certainty certainty) const;
    LevelChange change_by(EventId event, Variable level, Time duration) const;
    bool needs_outcome(EventId event, const model::Effect& effect) const;
    void add_outcome(EventId event, Variable variable);
    void prepare_start(StepId span);
    void shift(Variable level, double amount);
    double revise(Variable level, StepId step, Time duration);
    bool take_reading(Variable level, double value, Time measured, const ExpectedDuration& expected);

    const model::Task* task_;
    model::TransitionModel world_;
    LevelEstimates estimates_;
    ProvisionalAmounts amounts_;
    LevelHistory history_;
    EffectLog effects_;
    IdVector<Variable, Time> last_change_;
    std::map<Variable, Time> last_reading_;

    // The results of the last `apply`.
    std::vector<model::TransitionModel::Write> writes_;
    std::vector<Outcome> outcomes_;
    std::vector<model::Flaw> flaws_;
    std::vector<std::pair<Variable, LevelChange>> changes_;  // Scratch space.
};

}  // namespace leeway::dispatcher
