#include "leeway/model/access_updater.h"

#include <algorithm>

namespace leeway::model {
namespace {

template <class IdType>
std::vector<IdType> sorted_without_repeats(std::vector<IdType> ids) {
    std::sort(ids.begin(), ids.end());
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    return ids;
}

}  // namespace

AccessUpdater::AccessUpdater(Task& task)
    : task_(&task), lister_(task, AccessLister::Fixed::listed), step_count_(task.step_count()), old_layout_(task) {
    readers_.reserve(room_for(task, task.variables.size()));
    readers_.resize(task.variables.size());
    for (const StepId step : task.steps()) {
        index_readers(step);
    }
    commit();
}

void AccessUpdater::index_readers(StepId step) {
    task_->for_each_event(step, [&](EventId event) {
        for (const Access& access : lister_.list(event)) {
            if (task_->is_changed[access.variable]) {
                continue;
            }
            readers_[access.variable].push_back(step);
            if (is_old(access.variable)) {
                newly_read_.push_back(access.variable);
            }
        }
    });
}

void AccessUpdater::update() {
    Task& task = *task_;
    task.is_changed.resize(task.variables.size());
    task.is_flowing.resize(task.variables.size());
    readers_.resize(task.variables.size());
    lister_.grow();
    const std::size_t first_new = std::exchange(step_count_, task.step_count());
    std::vector<StepId> stale;
    for (std::size_t index = first_new; index < step_count_; ++index) {
        note_writes(StepId(index), stale);
        stale.emplace_back(index);
    }
    for (const StepId step : sorted_without_repeats(std::move(stale))) {
        task.for_each_event(step, [&](EventId event) { list_again(event); });
        if (step.index() >= first_new) {
            index_readers(step);
        }
    }
}

// Marks what the step changes. Adds to `stale` the steps that read a variable of which it is the first writer.
void AccessUpdater::note_writes(StepId step, std::vector<StepId>& stale) {
    task_->for_each_effect(step, [&](const Effect& effect) {
        if (task_->is_changed[effect.target]) {
            return;
        }
        task_->is_changed[effect.target] = true;
        stale.insert(stale.end(), readers_[effect.target].begin(), readers_[effect.target].end());
        if (is_old(effect.target)) {
            newly_changed_.push_back(effect.target);
        } else {
            readers_[effect.target] = std::vector<StepId>();
        }
    });
    for (const Effect& flow : task_->flows[step]) {
        if (is_old(flow.target) && !task_->is_flowing[flow.target]) {
            newly_flowing_.push_back(flow.target);
        }
        task_->is_flowing[flow.target] = true;
    }
}

void AccessUpdater::list_again(EventId event) {
    const auto counts = [&](const Access& access) -> bool { return task_->is_changed[access.variable]; };
    const std::span<const Access> all = lister_.list(event);
    if (std::ranges::count_if(all, counts) == std::ssize(task_->accesses[event])) {
        return;
    }
    if (const EventId old = Renumbering(Layout(*task_), old_layout_)(event); old.valid()) {
        old_rows_.emplace_back(old, task_->accesses.extent(event));
    }
    for (const Access& access : all) {
        if (counts(access)) {
            task_->accesses.push(access);
        }
    }
    task_->accesses.close_row(event);
}

void AccessUpdater::commit() {
    for (const Variable variable : newly_changed_) {
        readers_[variable] = std::vector<StepId>();
    }
    old_layout_ = Layout(*task_);
    old_variable_count_ = task_->variables.size();
    newly_changed_.clear();
    newly_flowing_.clear();
    newly_read_.clear();
    old_rows_.clear();
}

void AccessUpdater::roll_back() {
    for (; !old_rows_.empty(); old_rows_.pop_back()) {
        task_->accesses.set_extent(old_rows_.back().first, old_rows_.back().second);
    }
    for (const Variable variable : std::exchange(newly_changed_, {})) {
        task_->is_changed[variable] = false;
    }
    for (const Variable variable : std::exchange(newly_flowing_, {})) {
        task_->is_flowing[variable] = false;
    }
    for (const Variable variable : std::exchange(newly_read_, {})) {
        readers_[variable].pop_back();
    }
    readers_.resize(old_variable_count_);
    step_count_ = old_layout_.step_count;
}

std::vector<Variable> AccessUpdater::newly_changed() const {
    return sorted_without_repeats(newly_changed_);
}

std::vector<EventId> AccessUpdater::relisted() const {
    const Renumbering renumbering(old_layout_, Layout(*task_));
    std::vector<EventId> events;
    events.reserve(old_rows_.size());
    for (const auto& [event, extent] : old_rows_) {
        events.push_back(renumbering(event));
    }
    return sorted_without_repeats(std::move(events));
}

}  // namespace leeway::model
