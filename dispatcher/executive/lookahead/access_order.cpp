#include "leeway/dispatcher/executive/lookahead/access_order.h"

#include <algorithm>
#include <set>

namespace leeway::dispatcher {

bool AccessOrder::is_chain(std::span<const PendingAccess> accesses) {
    for (std::size_t at = 1; at < accesses.size() && accesses[at].group.valid(); ++at) {
        if (!precedes(accesses[at - 1].group, accesses[at].group)) {
            return false;
        }
    }
    return true;
}

bool AccessOrder::is_chain(PendingAccesses& accesses) {
    for (std::size_t at = accesses.next(ordered_until_); at < accesses.size(); at = ordered_until_) {
        const std::size_t next = accesses.next(at + 1);
        if (next == accesses.size() || !accesses.group_at(next).valid()) {
            break;
        }
        if (!precedes(accesses.group_at(at), accesses.group_at(next))) {
            return false;
        }
        ordered_until_ = next;
    }
    return true;
}

bool AccessOrder::precedes(Group from, Group to) {
    const auto [entry, is_new] = reaches_.try_emplace({from, to});
    if (is_new) {
        entry->second = reaches(from, to);
    }
    return entry->second;
}

bool AccessOrder::reaches(Group from, Group to) const {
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

std::vector<AccessSet> AccessOrder::predecessors(std::span<const PendingAccess> accesses) {
    const std::span of_events = accesses.first(accesses.size() - (accesses.back().group.valid() ? 0 : 1));
    if (!std::ranges::all_of(
            of_events, [&](const PendingAccess& pending_access) { return swept_.contains(pending_access.group); })) {
        sweep(of_events);
    }
    std::vector<std::size_t> places;
    std::vector<AccessSet> before(accesses.size());
    for (std::size_t at = 0; at < accesses.size(); ++at) {
        const auto* swept = at < of_events.size() ? &swept_.at(accesses[at].group) : nullptr;
        for (std::size_t earlier = 0; earlier < at; ++earlier) {
            before[at][earlier] = swept == nullptr || swept->second[places[earlier]];
        }
        places.push_back(swept != nullptr ? swept->first : 0);
    }
    return before;
}

void AccessOrder::sweep(std::span<const PendingAccess> accesses) {
    swept_.clear();
    std::map<std::pair<Time, Group>, AccessSet> ahead;
    for (const PendingAccess& pending_access : accesses) {
        ahead[guards_->rank(pending_access.group)];
    }
    std::vector<Group> successors;
    while (swept_.size() < accesses.size()) {
        auto entry = ahead.extract(ahead.begin());
        const Group group = entry.key().second;
        if (const std::size_t place = swept_.size(); group == accesses[place].group) {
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
