#pragma once

#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/access_order.h"
#include "leeway/dispatcher/executive/lookahead/chain_summaries.h"
#include "leeway/dispatcher/executive/lookahead/predicted_violation.h"

namespace leeway::dispatcher {

// What lies ahead for one subject.
struct Prediction {
    std::vector<PredictedViolation> violations;  // By their keys.
    std::vector<Ordering> orderings;             // They make the other conditions hold in every order.
    std::vector<std::pair<StepId, std::optional<Time>>> durations;  // Nothing where the domain will allow none.
    std::size_t played = 0;                                         // How many touches were looked at.
    bool is_partial = false;                                        // There are more.
    // From this position on, touches may come in orders that have not been made safe.
    std::size_t first_unchecked = std::numeric_limits<std::size_t>::max();
};

// Makes the forecasts of one subject, and keeps what makes the next one cheap.
class Predictor {
public:
    static constexpr std::size_t all_accesses = std::numeric_limits<std::size_t>::max();

    struct Question {
        Time now;
        std::span<const StepId> under_way;  // The steps that touch the subject's levels and have been released.
        std::size_t limit = all_accesses;   // Of the touches to play.
        Time earliest_end;                  // Of those steps.
        // Asks which conditions hold by less than this much of the variable.
        pddl::Variable widened;
        double widening = 0;
    };

    Predictor(const pddl::Task& task, const Guards& guards, Monitor& monitor, const RunNetwork& network,
              const VariableGroups& variable_groups, VariableGroup variable_group);

    Prediction prediction(const Question& question);
    // For a step that may be released though the last forecast has not checked all that is running with it. Looks at
    // just those, in every order; the result has shortfalls or orderings if that is not safe.
    Prediction predict_beside_running(const Question& question, StepId step, std::size_t first_unchecked);

    // The step has been released, or has another duration.
    void on_step_changed(StepId step);
    // Events that were applied are pending again.
    void on_setback();
    void on_fixed_input_changed();

private:
    using Failure = TrialExecution::Failure;

    std::vector<std::size_t> positions_of(std::span<const StepId> steps) const;
    void play_chain(TrialExecution& trial, const Question& question);
    bool play_in_order(TrialExecution& trial, std::span<const PendingAccess> accesses, bool names_all);
    void play_window(TrialExecution& trial, const Question& question);
    void play_unordered(TrialExecution& trial, std::span<const PendingAccess> accesses,
                        const std::vector<AccessSet>& before);
    void note_durations(const TrialExecution& trial, const PendingAccess& pending_access);
    bool has_help_from(std::size_t position, const TrialExecution& trial, const VariableGroupUse& need);
    std::size_t end_of_changes(pddl::Variable level, bool is_gain, const WorldModel& model);
    Prediction finish();

    const pddl::Task* task_;
    Monitor* monitor_;
    const RunNetwork* network_;
    const VariableGroups* variable_groups_;
    VariableGroup variable_group_;
    PendingAccesses pending_;
    AccessOrder order_;
    std::optional<ChainSummaries> summaries_;
    std::map<std::pair<pddl::Variable, bool>, std::size_t> ends_of_changes_;

    // Of the forecast at hand.
    std::vector<Failure> failures_;
    Prediction prediction_;
};

}  // namespace leeway::dispatcher
