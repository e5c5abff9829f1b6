#pragma once

#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/chain_summaries.h"
#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"
#include "leeway/dispatcher/executive/lookahead/trial_execution.h"

namespace leeway::dispatcher {

// A condition that will fail, or may fail.
struct PredictedViolation {
    static constexpr std::size_t goal_key = std::numeric_limits<std::size_t>::max();

    std::size_t key = 0;  // Identifies the same violation across predictions.
    Warning::Kind kind = Warning::Kind::resource;
    std::vector<StepId> steps;  // The steps to hold; none if only the goal has the condition.
    model::Condition condition;
    std::string message;
    double amount = 0;       // By how much an inequality fails; NaN for other conditions.
    bool is_certain = true;  // Whether the condition fails for the best estimate too.
};

// The prediction for one variable group.
struct Prediction {
    std::vector<PredictedViolation> violations;  // Sorted by key.
    std::vector<Ordering> orderings;             // Orderings that make the other conditions hold in every order.
    std::vector<std::pair<StepId, std::optional<Time>>> durations;  // Nothing if the domain allows no duration.
    std::size_t played = 0;                                         // How many accesses were examined.
    bool is_partial = false;                                        // Whether further accesses remain.
    // The position from which accesses may come in orders that have not been made safe.
    std::size_t first_unchecked = std::numeric_limits<std::size_t>::max();
};

// Makes the predictions for one variable group, and caches what makes the next prediction cheap.
class Predictor {
public:
    static constexpr std::size_t all_accesses = std::numeric_limits<std::size_t>::max();

    struct Query {
        Time now;
        std::span<const StepId> under_way;  // The released steps that access the group's levels.
        std::size_t limit = all_accesses;   // The most accesses to play.
        Time earliest_end;                  // No step in `under_way` is taken to end before this time.
        // If `widened` is valid, its range grows by `widening` both ways, to find the conditions that only just hold.
        Variable widened;
        double widening = 0;
    };

    Predictor(const model::Task& task, Monitor& monitor, const RunNetwork& network,
              const VariableGroups& variable_groups, VariableGroup variable_group);

    Prediction prediction(const Query& query);
    // Checks a step against the running steps, in every order, where the last prediction has not covered them all. The
    // result has violations or orderings if the release is not safe.
    Prediction predict_beside_running(const Query& query, StepId step, std::size_t first_unchecked);

    // Handles a step that has been released, or has a new duration.
    void on_step_changed(StepId step);
    // Handles applied events that are pending again.
    void on_setback();
    // Handles uses that the variable group has gained or lost.
    void on_uses_changed();
    void on_fixed_input_changed();

    // Also transfers the last prediction, whose positions only the predictor can name.
    void transfer(Archive& archive, Prediction& last);

private:
    using Failure = TrialExecution::Failure;

    std::vector<std::size_t> positions_of(std::span<const StepId> steps) const;
    void play_chain(TrialExecution& trial, const Query& query);
    bool play_in_order(TrialExecution& trial, std::span<const PendingAccess> accesses, bool names_all);
    void play_window(TrialExecution& trial, const Query& query);
    void play_unordered(TrialExecution& trial, std::span<const PendingAccess> accesses,
                        const std::vector<AccessSet>& before);
    void note_durations(const TrialExecution& trial, const PendingAccess& pending_access);
    bool has_help_from(std::size_t position, const TrialExecution& trial, const VariableGroupUse& need);
    std::size_t end_of_changes(Variable level, bool is_gain, const WorldModel& model);
    Prediction finish();

    const model::Task* task_;
    Monitor* monitor_;
    const RunNetwork* network_;
    const VariableGroups* variable_groups_;
    VariableGroup variable_group_;
    PendingAccesses pending_;
    AccessOrder order_;
    std::optional<ChainSummaries> summaries_;
    std::map<std::pair<Variable, bool>, std::size_t> ends_of_changes_;

    // The prediction being built.
    std::vector<Failure> failures_;
    Prediction prediction_;
};

}  // namespace leeway::dispatcher
