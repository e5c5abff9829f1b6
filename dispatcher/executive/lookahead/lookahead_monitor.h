#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/prediction.h"
#include "leeway/dispatcher/executive/lookahead/prediction_warnings.h"
#include "leeway/support/keyed_heap.h"

namespace leeway::dispatcher {

// Looks ahead from the moment that the world departs from the plan: by news, a failure, or a real duration that feeds
// an effect. It warns of the conditions that are going to fail, and keeps in the network the orderings and durations
// that the new values call for. Only the subjects concerned are looked at, and only as far as the departure reaches.
class LookaheadMonitor {
public:
    LookaheadMonitor(const pddl::Task& task, const Guards& guards, Monitor& monitor, RunNetwork& network,
                     const RunRecord& record, WarningRegistry& warning_registry);

    // Saves the first news a pass over the plan.
    void prepare();
    void on_news(pddl::Variable variable);
    void on_applied(EventId event);
    // The step's duration is not what it was taken to be.
    void on_duration(StepId step);
    // The step has failed, or is pending again.
    void on_setback(StepId step);

    // For a step that is under way, with a new expected end. If an amount depends on its duration, it is looked at
    // again once that end has passed, and then when the time that it takes makes a shortage certain.
    void watch_duration(StepId step);
    std::optional<Time> next_wake() const;
    // Returns a step for which one of those times has come.
    std::optional<StepId> take_overdue(Time now);

    // Acts on all of those. Appends the steps that may now be free, or due at another time.
    void review(Time now, std::vector<StepId>& affected);

    std::vector<const PredictedViolation*> violations() const;
    // Returns the shortfall that holds the step; null if there is none.
    const PredictedViolation* obstacle_to(StepId step) const;
    // For a step that is due: returns why it must not be released, if there is a reason, and warns of a shortfall.
    std::optional<Trouble> object_to(StepId step, Time now);
    const std::set<pddl::Variable>& reported() const { return reported_; }
    bool has_had_news(pddl::Variable variable) const { return reported_.contains(variable); }

private:
    struct GroupState {
        Predictor predictor;
        PredictionWarnings warnings;
        Prediction prediction;
        std::size_t applied_since = 0;  // Events, since the forecast was made.
        bool awaits_shortage = false;   // A step is overdue, and each event changes when that will cause one.
        Time predicted = Time::max();   // When it will, as last worked out.
        Time least_wait;
        pddl::Variable last_read;
        std::vector<StepId> deferred;  // Held for what is running; the next event may free them.

        bool is_troubled() const { return !prediction.violations.empty() || warnings.has_standing(); }
        bool is_stale() const;
    };

    template <class Visit>
    void for_each_variable_group_of(StepId step, const Visit& visit) const;
    template <class Visit>
    void for_each_state_of(StepId step, const Visit& visit);
    GroupState& state_of(VariableGroup variable_group);
    void look_again(VariableGroup variable_group, std::size_t limit);
    void index_under_way(StepId step);
    std::vector<StepId> under_way_on(VariableGroup variable_group) const;
    void look_ahead(VariableGroup variable_group, std::size_t limit, Time now, std::vector<StepId>& affected);
    void change_orderings(const Prediction& old, Prediction& fresh, std::vector<StepId>& affected);
    void change_obstacles(VariableGroup variable_group, const Prediction& old, const Prediction& fresh,
                          std::vector<StepId>& affected);
    void change_duration(StepId step, std::optional<Time> duration, std::vector<StepId>& affected);
    void await_shortage(GroupState& group_state, Predictor::Question question);
    void set_wake(StepId step, Time time);

    const pddl::Task* task_;
    const Guards* guards_;
    Monitor* monitor_;
    RunNetwork* network_;
    const RunRecord* record_;
    WarningRegistry* warning_registry_;
    IdVector<StepId, bool> depends_on_duration_;  // Whether one of its amounts does.
    std::optional<VariableGroups> variable_groups_;
    std::map<VariableGroup, GroupState> group_states_;
    std::map<VariableGroup, std::size_t> due_;  // With the number of touches to look at.
    std::set<std::pair<StepId, VariableGroup>> obstacles_;
    std::set<std::pair<StepId, VariableGroup>> once_short_;  // A warning may stay until the step's own events end it.
    std::set<std::pair<VariableGroup, StepId>> under_way_;   // Only of subjects that have levels.
    std::set<pddl::Variable> reported_;
    std::vector<StepId> freed_;
    std::optional<KeyedHeap<StepId, Time>> wakes_;  // Once a step has an amount that depends on its duration.
};

}  // namespace leeway::dispatcher
