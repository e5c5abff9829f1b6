#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/prediction.h"
#include "leeway/dispatcher/executive/warning_registry.h"
#include "leeway/support/keyed_heap.h"

namespace leeway::dispatcher {

// Raises and withdraws the warnings for one variable group's predicted violations, with hysteresis: a level that hovers
// at a limit must not flood an operator. The first withdrawal comes at once. After that, a warning stays until its
// condition holds by a margin.
class PredictionWarnings {
public:
    // A function that returns the violations if the last reading were wrong by the given amount, either way.
    using Probe = std::function<std::vector<PredictedViolation>(double)>;

    PredictionWarnings(const model::Task& task, VariableGroup variable_group, const Monitor& monitor,
                       const RunRecord& record, WarningRegistry& warning_registry)
        : task_(&task),
          variable_group_(variable_group),
          monitor_(&monitor),
          record_(&record),
          warning_registry_(&warning_registry) {}

    // Warns of the violations that are certain, and withdraws the warnings of violations that have gone.
    void update(std::span<const PredictedViolation> violations, const Probe& probe);
    // Warns of a violation. `update` skips a violation that is only possible, so call this when one holds a step.
    void raise(const PredictedViolation& predicted);
    bool has_standing() const { return !standing_.empty(); }

    void transfer(Archive& archive);

private:
    WarningRegistry::Key key_of(std::size_t key) const {
        return {WarningRegistry::Topic::predicted, variable_group_.index(), key};
    }
    bool stays(const PredictedViolation& gone, const Probe& probe);

    const model::Task* task_;
    VariableGroup variable_group_;
    const Monitor* monitor_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    std::map<std::size_t, PredictedViolation> standing_;
    std::map<std::size_t, double> margins_;  // The hysteresis margin of each warning that was withdrawn before.
};

// Predicts violations once the world deviates from the plan: by news, a failure, or a real duration that feeds an
// effect. It warns of conditions that will fail, and keeps in the network the orderings and durations that the new
// values need. It examines only the variable groups concerned, and only as far as the deviation has an effect.
class LookaheadMonitor {
public:
    LookaheadMonitor(const model::Task& task, Monitor& monitor, RunNetwork& network, const RunRecord& record,
                     WarningRegistry& warning_registry);

    // Makes in advance the pass over the plan that the first news would otherwise need.
    void prepare();
    // Takes in the steps from `first` on, which the task, the monitor and the network have gained in place.
    void grow(StepId first, std::span<const Variable> newly_changed);
    void on_news(Variable variable);
    void on_applied(EventId event);
    // Handles a step whose duration differs from what was assumed.
    void on_duration(StepId step);
    // Handles a step that has failed, or is pending again.
    void on_setback(StepId step);
    // Call this when a step has been dropped in place, and its events count as applied.
    void on_dropped(StepId step);

    // Handles a new expected end of a running step. If an amount depends on its duration, the step is checked again
    // once that end has passed, and then when its overrun makes a shortage certain.
    void watch_duration(StepId step);
    std::optional<Time> next_wake() const;
    // Returns a step whose check from `watch_duration` is due.
    std::optional<StepId> take_overdue(Time now);

    // Updates the predictions that are out of date. Appends the steps that may now be free, or due at another time.
    void review(Time now, std::vector<StepId>& affected);

    std::vector<const PredictedViolation*> violations() const;
    // Returns the predicted violation that holds the step; null if there is none.
    const PredictedViolation* obstacle_to(StepId step) const;
    // Returns why a step that is due must not be released, if there is a reason, and warns of a predicted violation.
    std::optional<Trouble> check_due_step(StepId step, Time now);
    const std::set<Variable>& reported() const { return reported_; }
    bool has_had_news(Variable variable) const { return reported_.contains(variable); }

    // Ends all predictions, with their warnings and orderings. `predict_anew` must come before the next release.
    void forget_predictions();
    void predict_anew();

    void transfer(Archive& archive);

private:
    struct GroupState {
        Predictor predictor;
        PredictionWarnings warnings;
        Prediction prediction;
        std::size_t applied_since = 0;   // Events applied since the prediction was made.
        bool awaits_shortage = false;    // A step is overdue, and each event changes when that will cause one.
        Time shortage_at = Time::max();  // The last computed time of that shortage.
        Time least_wait;
        Variable last_read;
        std::vector<StepId> deferred;  // Steps held because of running steps; the next event may free them.

        bool is_troubled() const { return !prediction.violations.empty() || warnings.has_standing(); }
        bool is_stale() const;
    };

    template <class Visit>
    void for_each_variable_group_of(StepId step, const Visit& visit) const;
    template <class Visit>
    void for_each_state_of(StepId step, const Visit& visit);
    GroupState& state_of(VariableGroup variable_group);
    void mark_due(VariableGroup variable_group, std::size_t limit);
    void note_durations_from(StepId first);
    void forget(VariableGroup variable_group);
    void regroup(const std::set<VariableGroup>& regrouped);
    void index_under_way(StepId step);
    std::vector<StepId> under_way_on(VariableGroup variable_group) const;
    void look_ahead(VariableGroup variable_group, std::size_t limit, Time now, std::vector<StepId>& affected);
    void change_orderings(const Prediction& old, Prediction& fresh, std::vector<StepId>& affected);
    void change_obstacles(VariableGroup variable_group, const Prediction& old, const Prediction& fresh,
                          std::vector<StepId>& affected);
    void change_duration(StepId step, std::optional<Time> duration, std::vector<StepId>& affected);
    void await_shortage(GroupState& group_state, Predictor::Query query);

    const model::Task* task_;
    Monitor* monitor_;
    RunNetwork* network_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    IdVector<StepId, bool> depends_on_duration_;  // Whether an amount of each step depends on its duration.
    std::shared_ptr<VariableGroups>
        variable_groups_;  // A `RewindPoint` shares them, since its predictors point into them.
    std::map<VariableGroup, GroupState> group_states_;
    std::map<VariableGroup, std::size_t> due_;  // Groups to predict again, each with its limit on accesses.
    std::set<std::pair<StepId, VariableGroup>> obstacles_;
    std::set<std::pair<StepId, VariableGroup>> ever_violated_;  // Steps ever held. Their events can end a warning.
    std::set<std::pair<VariableGroup, StepId>> under_way_;      // Only for variable groups that have levels.
    std::set<Variable> reported_;
    std::vector<StepId> freed_;
    KeyedHeap<StepId, Time> wakes_;  // Only running steps with an amount that depends on the duration.
};

}  // namespace leeway::dispatcher
