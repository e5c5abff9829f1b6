#include "leeway/dispatcher/server/protocol/routing.h"

#include <fmt/core.h>

#include <algorithm>
#include <type_traits>
#include <utility>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

using model::ActionId;
using model::ObjectId;

// The limit is low because each spelling suggestion costs a pass over all names.
constexpr std::size_t max_complaints = 5;

template <class IdType, class Thing>
std::set<IdType> find_in_plan(const std::vector<std::string>& names, std::string_view kind,
                              const model::Named<IdType, Thing>& things, const AppendableRows<IdType, StepId>& steps,
                              bool may_be_idle, std::vector<std::string>& complaints) {
    std::set<IdType> found;
    std::vector<std::string_view> unmatched;
    for (const std::string& name : names) {
        const IdType id = things.find(name);
        if (id.valid()) {
            found.insert(id);  // Even if it is idle, since it may get steps later.
        }
        // A controller lists all that it can do, so an action that this plan does not use is no mistake.
        if (!id.valid() || (std::is_same_v<IdType, ObjectId> && steps[id].empty() && !may_be_idle)) {
            unmatched.emplace_back(name);
        }
    }
    if (unmatched.empty()) {
        return found;
    }
    std::vector<std::string_view> in_plan;
    for (const IdType id : things.ids()) {
        if (!steps[id].empty() || may_be_idle) {
            in_plan.emplace_back(things[id].name);
        }
    }
    for (const std::string_view name : std::span(unmatched).first(std::min(unmatched.size(), max_complaints))) {
        // A name that the problem declares is idle, not misspelt.
        complaints.push_back(fmt::format("the plan has no {} '{}'{}", kind, excerpt(name, 60),
                                         things.find(name).valid() ? "" : suggestion(name, in_plan)));
    }
    if (unmatched.size() > max_complaints) {
        complaints.push_back(fmt::format("the plan lacks {} more of its {}s", unmatched.size() - max_complaints, kind));
    }
    return found;
}

bool covers_action(const Claim& claim, const model::Task& task, StepId step) {
    return !claim.actions || claim.actions->contains(task.plan.steps[step].action);
}

model::TypeId type_of(const model::Task& task, ObjectId object) {
    const std::vector<model::TypeId>& types = task.objects[object].types;
    return types.empty() ? model::any_type : types.front();
}

void count_types_in(const model::Task& task, StepId step, IdVector<model::TypeId, std::size_t>& step_counts) {
    const std::span<const ObjectId> arguments = task.plan.arguments[step];
    for (auto argument = arguments.begin(); argument != arguments.end(); ++argument) {
        const model::TypeId type = type_of(task, *argument);
        const auto has_type = [&](ObjectId earlier) { return type_of(task, earlier) == type; };
        step_counts[type] += std::any_of(arguments.begin(), argument, has_type) ? 0U : 1U;
    }
}

void sort_uniquely(std::vector<StepId>& steps) {
    std::ranges::sort(steps);
    steps.erase(std::ranges::unique(steps).begin(), steps.end());
}

}  // namespace

Routing::Routing(const model::Task& task, const RunRecord& record)
    : task_(&task),
      steps_with_type_(task.domain.types.size()),
      owners_(task.step_count()),
      steps_(task.steps().to_vector()) {
    std::ranges::for_each(steps_, [&](StepId step) { count_types_in(task, step, steps_with_type_); });
    std::erase_if(steps_, [&](StepId step) { return record.steps[step].phase == StepRecord::Phase::dropped; });
    unowned_count_ = steps_.size();
    steps_by_argument_ = AppendableRows(Rows<ObjectId, StepId>::grouped(task.objects.size(), [&](const auto& emit) {
        for (const StepId step : steps_) {
            std::ranges::for_each(task.plan.arguments[step], [&](ObjectId argument) { emit(argument, step); });
        }
    }));
    steps_by_action_ =
        AppendableRows(Rows<ActionId, StepId>::grouped(task.domain.actions.size(), [&](const auto& emit) {
            for (const StepId step : steps_) {
                emit(task.plan.steps[step].action, step);
            }
        }));
}

