#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/support/appendable_rows.h"

namespace leeway::dispatcher {

// A controller's number. Numbers increase in the order of first hellos.
using ControllerId = Id<struct ControllerTag>;

// The steps that a controller takes. A list that is left out restricts nothing.
struct Claim {
    std::optional<std::set<model::ObjectId>> agents;
    std::optional<std::set<model::ActionId>> actions;

    bool operator==(const Claim&) const = default;
};

// Steps that no controller takes, grouped by the controller that would probably take them.
struct UnassignedSteps {
    std::string name;  // The likely agent, or the action if it has no arguments.
    std::size_t step_count = 0;
    StepId example;
};

// Assigns each step to a controller, connected or not. Among the controllers that take a step, the one whose agent
// comes first in the step's arguments wins, and one that names no agents comes last. Ties go to a controller that names
// its actions, and then to the one that came first. Setting a claim takes time in proportion to the steps that mention
// its agents, or else its actions.
class Routing {
public:
    // Steps that the record has as dropped need no owner.
    Routing(const model::Task& task, const RunRecord& record);

    // Routes the steps that `task` has beyond the task so far, which it replaces. Returns them.
    std::vector<StepId> add_steps(const model::Task& task);
    // Replaces the controller's claim by the hello's. Returns the steps that it takes now or took before. Adds a line
    // to `complaints` for each of the first few names that no step has. With `may_be_idle`, only an unknown name
    // counts.
    std::vector<StepId> set_claim(ControllerId controller, const Hello& hello, std::vector<std::string>& complaints,
                                  bool may_be_idle = false);
    void forget(ControllerId controller);
    // Returns whether the step has an argument that a hello named before the task had it. The claims are then out of
    // date.
    bool has_awaited_agent(StepId step) const;

    // Returns the step's controller, or an invalid id if no controller takes the step.
    ControllerId owner(StepId step) const { return owners_[step]; }
    bool takes(ControllerId controller, StepId step) const;
    std::vector<StepId> steps_owned_by(ControllerId controller) const;
    bool is_complete() const { return unowned_count_ == 0; }
    // Groups the pending steps that have no owner, in plan order, in one pass over the plan. PDDL does not say which
    // argument acts, so the guess is the first of a known agent's type, or else of the type that most steps mention.
    std::vector<UnassignedSteps> find_unassigned(const RunRecord& record) const;

private:
    Claim read_claim(const Hello& hello, std::vector<std::string>& complaints, bool may_be_idle) const;
    std::vector<StepId> steps_taken(const Claim& claim) const;
    void set_listed(ControllerId controller, bool is_listed);
    void reroute(const std::vector<StepId>& steps);
    ControllerId best_taker(StepId step) const;
    ControllerId best_of(const std::set<ControllerId>& candidates, StepId step) const;

    const model::Task* task_;
    AppendableRows<model::ObjectId, StepId> steps_by_argument_;
    AppendableRows<model::ActionId, StepId> steps_by_action_;
    IdVector<model::TypeId, std::size_t> steps_with_type_;
    std::map<ControllerId, Claim> claims_;
    std::map<model::ObjectId, std::set<ControllerId>> claimants_by_agent_;
    std::set<ControllerId> claimants_of_any_agent_;
    std::map<ControllerId, std::set<std::string>> awaited_agents_;
    IdVector<StepId, ControllerId> owners_;
    std::vector<StepId> steps_;
    std::size_t unowned_count_ = 0;
};

}  // namespace leeway::dispatcher
