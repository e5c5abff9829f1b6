#include "leeway/dispatcher/core/touch_order.h"

#include <algorithm>
#include <set>

namespace leeway::dispatcher {

bool TouchOrder::is_chain(std::span<const Touch> touches) {
    for (std::size_t at = 1; at < touches.size() && touches[at].group.valid(); ++at) {
        if (!precedes(touches[at - 1].group, touches[at].group)) {
            return false;
        }
    }
    return true;
}

bool TouchOrder::is_chain(PendingTouches& touches) {
    for (std::size_t at = touches.next(ordered_until_); at < touches.size(); at = ordered_until_) {
        const std::size_t next = touches.next(at + 1);
        if (next == touches.size() || !touches.group_at(next).valid()) {
            break;
        }
        if (!precedes(touches.group_at(at), touches.group_at(next))) {
            return false;
        }
        ordered_until_ = next;
    }
    return true;
}

bool TouchOrder::precedes(Group from, Group to) {
    const auto [entry, is_new] = reaches_.try_emplace({from, to});
    if (is_new) {
        entry->second = reaches(from, to);
    }
    return entry->second;
}

bool TouchOrder::reaches(Group from, Group to) const {
    std::set<Group> seen;
    std::vector<Group> queue{from};
    std::vector<Group> successors;
    for (std::size_t at = 0; at < queue.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        guards_->list_successors(queue[at], successors);
        for (const Group next : successors) {
            if (next == to) {
                return true;
            }
            if (guards_->rank(next) < guards_->rank(to) && seen.insert(next).second) {
                queue.push_back(next);
            }
        }
    }
    return false;
}

std::vector<TouchSet> TouchOrder::predecessors(std::span<const Touch> touches) {
    const std::span of_events = touches.first(touches.size() - (touches.back().group.valid() ? 0 : 1));
    if (!std::ranges::all_of(of_events, [&](const Touch& touch) { return swept_.contains(touch.group); })) {
        sweep(of_events);
    }
    std::vector<std::size_t> places;
    std::vector<TouchSet> before(touches.size());
    for (std::size_t at = 0; at < touches.size(); ++at) {
        const auto* swept = at < of_events.size() ? &swept_.at(touches[at].group) : nullptr;
        for (std::size_t earlier = 0; earlier < at; ++earlier) {
            before[at][earlier] = swept == nullptr || swept->second[places[earlier]];
        }
        places.push_back(swept != nullptr ? swept->first : 0);
    }
    return before;
}

void TouchOrder::sweep(std::span<const Touch> touches) {
    swept_.clear();
    std::map<std::pair<Time, Group>, TouchSet> ahead;
    for (const Touch& touch : touches) {
        ahead[guards_->rank(touch.group)];
    }
    std::vector<Group> successors;
    while (swept_.size() < touches.size()) {
        auto entry = ahead.extract(ahead.begin());
        const Group group = entry.key().second;
        if (const std::size_t place = swept_.size(); group == touches[place].group) {
            swept_[group] = {place, entry.mapped()};
            entry.mapped().set(place);
        }
        guards_->list_successors(group, successors);
        for (const Group next : successors) {
            ahead[guards_->rank(next)] |= entry.mapped();
        }
    }
}

}  // namespace leeway::dispatcher
