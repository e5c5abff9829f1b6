#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/model/state.h"
#include "leeway/planner/failure.h"

// Plans one job of a fleet, and chooses its agent.
namespace leeway::planner {

using model::ObjectId;

struct JobRequest {
    std::vector<Condition> goal;  // The task's own goal is what the job must leave true besides.
    Timing timing;
    std::set<ObjectId> absent;      // No step may name one of these objects.
    std::set<Variable> unreadable;  // No step may access one of these variables, or change one of the next.
    std::set<Variable> unchangeable;
    std::set<ObjectId> busy;  // The agents that have enough work for now.
};

// Returns whether the request lets a job use the step.
bool is_allowed(const model::Task& task, StepId step, const JobRequest& request);

// If there is neither a plan nor a failure, the job waits for one of the `awaited` agents.
struct JobAnswer {
    std::optional<std::string> plan;
    std::optional<Failure> failure;
    std::vector<ObjectId> awaited;
};

// A job's ground task, divided among the agents that could do it.
class AgentChoice {
public:
    // `problem` has no steps, timed literals or constraints. The request and the
    // budget must outlive the choice. Any function throws OutOfTime, TooManySteps and InputError.
    AgentChoice(const model::Task& problem, const JobRequest& request, Budget& budget);

    // Returns the plan of the agent that would finish first. If none can do the job alone, it is a plan for several.
    JobAnswer plan();

    // The rest serves another planner, which is asked once for each agent.
    // The agent of a relaxed plan is one. So is each object that can take its place in one of that plan's actions, and
    // likewise for a relaxed plan that does without all those.
    const std::vector<ObjectId>& agents() const { return agents_; }
    const model::Task& ground() const { return ground_; }
    // Returns what a plan has to reach, for one agent or, if that is invalid, for all. Of the task's own goal, a part
    // that is false already is left to the agent that it is about.
    std::vector<Condition> goal_for(ObjectId agent) const;

private:
    struct Attempt;

    std::vector<ObjectId> find_agents(std::vector<StepId> steps);
    IdVector<ObjectId, std::vector<StepId>> list_own_steps() const;
    std::optional<Sequence> plan_for_one(std::vector<ObjectId>& awaited);
    JobAnswer plan_for_several();

    const JobRequest* request_;
    Budget* budget_;
    model::Task ground_;
    model::State initial_;
    std::vector<StepId> steps_;  // Those that a job may use.
    std::vector<ObjectId> agents_;
};

}  // namespace leeway::planner
