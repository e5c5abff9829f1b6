#include "leeway/dispatcher/server/protocol/controller_registry.h"

#include <fmt/core.h>

#include "leeway/dispatcher/server/protocol/responses.h"
#include "leeway/model/describe.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {

ControllerId ControllerRegistry::find(const std::string& name) const {
    const auto found = ids_.find(name);
    return found != ids_.end() ? found->second : ControllerId();
}

ControllerId ControllerRegistry::find_recorded(const std::string& name) const {
    if (!ids_.contains(name)) {
        throw InputError(fmt::format("no controller named '{}' has joined", name));
    }
    return ids_.at(name);
}

ControllerId ControllerRegistry::find_or_add(const std::string& name) {
    const auto [entry, is_new] = ids_.try_emplace(name, next_id_);
    if (is_new) {
        controllers_[entry->second] = {.name = name};
        ++next_id_;
    }
    return entry->second;
}

void ControllerRegistry::forget(ControllerId id) {
    routing_.forget(id);
    with_queues_.erase(id);
    ids_.erase(at(id).name);
    controllers_.erase(id);
    ++change_count_;
}

std::vector<StepId> ControllerRegistry::set_offer(ControllerId id, const Hello& hello,
                                                  std::vector<std::string>& complaints) {
    at(id).offer = {.agents = hello.agents,
                    .actions = hello.actions,
                    .follows_pauses = hello.follows_pauses,
                    .max_queued = hello.max_queued};
    with_queues_.erase(id);
    if (hello.max_queued > 0) {
        with_queues_.insert(id);
    }
    ++change_count_;
    return routing_.set_claim(id, hello, complaints, engine_.executive().policy().takes_jobs);
}

void ControllerRegistry::set_ready(ControllerId id, bool is_ready) {
    at(id).is_ready = is_ready;
    ++change_count_;
}

std::vector<ControllerId> ControllerRegistry::route_new_plan() {
    routing_ = Routing(engine_.executive().task(), engine_.executive().record());
    ++change_count_;
    std::vector<ControllerId> takers;
    for (const auto& [id, controller] : controllers_) {
        if (std::vector<std::string> ignored; !routing_.set_claim(id, controller.offer, ignored).empty()) {
            takers.push_back(id);
        }
    }
    return takers;
}

std::size_t ControllerRegistry::count_pending_steps(ControllerId id) const {
    const auto is_pending = [&](StepId step) {
        return engine_.executive().record().steps[step].phase == Phase::pending;
    };
    return static_cast<std::size_t>(std::ranges::count_if(routing_.steps_owned_by(id), is_pending));
}

std::array<Coverage, 2> ControllerRegistry::update_coverage(const std::vector<StepId>& steps) {
    Coverage lost{.is_covered = false};
    Coverage gained{.is_covered = true};
    for (const StepId step : steps) {
        // Any step that has not finished may be released again.
        const Phase phase = engine_.executive().record().steps[step].phase;
        const ControllerId owner = routing_.owner(step);
        if (!(is_present(owner) && at(owner).is_ready) && phase != Phase::finished && phase != Phase::dropped) {
            if (uncovered_.insert(step).second) {
                lost.steps.push_back(step);
            }
        } else if (uncovered_.erase(step) > 0) {
            gained.steps.push_back(step);
        }
    }
    return {std::move(lost), std::move(gained)};
}

std::string ControllerRegistry::describe_unassigned() const {
    const std::vector<UnassignedSteps> groups = routing_.find_unassigned(engine_.executive().record());
    std::vector<std::string> names;
    std::size_t step_count = 0;
    for (const UnassignedSteps& group : groups) {
        names.push_back(group.name);
        step_count += group.step_count;
    }
    return groups.empty() ? ""
                          : fmt::format("no controller for {} ({}, such as {})", list_briefly(names),
                                        counted(step_count, "action"),
                                        model::describe(engine_.executive().task(), groups.front().example));
}

std::string ControllerRegistry::describe_unready() const {
    std::vector<std::string> names;
    for (const auto& [name, id] : ids_) {
        if (!at(id).is_ready && count_pending_steps(id) > 0) {
            names.push_back(name);
        }
    }
    return names.empty() ? "" : list_briefly(names) + (names.size() == 1 ? " is" : " are") + " not ready";
}

void ControllerRegistry::restore(const trace::Summary& summary) {
    if (engine_.executive().record().revised_task) {
        route_new_plan();
    }
    std::map<std::size_t, const trace::Joined*> in_order;
    for (const auto& [name, controller] : summary.controllers) {
        in_order.emplace(controller.rank, &controller.joined);
    }
    for (const auto& [rank, joined] : in_order) {
        const ControllerId id = find_or_add(joined->name);
        at(id).is_recorded = true;
        at(id).is_restored = true;
        at(id).foreign_ids = {joined->foreign.begin(), joined->foreign.end()};
        std::vector<std::string> ignored;
        set_offer(id, {.agents = joined->agents, .actions = joined->actions}, ignored);
    }
    list_uncovered();
}

void ControllerRegistry::follow_retirement() {
    for (auto& [id, controller] : controllers_) {
        controller.has_attempts = false;
    }
    route_new_plan();
    list_uncovered();
}

void ControllerRegistry::list_uncovered() {
    uncovered_.clear();
    for (const StepId step : engine_.executive().task().steps()) {
        if (!engine_.executive().is_covered(step)) {
            uncovered_.insert(uncovered_.end(), step);
        }
    }
}

}  // namespace leeway::dispatcher
