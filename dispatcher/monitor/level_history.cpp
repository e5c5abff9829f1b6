#include "leeway/dispatcher/monitor/level_history.h"

#include <algorithm>

#include "leeway/support/sorting.h"

namespace leeway::dispatcher {

LevelHistory::LevelHistory(const model::Task& task)
    : task_(&task), lists_(task.variables.size()), first_open_(task.span_count()) {
    std::size_t expected = 0;
    for (const StepId span : task.spans()) {
        for_each_level(task, span, [&](Variable /*level*/) { ++expected; });
    }
    nodes_.reserve(expected);
}

void LevelHistory::change_task(const model::Task& task, const model::Renumbering& renumbering) {
    task_ = &task;
    grow();
    IdVector<StepId, Link> first_open(task.span_count());
    for (const StepId span : first_open_.ids()) {
        if (const StepId moved = renumbering(span); moved.valid()) {
            first_open[moved] = first_open_[span];
        }
    }
    for (Node& node : nodes_) {
        node.span = renumbering(node.span);
    }
    first_open_ = std::move(first_open);
}

template <class Visit>
void LevelHistory::for_each_open(StepId span, const Visit& visit) {
    const Link first = span.valid() ? first_open_[span] : Link();
    for (Link link = first; link.valid() && link.index() < nodes_.size() && nodes_[link].span == span;
         link = Link(link.index() + 1)) {
        visit(link);
    }
}

LevelHistory::Entry* LevelHistory::find_open(Variable level, StepId span) {
    Entry* found = nullptr;
    for_each_open(span, [&](Link link) { found = nodes_[link].level == level ? &nodes_[link].entry : found; });
    return found;
}

void LevelHistory::record(EventId event, Time time, std::span<const std::pair<Variable, LevelChange>> changes,
                          const model::TransitionModel& world) {
    const StepId span = task_->is_of_step(event) ? model::step_of(event) : StepId();
    if (task_->is_start(event)) {
        open(span, time, world);
    }
    for (const auto& [level, change] : changes) {
        if (Entry* entry = find_open(level, span)) {
            (task_->is_start(event) ? entry->at_start : entry->at_end) = change;
        } else {
            close(nodes_.add({.entry = {.start = time, .at_end = change}, .level = level}), time);
        }
    }
    if (task_->is_end(event)) {
        for_each_open(span, [&](Link link) { close(link, time); });
    }
}

void LevelHistory::open(StepId span, Time time, const model::TransitionModel& world) {
    for_each_open(span, [&](Link link) { unlink_open(link); });
    first_open_[span] = Link(nodes_.size());
    for_each_level(*task_, span, [&](Variable level) {
        if (find_open(level, span) == nullptr) {
            add_open(span, level, {.start = time, .step = task_->is_inner(span) ? StepId() : span});
        }
    });
    for (const model::Effect& flow : task_->flows[span]) {
        if (Entry* entry = find_open(flow.target, span); entry != nullptr && world.fires(model::start_of(span), flow)) {
            const double rate = world.state().evaluate(flow.value, world.duration_of(model::start_of(span)));
            entry->rate += flow.change == model::Change::increase ? rate : -rate;
        }
    }
}

void LevelHistory::add_open(StepId span, Variable level, const Entry& entry) {
    const Link previous = std::exchange(lists_[level].last_open, Link(nodes_.size()));
    const Link link = nodes_.add({.entry = entry, .level = level, .span = span, .previous = previous});
    if (previous.valid()) {
        nodes_[previous].next = link;
    }
}

void LevelHistory::stop(StepId span, Time time) {
    for_each_open(span, [&](Link link) {
        nodes_[link].entry.has_stopped = true;
        close(link, time);
    });
}

void LevelHistory::unlink_open(Link link) {
    Node& node = nodes_[link];
    (node.next.valid() ? nodes_[node.next].previous : lists_[node.level].last_open) = node.previous;
    if (node.previous.valid()) {
        nodes_[node.previous].next = node.next;
    }
    node.span = StepId();
}

// Keeps closed entries sorted by end, as `since` needs: timestamps of commuting events can be a little out of order.
void LevelHistory::close(Link link, Time time) {
    Node& node = nodes_[link];
    if (node.span.valid()) {
        unlink_open(link);
    }
    node.previous = std::exchange(lists_[node.level].last_closed, link);
    node.entry.end = node.previous.valid() ? std::max(time, nodes_[node.previous].entry.end) : time;
}

void LevelHistory::amend(Variable level, StepId step, double difference) {
    if (Entry* entry = find_open(level, step)) {
        entry->at_start.amount += difference;
    }
}

std::vector<LevelHistory::Entry> LevelHistory::since(Variable level, Time time) const {
    std::vector<Entry> entries;
    for (Link link = lists_[level].last_closed; link.valid() && nodes_[link].entry.end > time;
         link = nodes_[link].previous) {
        entries.push_back(nodes_[link].entry);
    }
    std::ranges::reverse(entries);
    std::vector<Link> open;
    for (Link link = lists_[level].last_open; link.valid(); link = nodes_[link].previous) {
        open.push_back(link);
    }
    stable_sort_by(open, [&](Link link) { return nodes_[link].span; });
    std::ranges::transform(open, std::back_inserter(entries), [&](Link link) { return nodes_[link].entry; });
    return entries;
}

}  // namespace leeway::dispatcher
