#include "leeway/dispatcher/core/level_history.h"

#include <algorithm>

namespace leeway::dispatcher {

using pddl::StepId;
using pddl::Variable;
using stn::Time;

void LevelHistory::change_task(const pddl::Task& task, const pddl::Renumbering& renumbering) {
    task_ = &task;
    for (const auto& [key, entry] : std::exchange(open_, {})) {
        open_.emplace(std::pair(key.first, renumbering(key.second)), entry);
    }
    last_closed_.resize(task.variables.size());
}

void LevelHistory::record(pddl::EventId event, Time time, std::span<const std::pair<Variable, LevelChange>> changes,
                          const pddl::World& world) {
    const StepId span = task_->is_of_step(event) ? pddl::step_of(event) : StepId();
    if (task_->is_start(event)) {
        open(span, time, world);
    }
    for (const auto& [level, change] : changes) {
        if (const auto found = open_.find({level, span}); found == open_.end()) {
            close(level, {.start = time, .at_end = change}, time);
        } else {
            (task_->is_start(event) ? found->second.at_start : found->second.at_end) = change;
        }
    }
    if (task_->is_end(event)) {
        for_each_level(*task_, span, [&](Variable level) {
            if (const auto node = open_.extract({level, span})) {
                close(level, node.mapped(), time);
            }
        });
    }
}

void LevelHistory::open(StepId span, Time time, const pddl::World& world) {
    for_each_level(*task_, span, [&](Variable level) {
        open_[{level, span}] = {.start = time, .step = task_->is_inner(span) ? StepId() : span};
    });
    for (const pddl::Effect& flow : task_->flows[span]) {
        if (world.fires(pddl::start_of(span), flow)) {
            const double rate = world.state().evaluate(flow.value, world.duration_of(pddl::start_of(span)));
            open_.at({flow.target, span}).rate += flow.change == pddl::Change::increase ? rate : -rate;
        }
    }
}

void LevelHistory::stop(StepId span, Time time) {
    for_each_level(*task_, span, [&](Variable level) {
        if (const auto node = open_.extract({level, span})) {
            node.mapped().has_stopped = true;
            close(level, node.mapped(), time);
        }
    });
}

// Stamps of events that commute can be a little out of order, and the search in `since` needs them in order.
void LevelHistory::close(Variable level, Entry entry, Time time) {
    const Link previous = std::exchange(last_closed_[level], Link(closed_.size()));
    entry.end = previous.valid() ? std::max(time, closed_[previous.index()].entry.end) : time;
    closed_.push_back({entry, previous});
}

void LevelHistory::amend(Variable level, StepId step, double difference) {
    if (const auto found = open_.find({level, step}); found != open_.end()) {
        found->second.at_start.amount += difference;
    }
}

std::vector<LevelHistory::Entry> LevelHistory::since(Variable level, Time time) const {
    std::vector<Entry> entries;
    for (Link link = last_closed_[level]; link.valid() && closed_[link.index()].entry.end > time;
         link = closed_[link.index()].previous) {
        entries.push_back(closed_[link.index()].entry);
    }
    std::ranges::reverse(entries);
    for (auto each = open_.lower_bound({level, StepId(0)}); each != open_.end() && each->first.first == level; ++each) {
        entries.push_back(each->second);
    }
    return entries;
}

}  // namespace leeway::dispatcher
