#pragma once

#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"
#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {

// Plays accesses on the monitor's model, in any order. The destructor restores the model. During the trial, only the
// variables of the variable group have correct values.
class TrialExecution {
public:
    struct Failure {
        VariableGroupUse need;
        EventId culprit;         // For an invariant, the event that broke it.
        double shortfall = 0;    // By how much an inequality fails; NaN for other conditions.
        bool is_certain = true;  // Whether the condition fails for the best estimate too.
        std::string message;     // Empty for a fact that is certain to fail: all its failures share one message.
    };

    struct Flow {
        StepId step;
        Variable fluent;
        double rate = 0;
        Time end;
    };

    // A checkpoint of the trial: the model's undo mark, and the invariants and flows in progress.
    struct Place {
        WorldModel::Mark mark;
        std::vector<VariableGroupUse> invariants;  // The open invariants, each with its start as the event.
        std::vector<Flow> flows;
        Time clock;
        Time lag;  // How far the flows are behind the reference schedule.
    };

    // `under_way` has the accesses of the running steps. None of those steps is taken to end before `earliest_end`.
    TrialExecution(const model::Task& task, Monitor& monitor, const RunNetwork& network,
                   std::span<const Variable> levels, std::span<const PendingAccess> under_way, Time now,
                   Time earliest_end);
    ~TrialExecution();
    TrialExecution(const TrialExecution&) = delete;
    TrialExecution& operator=(const TrialExecution&) = delete;

    const WorldModel& model() const { return model_; }
    const std::vector<VariableGroupUse>& open_invariants() const { return place_.invariants; }
    // Returns the step's duration as of the last time that its start was played; nothing if the domain allowed none.
    std::optional<Time> duration_found(StepId step) const {
        return untimed_.contains(step) ? std::nullopt : std::optional(model_.world().durations()[step]);
    }
    bool has_had_flows() const { return has_had_flows_; }
    // Returns whether a step that is really running, and not just in the trial, has a flow.
    bool has_real_flow() const;

    // Gives the steps of these accesses their expected durations. Call it before they are played.
    void include(std::span<const PendingAccess> accesses);
    // Checks further conditions only on the best estimates. Until this call, they must hold over the whole ranges.
    void trust_estimates() { certainty_ = Certainty::estimated; }
    Certainty certainty() const { return certainty_; }
    void widen(Variable variable, double amount) { model_.widen(variable, amount); }

    // Checks the open invariants, and returns whether they all hold. Appends the failures to `failures`, unless null.
    bool check_invariants(EventId culprit, std::vector<Failure>* failures);
    // Applies the access whatever its conditions, and returns whether they held.
    bool play(const PendingAccess& pending_access, std::vector<Failure>* failures = nullptr);
    Place place() const;
    void go_back(Place place);
    // Jumps to a later checkpoint without playing the accesses in between, which add `amount` to the level.
    void skip_to(const Place& place, Variable level, double amount);

    // Begins to measure how much lower or higher the level could be, with every checked condition still holding.
    void measure_tolerance(Variable level);
    // Returns the tolerance as a range around 0; nothing if a condition has failed, or is not linear in the level.
    std::optional<Range> take_tolerance();

    // Returns by how much a comparison holds at worst; negative if it may not hold.
    double margin(const VariableGroupUse& need) const {
        return model_.ranges().margin(need.condition, duration_of(need));
    }
    // Returns how much the comparison's margin grows if the fluent grows by one.
    double weight(const VariableGroupUse& need, Variable fluent) const;

private:
    void include(StepId step);
    void begin_flows(StepId step, Time start, Time end);
    void let_flows_run(const PendingAccess& pending_access);
    void compute_duration(const VariableGroupUse& group_use);
    void settle_readings(const PendingAccess& pending_access, EventId end);
    bool check(const VariableGroupUse& need, EventId culprit, std::vector<Failure>* failures);
    Failure describe_failure(const VariableGroupUse& need, EventId culprit) const;
    void narrow_tolerance(const VariableGroupUse& need);
    void apply(const PendingAccess& pending_access);
    Time duration_of(const VariableGroupUse& need) const {
        return need.event.valid() ? model_.world().duration_of(need.event) : Time();
    }

    const model::Task& task_;
    WorldModel& model_;
    const RunNetwork& network_;
    Time earliest_end_;
    Certainty certainty_ = Certainty::sure;
    Place place_;
    bool has_had_flows_ = false;
    std::map<StepId, Time> old_durations_;
    std::set<StepId> untimed_;
    std::vector<EventId> events_;
    Variable measured_level_;
    std::optional<Range> tolerance_;
};

}  // namespace leeway::dispatcher
