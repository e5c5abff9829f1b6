#include "leeway/dispatcher/executive/queued_steps.h"

#include <algorithm>
#include <ranges>
#include <set>
#include <utility>

#include "leeway/dispatcher/monitor/archive.h"

namespace leeway::dispatcher {
namespace {

bool shares_a_variable_with_literals(const model::Task& task, StepId step, std::size_t next_literal) {
    std::set<model::Variable> used;
    task.for_each_event(step, [&](EventId event) {
        std::ranges::for_each(task.accesses[event], [&](const model::Access& access) { used.insert(access.variable); });
    });
    for (std::size_t literal = next_literal; literal < task.literal_times.size(); ++literal) {
        if (std::ranges::any_of(task.effects[task.timed_event(literal)],
                                [&](const model::Effect& effect) { return used.contains(effect.target); })) {
            return true;
        }
    }
    return false;
}

}  // namespace

std::vector<StepId> QueuedSteps::chain_from(StepId step) const {
    std::vector chain{step};
    for (auto link = next_.find(step); link != next_.end(); link = next_.find(link->second)) {
        chain.push_back(link->second);
    }
    return chain;
}

void QueuedSteps::add(StepId last, StepId step) {
    next_.emplace(last, step);
    record_->steps[step].is_queued = true;
}

StepId QueuedSteps::take_next(StepId step) {
    const auto link = next_.extract(step);
    if (link.empty()) {
        return {};
    }
    record_->steps[link.mapped()].is_queued = false;
    return link.mapped();
}

void QueuedSteps::transfer(Archive& archive) {
    if (archive.version() >= 3) {
        archive(next_);
    }
    for (const StepId step : std::views::values(next_)) {
        Archive::require(step.index() < record_->steps.size() && record_->steps[step].phase == Phase::pending,
                         "it queues a step that is not pending");
        record_->steps[step].is_queued = true;
    }
}

std::vector<StepId> list_successors(const RunNetwork& network, StepId step) {
    std::vector<StepId> successors;
    std::set<Timepoint> helpers;
    for (std::vector<Timepoint> open{model::end_of(step)}; !open.empty();) {
        const Timepoint point = open.back();
        open.pop_back();
        for (const Ordering& ordering : network.edges().leaving(point)) {
            if (network.plan().is_helper(ordering.after) && helpers.insert(ordering.after).second) {
                open.push_back(ordering.after);
            } else if (ordering.is_precedence() && network.task().is_release(ordering.after) &&
                       network.is_pending(ordering.after) && model::step_of(ordering.after) != step) {
                successors.push_back(model::step_of(ordering.after));
            }
        }
    }
    std::ranges::sort(successors);
    return successors;
}

bool waits_only_for(const RunNetwork& network, std::span<const StepId> chain, StepId step, Time now,
                    std::size_t next_literal) {
    const model::Task& task = network.task();
    const Time separation = network.plan().separation;
    std::vector<StepId> group;
    network.guards().list_steps(network.guards().group_of(step), group);
    bool is_free = group.size() == 1 && task.spans_inside[step].empty() &&
                   network.not_before(model::start_of(step)) <= now &&
                   !shares_a_variable_with_literals(task, step, next_literal);
    network.edges().for_each_into(model::end_of(step), [&](const NetworkEdges::Arc& arc) {
        is_free = is_free && arc.other == model::start_of(step);
    });
    // Each entry is a timepoint that the start waits for, with the gap from it to the start.
    std::vector<std::pair<Timepoint, Time>> open{{model::start_of(step), Time()}};
    const auto follow = [&](const NetworkEdges::Arc& arc, Time gap) {
        const StepId owner = task.owner(arc.other);
        is_free = is_free && arc.ordering != nullptr;  // Neither a wait, nor an arc back from the step's own end.
        if (owner.valid() && std::ranges::count(chain, owner) > 0) {
            is_free = is_free && gap <= separation;
        } else if (network.is_settled(arc.other)) {
            // An observed event's stamp can be a little ahead of the clock. The release's stamp allows for that.
            is_free = is_free && (!owner.valid() || network.guards().has_passed(arc.other)) &&
                      ((owner.valid() && gap <= separation) || network.time(arc.other) + gap <= now);
        } else if (network.plan().is_helper(arc.other)) {
            open.emplace_back(arc.other, gap);
        } else {
            is_free = false;
        }
    };
    while (is_free && !open.empty()) {
        const std::pair<Timepoint, Time> next = open.back();
        open.pop_back();
        network.edges().for_each_into(next.first,
                                      [&](const NetworkEdges::Arc& arc) { follow(arc, next.second + arc.gap); });
    }
    return is_free;
}

}  // namespace leeway::dispatcher
