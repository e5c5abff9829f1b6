#include "leeway/dispatcher/executive/timing/wakeup_queue.h"

namespace leeway::dispatcher {
namespace {

template <class Key>
void take_all(std::set<std::pair<Key, Group>>& waiting, Key key, std::vector<Group>& woken) {
    for (auto entry = waiting.lower_bound({key, Group(0)}); entry != waiting.end() && entry->first == key;
         entry = waiting.erase(entry)) {
        woken.push_back(entry->second);
    }
}

}  // namespace

void WakeupQueue::schedule(Group group, Time time, Time latest_start, StepId first_step) {
    if (due_[group] != time) {
        due_[group] = time;
        queue_.emplace(time, latest_start, first_step, group);
        drop_stale();
    }
}

std::optional<Group> WakeupQueue::take_due(Time now) {
    if (queue_.empty() || std::get<0>(queue_.top()) > now) {
        return std::nullopt;
    }
    const Group group = std::get<Group>(queue_.top());
    due_[group] = Time::max();
    drop_stale();
    return group;
}

std::optional<Time> WakeupQueue::next_time() const {
    return queue_.empty() ? std::nullopt : std::optional(std::get<0>(queue_.top()));
}

std::optional<Time> WakeupQueue::time_of(Group group) const {
    return due_[group] == Time::max() ? std::nullopt : std::optional(due_[group]);
}

void WakeupQueue::wake(const model::Task& task, EventId event, std::vector<Group>& woken) {
    take_all(awaiting_event_, event, woken);
    for (const model::Effect& effect : task.effects[event]) {
        wake(effect.target, woken);
    }
}

void WakeupQueue::wake(model::Variable variable, std::vector<Group>& woken) {
    take_all(awaiting_change_, variable, woken);
}

void WakeupQueue::drop_stale() {
    while (!queue_.empty() && std::get<0>(queue_.top()) != due_[std::get<Group>(queue_.top())]) {
        queue_.pop();
    }
}

}  // namespace leeway::dispatcher