std::vector<StepId> Routing::add_steps(const model::Task& task) {
    task_ = &task;
    std::vector<StepId> added;
    while (owners_.size() < task.step_count()) {
        const StepId step = added.emplace_back(owners_.add({}));
        steps_.push_back(step);
        ++unowned_count_;
        count_types_in(task, step, steps_with_type_);
        steps_by_action_.edit(task.plan.steps[step].action).push_back(step);
        for (const ObjectId argument : task.plan.arguments[step]) {
            steps_by_argument_.edit(argument).push_back(step);
        }
    }
    reroute(added);
    return added;
}

Claim Routing::read_claim(const Hello& hello, std::vector<std::string>& complaints, bool may_be_idle) const {
    Claim claim;
    if (hello.agents) {
        claim.agents =
            find_in_plan(*hello.agents, "agent", task_->objects, steps_by_argument_, may_be_idle, complaints);
    }
    if (hello.actions) {
        claim.actions =
            find_in_plan(*hello.actions, "action", task_->domain.actions, steps_by_action_, may_be_idle, complaints);
    }
    return claim;
}

std::vector<StepId> Routing::set_claim(ControllerId controller, const Hello& hello,
                                       std::vector<std::string>& complaints, bool may_be_idle) {
    Claim claim = read_claim(hello, complaints, may_be_idle);
    awaited_agents_.erase(controller);
    for (const std::string& name : hello.agents.value_or(std::vector<std::string>())) {
        if (!task_->objects.find(name).valid()) {
            awaited_agents_[controller].insert(name);
        }
    }
    std::vector<StepId> steps = steps_taken(claim);
    if (const auto old = claims_.find(controller); old != claims_.end()) {
        if (old->second == claim) {
            return steps;
        }
        std::ranges::copy(steps_taken(old->second), std::back_inserter(steps));
        sort_uniquely(steps);
        set_listed(controller, false);
    }
    claims_[controller] = std::move(claim);
    set_listed(controller, true);
    reroute(steps);
    return steps;
}

void Routing::forget(ControllerId controller) {
    const std::vector<StepId> steps = steps_owned_by(controller);
    set_listed(controller, false);
    claims_.erase(controller);
    awaited_agents_.erase(controller);
    reroute(steps);
}

bool Routing::has_awaited_agent(StepId step) const {
    return std::ranges::any_of(awaited_agents_, [&](const auto& entry) {
        return std::ranges::any_of(task_->plan.arguments[step], [&](ObjectId argument) {
            return entry.second.contains(task_->objects[argument].name);
        });
    });
}

bool Routing::takes(ControllerId controller, StepId step) const {
    const Claim& claim = claims_.at(controller);
    const auto is_agent = [&](ObjectId argument) { return claim.agents->contains(argument); };
    return covers_action(claim, *task_, step) &&
           (!claim.agents || std::ranges::any_of(task_->plan.arguments[step], is_agent));
}

std::vector<StepId> Routing::steps_owned_by(ControllerId controller) const {
    std::vector<StepId> steps = steps_taken(claims_.at(controller));
    std::erase_if(steps, [&](StepId step) { return owners_[step] != controller; });
    return steps;
}

