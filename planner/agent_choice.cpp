#include "leeway/planner/agent_choice.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <utility>

#include "leeway/model/uses.h"
#include "leeway/planner/first_plan.h"
#include "leeway/planner/improvement.h"
#include "leeway/planner/shortest_search.h"

namespace leeway::planner {
namespace {

constexpr Work work_for_shortest = work_per_second / 50;
constexpr Work work_for_any = work_per_second / 10;
constexpr Work work_for_comparing = work_per_second / 4;

bool names_any(const model::Task& ground, StepId step, const std::set<ObjectId>& objects) {
    return std::ranges::any_of(ground.plan.arguments[step], [&](ObjectId each) { return objects.contains(each); });
}

// Returns the objects that stand somewhere in `steps` where the agent stands in `relaxed_plan`.
std::set<ObjectId> find_peers(const model::Task& ground, ObjectId agent, std::span<const StepId> relaxed_plan,
                              std::span<const StepId> steps) {
    std::map<model::ActionId, std::size_t> places;
    for (const StepId step : relaxed_plan) {
        const std::span<const ObjectId> arguments = ground.plan.arguments[step];
        if (const auto place = std::ranges::find(arguments, agent); place != arguments.end()) {
            places.emplace(ground.plan.steps[step].action, place - arguments.begin());
        }
    }
    std::set<ObjectId> peers;
    for (const StepId step : steps) {
        if (const auto place = places.find(ground.plan.steps[step].action); place != places.end()) {
            peers.insert(ground.plan.arguments[step][place->second]);
        }
    }
    return peers;
}

}  // namespace

bool is_allowed(const model::Task& task, StepId step, const JobRequest& request) {
    bool is_barred = names_any(task, step, request.absent);
    task.for_each_event(step, [&](EventId event) {
        for (const auto& [variable, uses] : task.accesses[event]) {
            is_barred = is_barred || request.unreadable.contains(variable) ||
                        (uses.writes() && request.unchangeable.contains(variable));
        }
    });
    return !is_barred;
}

// A search's parts, for some of the steps.
struct AgentChoice::Attempt {
    Attempt(const AgentChoice& choice, std::span<const StepId> steps, std::vector<Condition> goal,
            RelaxedTask::Overlap overlap = RelaxedTask::Overlap::none)
        : task(choice.ground_, steps, std::move(goal), choice.request_->timing, *choice.budget_),
          relaxed(task, overlap, *choice.budget_),
          prefix(task, *choice.budget_),
          heuristic(relaxed) {
        PortableRandom unused(1);
        heuristic.prefer(shortest_ways, unused);
        end = expected_end(prefix, heuristic);
    }

    // Returns the best plan that `improve` finds.
    Sequence improved() {
        Sequence best = prefix.steps();
        const auto keep = [&](const Sequence& steps) {
            best = steps;
            return true;
        };
        try {
            improve(prefix, heuristic, keep, work_for_shortest);
        } catch (const OutOfTime&) {  // NOLINT(bugprone-empty-catch): the plan so far will do.
        }
        return best;
    }

