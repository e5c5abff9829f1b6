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
    estimated,  // It holds for the best estimate of each level.
    sure,       // It holds over the whole of their ranges.
};

// What is known of the world in a run: PDDL's rules, with levels as ranges after readings, and amounts that follow the
// real durations. The release check, the lookahead, the projection and the verdict all use this one model.
// Until a level is read, every range is a point, and the model is just a pddl::TransitionModel.
//
// Events can be applied on trial and undone. One that has really happened is then recorded, before anything else is
// applied, and committed. Methods that say "for good" cannot be undone.
class WorldModel {
public:
    struct Mark {
        std::size_t world = 0;
        std::size_t estimates = 0;
        std::size_t amounts = 0;
    };

    explicit WorldModel(const pddl::Task& task);

    void change_task(const pddl::Task& task, const pddl::Renumbering& renumbering);
    // Saves the first news a pass over the plan.
    void prepare_for_news() { world_.watch_fixed_variables(); }

    const pddl::TransitionModel& world() const { return world_; }
    // The best estimate.
    const pddl::State& state() const { return world_.state(); }
    Range range_of(pddl::Variable variable) const { return estimates_.spread_of(variable) + state()[variable]; }
    // These two are valid while the model stays in place.
    RangeEvaluator ranges() const;
    RangeEvaluator estimates() const;
    bool may_have_ranges() const { return estimates_.may_have_ranges(); }
    // Whether the variable is a range, or is going to be corrected for a step that is under way.
    bool is_unsettled(pddl::Variable variable) const;
    // If so, no variable is unsettled.
    bool is_settled() const { return estimates_.empty() && amounts_.empty(); }

    bool holds(pddl::Condition condition, stn::Time duration, Certainty certainty) const;
    // Returns the first condition of the event that does not hold. Those of an end may hold before or after `settle`,
    // which is then left applied.
    std::optional<pddl::Flaw> check_conditions(pddl::EventId event, Certainty certainty);
    std::optional<pddl::Flaw> check_invariants(pddl::StepId span, Certainty certainty) const;
    std::optional<pddl::Flaw> check_goal(Certainty certainty) const;
    std::optional<pddl::Flaw> check_conflicts(std::span<const pddl::EventId> happening) {
        return world_.check_conflicts(happening);
    }
    // Also of a condition that holds for the estimate, but is not sure.
    pddl::Violation explain(const pddl::Flaw& flaw, stn::Time time) const;
    // ": (fuel t) is between 3 and 23, as it was read during (refuel t)"
    std::string describe_ranges(pddl::Condition condition, std::string_view verb) const;

    void set_duration(pddl::StepId step, stn::Time duration) { world_.set_duration(step, duration); }
    // These three return the flaws of the new estimate, as pddl::TransitionModel does.
    std::span<const pddl::Flaw> apply(std::span<const pddl::EventId> happening);
    std::span<const pddl::Flaw> advance_to(stn::Time time) { return world_.advance_to(time); }
    std::span<const pddl::Flaw> check_invariants_on(pddl::Variable variable) {
        return world_.check_invariants_on(variable);
    }
    std::optional<stn::Time> next_turn() { return world_.next_turn(); }
    // Moves the estimate, and its range with it.
    void set(pddl::Variable variable, double value) { world_.overwrite(variable, value); }
    void widen(pddl::Variable variable, double amount) {
        estimates_.rewrite(variable, {.widening = {-amount, amount}});
    }
    // Corrects the levels that were read while the step ran, as its end does. Returns whether there were any.
    bool settle(pddl::StepId step);
    // Sets the level as it will be once the starts of the running steps have had their whole effect.
    void anticipate(pddl::Variable level, const ExpectedDuration& expected);

    Mark mark() const { return {world_.mark(), estimates_.mark(), amounts_.mark()}; }
    void undo(Mark mark);
    void undo_all() { undo({}); }
    void commit();

    // For good: an event of the last `apply`.
    void record(pddl::EventId event, stn::Time time);
    // For good: the step and the spans inside it stop without their ends.
    void stop(pddl::StepId step, stn::Time time);
    // For good: computes what the step has applied so far for this duration. Returns the levels concerned.
    std::vector<pddl::Variable> correct_duration(pddl::StepId step, stn::Time duration);
    // For good: takes a reading or a fact, unless something later has made it void. Returns whether that changes
    // what is known.
    bool take_news(pddl::Variable variable, double value, stn::Time measured, const ExpectedDuration& expected);
    // The time of the last event or news that has changed the variable.
    stn::Time last_change(pddl::Variable variable) const { return last_change_[variable]; }

    const EffectLog& effects() const { return effects_; }
    // For good: what the step has done can no longer be taken back.
    void forget_effects(pddl::StepId step) { effects_.forget(step); }

private:
    // An event's effects on a variable, where they are more than a shift by a known amount.
    struct Outcome {
        pddl::EventId event;
        pddl::Variable variable;
        LevelChange change;
        Range widening;
    };

    std::optional<pddl::Condition> first_unmet(std::span<const pddl::Condition> conditions, stn::Time duration,
                                               Certainty certainty) const;
    LevelChange change_by(pddl::EventId event, pddl::Variable level, stn::Time duration) const;
    bool needs_outcome(pddl::EventId event, const pddl::Effect& effect) const;
    void add_outcome(pddl::EventId event, pddl::Variable variable);
    void prepare_start(pddl::StepId span);
    void shift(pddl::Variable level, double amount);
    double revise(pddl::Variable level, pddl::StepId step, stn::Time duration);
    bool take_reading(pddl::Variable level, double value, stn::Time measured, const ExpectedDuration& expected);

    const pddl::Task* task_;
    pddl::TransitionModel world_;
    LevelEstimates estimates_;
    ProvisionalAmounts amounts_;
    LevelHistory history_;
    EffectLog effects_;
    IdVector<pddl::Variable, stn::Time> last_change_;
    std::map<pddl::Variable, stn::Time> last_reading_;

    // Of the last `apply`.
    std::vector<pddl::TransitionModel::Write> writes_;
    std::vector<Outcome> outcomes_;
    std::vector<pddl::Flaw> flaws_;
    std::vector<std::pair<pddl::Variable, LevelChange>> changes_;  // Scratch space.
};

}  // namespace leeway::dispatcher