std::vector<UnassignedSteps> Routing::find_unassigned(const RunRecord& record) const {
    if (is_complete()) {
        return {};
    }
    std::set<model::TypeId> agent_types;
    for (const auto& entry : claimants_by_agent_) {
        if (!steps_by_argument_[entry.first].empty()) {
            agent_types.insert(type_of(*task_, entry.first));
        }
    }
    // Sibling types count together: trucks and aeroplanes, as vehicles, may be in as many steps as places are.
    IdVector<model::TypeId, std::size_t> steps_with_siblings = steps_with_type_;
    for (const model::TypeId type : steps_with_siblings.ids()) {
        for (const model::TypeId other : steps_with_siblings.ids()) {
            const std::vector<model::TypeId>& parents = task_->domain.types[type].parents;
            if (other != type && parents == task_->domain.types[other].parents &&
                std::ranges::count(parents, model::any_type) < std::ssize(parents)) {
                steps_with_siblings[type] += steps_with_type_[other];
            }
        }
    }
    const auto likelihood_of_acting = [&](ObjectId object) {
        const model::TypeId type = type_of(*task_, object);
        const bool is_in_all =
            steps_with_type_[type] == task_->step_count() || steps_with_siblings[type] == task_->step_count();
        return std::pair(agent_types.contains(type), is_in_all ? task_->step_count() : steps_with_type_[type]);
    };

    std::vector<UnassignedSteps> unassigned_steps;
    std::map<std::string_view, std::size_t> positions;
    for (const StepId step : task_->steps()) {
        if (owners_[step].valid() || record.steps[step].phase != StepRecord::Phase::pending) {
            continue;
        }
        const std::span<const ObjectId> arguments = task_->plan.arguments[step];
        const auto likely = std::ranges::max_element(arguments, {}, likelihood_of_acting);
        const std::string& name = arguments.empty() ? task_->action(step).name : task_->objects[*likely].name;
        const auto [position, is_new] = positions.try_emplace(name, unassigned_steps.size());
        if (is_new) {
            unassigned_steps.push_back({name, 0, step});
        }
        ++unassigned_steps[position->second].step_count;
    }
    return unassigned_steps;
}

std::vector<StepId> Routing::steps_taken(const Claim& claim) const {
    if (!claim.agents && !claim.actions) {
        return steps_;
    }
    std::vector<StepId> steps;
    if (claim.agents) {
        for (const ObjectId agent : *claim.agents) {
            std::ranges::copy_if(steps_by_argument_[agent], std::back_inserter(steps),
                                 [&](StepId step) { return covers_action(claim, *task_, step); });
        }
    } else {
        for (const ActionId action : *claim.actions) {
            std::ranges::copy(steps_by_action_[action], std::back_inserter(steps));
        }
    }
    sort_uniquely(steps);
    return steps;
}

void Routing::set_listed(ControllerId controller, bool is_listed) {
    const auto update = [&](std::set<ControllerId>& claimants) {
        if (is_listed) {
            claimants.insert(controller);
        } else {
            claimants.erase(controller);
        }
    };
    if (const Claim& claim = claims_.at(controller); claim.agents) {
        std::ranges::for_each(*claim.agents, [&](ObjectId agent) { update(claimants_by_agent_[agent]); });
    } else {
        update(claimants_of_any_agent_);
    }
}

void Routing::reroute(const std::vector<StepId>& steps) {
    for (const StepId step : steps) {
        unowned_count_ += owners_[step].valid() ? 1U : 0U;
        owners_[step] = best_taker(step);
        unowned_count_ -= owners_[step].valid() ? 1U : 0U;
    }
}

ControllerId Routing::best_taker(StepId step) const {
    for (const ObjectId argument : task_->plan.arguments[step]) {
        if (const auto claimants = claimants_by_agent_.find(argument); claimants != claimants_by_agent_.end()) {
            if (const ControllerId best = best_of(claimants->second, step); best.valid()) {
                return best;
            }
        }
    }
    return best_of(claimants_of_any_agent_, step);
}

ControllerId Routing::best_of(const std::set<ControllerId>& candidates, StepId step) const {
    ControllerId first_generalist;
    for (const ControllerId candidate : candidates) {
        const Claim& claim = claims_.at(candidate);
        if (claim.actions && covers_action(claim, *task_, step)) {
            return candidate;
        }
        if (!claim.actions && !first_generalist.valid()) {
            first_generalist = candidate;
        }
    }
    return first_generalist;
}

}  // namespace leeway::dispatcher