    SearchTask task;
    RelaxedTask relaxed;
    PlanPrefix prefix;
    RelaxedPlan heuristic;
    double end = 0;  // An estimate. It is infinite if the goal is out of reach.
};

AgentChoice::AgentChoice(const model::Task& problem, const JobRequest& request, Budget& budget)
    : request_(&request),
      budget_(&budget),
      ground_(ground_reachable(problem, budget)),
      initial_(model::TransitionModel(ground_).state()),
      steps_(ground_.steps().to_vector()) {
    std::erase_if(steps_, [&](StepId step) { return !is_allowed(ground_, step, request); });
    agents_ = find_agents(steps_);
}

std::vector<ObjectId> AgentChoice::find_agents(std::vector<StepId> steps) {
    std::vector<ObjectId> agents;
    while (!steps.empty()) {
        std::optional<Attempt> found(std::in_place, *this, steps, request_->goal);
        if (std::isinf(found->end) && found->relaxed.overlap_hint.first.valid()) {
            found.emplace(*this, steps, request_->goal, RelaxedTask::Overlap::allowed);  // For another planner.
        }
        const Attempt& attempt = *found;
        std::vector<StepId> relaxed_plan;
        for (const RelaxedPlan::Use& use : attempt.heuristic.steps()) {
            relaxed_plan.push_back(attempt.relaxed.rules[use.rule].step);
        }
        const ObjectId agent = model::agent_of(ground_.plan, relaxed_plan);
        if (!agent.valid()) {
            break;
        }
        const std::set<ObjectId> peers = find_peers(ground_, agent, relaxed_plan, steps);
        agents.insert(agents.end(), peers.begin(), peers.end());
        std::erase_if(steps, [&](StepId step) { return names_any(ground_, step, peers); });
    }
    return agents;
}

std::vector<Condition> AgentChoice::goal_for(ObjectId agent) const {
    std::vector<Condition> goal = request_->goal;
    model::BasicVariables basics(ground_);
    const auto is_about_agent = [&](Variable variable) {
        return std::ranges::count(ground_.variables.objects(variable), agent) > 0;
    };
    std::ranges::copy_if(ground_.goal, std::back_inserter(goal), [&](Condition condition) {
        return initial_.holds(condition, Time()) || std::ranges::any_of(basics.all_of(condition), is_about_agent);
    });
    return goal;
}

JobAnswer AgentChoice::plan() {
    std::vector<ObjectId> awaited;
    if (const std::optional<Sequence> steps = plan_for_one(awaited)) {
        return {write_sequence(ground_, *steps)};
    }
    return awaited.empty() ? plan_for_several() : JobAnswer{.awaited = std::move(awaited)};
}

// Returns for each agent the steps that name no other.
IdVector<ObjectId, std::vector<StepId>> AgentChoice::list_own_steps() const {
    IdVector<ObjectId, std::vector<StepId>> own_steps(ground_.objects.size());
    IdVector<ObjectId, bool> is_agent(ground_.objects.size());
    std::ranges::for_each(agents_, [&](ObjectId agent) { is_agent[agent] = true; });
    for (const StepId step : steps_) {
        ObjectId named;
        bool names_several = false;
        for (const ObjectId object : ground_.plan.arguments[step]) {
            names_several = names_several || (is_agent[object] && named.valid() && named != object);
            named = is_agent[object] ? object : named;
        }
        for (const ObjectId agent :
             named.valid() ? std::span<const ObjectId>(&named, names_several ? 0 : 1) : agents_) {
            own_steps[agent].push_back(step);
        }
    }
    return own_steps;
}

// The agents are tried in the order of their estimates, so that the first plan rules most of the others out.
// Where ways are long, the estimates are too low for that, and only a limit keeps it from searching for every agent.
std::optional<Sequence> AgentChoice::plan_for_one(std::vector<ObjectId>& awaited) {
    const IdVector<ObjectId, std::vector<StepId>> own_steps = list_own_steps();
    std::deque<Attempt> attempts;
    std::vector<Attempt*> order;
    for (const ObjectId agent : agents_) {
        if (std::isinf(attempts.emplace_back(*this, own_steps[agent], goal_for(agent)).end)) {
            attempts.pop_back();
        } else if (request_->busy.contains(agent)) {
            awaited.push_back(agent);
            attempts.pop_back();
        } else {
            order.push_back(&attempts.back());
        }
    }
    std::ranges::stable_sort(order, {}, &Attempt::end);

    std::optional<Sequence> best;
    const auto offer = [&](Sequence steps) {
        if (!best || makespan_of(steps) < makespan_of(*best)) {
            best = std::move(steps);
        }
    };
    const Work began = budget_->spent();
    try {
        for (Attempt* attempt : order) {
            if (best && budget_->spent() - began > work_for_comparing) {
                break;
            }
            const Time bound = best ? makespan_of(*best) : Time::max();
            if (least_end(attempt->prefix, attempt->heuristic) >= bound.units()) {
                continue;
            }
            const SearchEnd end = search_shortest(attempt->prefix, attempt->heuristic, bound, work_for_shortest);
            if (end == SearchEnd::found) {
                offer(attempt->prefix.steps());
            } else if (end == SearchEnd::gave_up &&
                       find_first_plan(attempt->prefix, attempt->heuristic, {}, work_for_any) == SearchEnd::found) {
                offer(attempt->improved());
            }
        }
    } catch (const OutOfTime&) {
        if (!best) {
            throw;
        }
    }
    return best;
}

JobAnswer AgentChoice::plan_for_several() {
    Attempt attempt(*this, steps_, goal_for({}));
    if (find_first_plan(attempt.prefix, attempt.heuristic) != SearchEnd::found) {
        return {.failure = explain_exhaustion(attempt.task, *budget_)};
    }
    const Sequence best = attempt.improved();
    JobAnswer answer;
    std::ranges::copy_if(request_->busy, std::back_inserter(answer.awaited), [&](ObjectId agent) {
        return std::ranges::any_of(best,
                                   [&](const PlannedStep& each) { return names_any(ground_, each.step, {agent}); });
    });
    return answer.awaited.empty() ? JobAnswer{write_sequence(ground_, best)} : answer;
}

}  // namespace leeway::planner
