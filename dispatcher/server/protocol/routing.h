#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/dispatcher/server/protocol/requests.h"

namespace leeway::dispatcher {

// They count up in the order of first hellos.
using ControllerId = Id<struct ControllerTag>;

// The steps that a controller takes. A list that is left out restricts nothing.
struct Claim {
    std::optional<std::set<pddl::ObjectId>> agents;
    std::optional<std::set<pddl::ActionId>> actions;

    bool operator==(const Claim&) const = default;
};

// Steps that no controller takes, and that one controller presumably would.
struct UnassignedSteps {
    std::string name;  // The likely agent, or the action if it has no arguments.
    std::size_t step_count = 0;
    StepId example;
};

// Which controller owns each step, connected or not. Of those that take it, the one whose agent comes first among
// its arguments wins, and one that names no agents comes last. Among equals, one that names its actions wins, and
// then the one that came first. A claim costs the number of steps that mention its agents, or else its actions.
class Routing {
public:
    // Steps that the record has as dropped need no owner.
    Routing(const pddl::Task& task, const RunRecord& record);

    // `complaints` gets a line for each of the first few names that no step has.
    Claim read_claim(const Hello& hello, std::vector<std::string>& complaints) const;
    // Replaces the controller's claim. Returns the steps that it takes now or took before.
    std::vector<StepId> set_claim(ControllerId controller, Claim claim);
    void forget(ControllerId controller);

    // Invalid if nobody takes the step.
    ControllerId owner(StepId step) const { return owners_[step]; }
    bool takes(ControllerId controller, StepId step) const;
    std::vector<StepId> steps_owned_by(ControllerId controller) const;
    bool is_complete() const { return unowned_count_ == 0; }
    // Among the pending steps, in the plan's order. Takes a pass over the plan. PDDL does not say which argument
    // acts: the guess is the first of a known agent's type, or else of the type that most steps mention.
    std::vector<UnassignedSteps> find_vacancies(const RunRecord& record) const;

private:
    std::vector<StepId> steps_taken(const Claim& claim) const;
    void enlist(ControllerId controller, bool is_listed);
    void reroute(const std::vector<StepId>& steps);
    ControllerId best_taker(StepId step) const;
    ControllerId best_of(const std::set<ControllerId>& candidates, StepId step) const;

    const pddl::Task* task_;
    Rows<pddl::ObjectId, StepId> steps_by_argument_;
    Rows<pddl::ActionId, StepId> steps_by_action_;
    IdVector<pddl::TypeId, std::size_t> steps_with_type_;
    std::map<ControllerId, Claim> claims_;
    std::map<pddl::ObjectId, std::set<ControllerId>> claimants_by_agent_;
    std::set<ControllerId> claimants_of_any_agent_;
    IdVector<StepId, ControllerId> owners_;
    std::vector<StepId> steps_;
    std::size_t unowned_count_ = 0;
};

}  // namespace leeway::dispatcher
