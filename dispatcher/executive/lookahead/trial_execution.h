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

// Plays touches on the monitor's model, in any order, and leaves it as it was. Only the subject's own variables are
// right meanwhile.
class TrialExecution {
public:
    struct Failure {
        VariableGroupUse need;
        EventId culprit;         // Of an invariant, the event that broke it.
        double predicted = 0;    // NaN unless it is an inequality.
        bool is_certain = true;  // Whether it fails for the best estimate too.
        std::string message;     // Empty for a fact that is certain to fail: all its failures share one message.
    };

    struct Flow {
        StepId step;
        pddl::Variable fluent;
        double rate = 0;
        Time end;
    };

    // What is under way at a point of the rehearsal.
    struct Place {
        WorldModel::Mark mark;
        std::vector<VariableGroupUse> invariants;  // Those that are open, with their start as the event.
        std::vector<Flow> flows;
        Time clock;
        Time lag;  // Of the flows, behind the reference schedule.
    };

    // `under_way` has the touches of the steps that are running. None of those is taken to end before `earliest_end`.
    TrialExecution(const pddl::Task& task, Monitor& monitor, const RunNetwork& network,
                   std::span<const pddl::Variable> levels, std::span<const PendingAccess> under_way, Time now,
                   Time earliest_end);
    ~TrialExecution();
    TrialExecution(const TrialExecution&) = delete;
    TrialExecution& operator=(const TrialExecution&) = delete;

    const WorldModel& model() const { return model_; }
    const std::vector<VariableGroupUse>& open_invariants() const { return place_.invariants; }
    // As of the last time that its start was played; nothing if the domain allowed it none.
    std::optional<Time> duration_found(StepId step) const {
        return untimed_.contains(step) ? std::nullopt : std::optional(model_.world().durations()[step]);
    }
    bool has_had_flows() const { return has_had_flows_; }
    // Whether a step that is really running, and not just in the rehearsal, has a flow.
    bool has_real_flow() const;

    // Gives the steps of these touches their expected durations. Call it before they are played.
    void include(std::span<const PendingAccess> accesses);
    // Conditions must be sure, until this is called.
    void trust_estimates() { certainty_ = Certainty::estimated; }
    Certainty certainty() const { return certainty_; }
    void widen(pddl::Variable variable, double amount) { model_.widen(variable, amount); }

    // Checks the invariants that are open, and says whether they hold. `failures` gets those that do not, in words.
    bool check_invariants(EventId culprit, std::vector<Failure>* failures);
    // Applies it whatever its conditions, and says whether they held.
    bool play(const PendingAccess& pending_access, std::vector<Failure>* failures = nullptr);
    Place place() const;
    void go_back(Place place);
    // Goes on to a later place without playing the touches in between, which add `amount` to the level.
    void skip_to(const Place& place, pddl::Variable level, double amount);

    // Begins to measure how much lower or higher the level could be, with every condition that is checked still
    // holding.
    void measure_tolerance(pddl::Variable level);
    // Returns that as a range around 0; nothing if a condition has failed, or is not linear in the level.
    std::optional<Range> take_tolerance();

    // By how much a comparison holds at worst; negative if it may not.
    double margin(const VariableGroupUse& need) const {
        return model_.ranges().margin(need.condition, duration_of(need));
    }
    // How much that grows if the fluent does by one.
    double weight(const VariableGroupUse& need, pddl::Variable fluent) const;

private:
    void include(StepId step);
    void begin_flows(StepId step, Time start, Time end);
    void let_flows_run(const PendingAccess& pending_access);
    void settle_duration(const VariableGroupUse& group_use);
    void settle_readings(const PendingAccess& pending_access, EventId end);
    bool check(const VariableGroupUse& need, EventId culprit, std::vector<Failure>* failures);
    Failure describe_failure(const VariableGroupUse& need, EventId culprit) const;
    void narrow_tolerance(const VariableGroupUse& need);
    void apply(const PendingAccess& pending_access);
    Time duration_of(const VariableGroupUse& need) const {
        return need.event.valid() ? model_.world().duration_of(need.event) : Time();
    }

    const pddl::Task& task_;
    WorldModel& model_;
    const RunNetwork& network_;
    Time earliest_end_;
    Certainty certainty_ = Certainty::sure;
    Place place_;
    bool has_had_flows_ = false;
    std::map<StepId, Time> old_durations_;
    std::set<StepId> untimed_;
    std::vector<EventId> events_;
    pddl::Variable measured_level_;
    std::optional<Range> tolerance_;
};

}  // namespace leeway::dispatcher
