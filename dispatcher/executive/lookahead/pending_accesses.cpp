#include "leeway/dispatcher/executive/lookahead/pending_accesses.h"

#include <algorithm>
#include <numeric>
#include <set>
#include <utility>

namespace leeway::dispatcher {

PendingAccesses::PendingAccesses(const model::Task& task, const VariableGroups& variable_groups,
                                 VariableGroup variable_group, const Guards& guards, const Monitor& monitor)
    : task_(&task), guards_(&guards), monitor_(&monitor) {
    list_again(variable_groups, variable_group);
}

void PendingAccesses::list_again(const VariableGroups& variable_groups, VariableGroup variable_group) {
    all_ = variable_groups.group_uses(variable_group);
    has_levels_ = !variable_groups.levels(variable_group).empty();
    starts_.clear();
    Group last;
    for (std::size_t at = 0; at < all_.size(); ++at) {
        const Group group = all_[at].event.valid() ? guards_->group_of(all_[at].event) : Group();
        if (std::exchange(last, group) != group || at == 0) {
            starts_.push_back(static_cast<std::uint32_t>(at));
        }
    }
    starts_.push_back(static_cast<std::uint32_t>(all_.size()));
    reset();
}

void PendingAccesses::reset() {
    next_.resize(starts_.size());
    std::iota(next_.begin(), next_.end(), 0U);
}

std::span<const VariableGroupUse> PendingAccesses::group_uses_at(std::size_t position) const {
    return all_.subspan(starts_[position], starts_[position + 1] - starts_[position]);
}

Group PendingAccesses::group_at(std::size_t position) const {
    const EventId event = all_[starts_[position]].event;
    return event.valid() ? guards_->group_of(event) : Group();
}

std::vector<std::size_t> PendingAccesses::positions_of(StepId step) const {
    std::vector<std::size_t> positions;
    task_->for_each_event(step, [&](EventId event) {
        const auto rank = guards_->rank(guards_->group_of(event));
        const auto found = std::partition_point(starts_.begin(), starts_.end() - 1, [&](std::uint32_t start) {
            return all_[start].event.valid() && guards_->rank(guards_->group_of(all_[start].event)) < rank;
        });
        const auto position = static_cast<std::size_t>(found - starts_.begin());
        if (position < size() && group_at(position) == rank.second) {
            positions.push_back(position);
        }
    });
    std::ranges::sort(positions);
    return positions;
}

std::size_t PendingAccesses::next(std::size_t position) {
    const auto has_been_applied = [&](std::size_t at) {
        return std::ranges::all_of(group_uses_at(at),
                                   [this](const VariableGroupUse& each) { return is_applied(each); });
    };
    std::size_t found = position;
    while (found < size() && (next_[found] != found || has_been_applied(found))) {
        found = next_[found] = std::max(next_[found], static_cast<std::uint32_t>(found + 1));
    }
    while (position < found) {
        position = std::exchange(next_[position], static_cast<std::uint32_t>(found));
    }
    return found;
}

// A running step's assignment does not end the deviation, since a reading can make the assigned value uncertain.
bool PendingAccesses::ends_deviation(const VariableGroupUse& each) const {
    return each.overwrites && stops_at_overwrite_ && !is_applied(each) &&
           (!task_->is_of_step(each.event) || !has_levels_ ||
            !monitor_->is_applied(model::start_of(task_->owner(each.event))));
}

AccessList PendingAccesses::gather(std::size_t first, std::size_t last, std::size_t count) {
    std::vector<std::size_t> positions;
    bool is_overwritten = false;
    std::size_t position = next(first);
    for (; position < std::min(last, size()) && positions.size() < count && !is_overwritten;
         position = next(position + 1)) {
        positions.push_back(position);
        is_overwritten = std::ranges::any_of(group_uses_at(position),
                                             [this](const VariableGroupUse& each) { return ends_deviation(each); });
    }
    AccessList list = gather(positions);
    list.end = position;
    list.is_overwritten = is_overwritten;
    return list;
}

AccessList PendingAccesses::gather(std::span<const std::size_t> positions) const {
    AccessList list;
    std::size_t count = 0;
    std::ranges::for_each(positions, [&](std::size_t position) { count += group_uses_at(position).size(); });
    list.group_uses.reserve(count);  // Keeps the spans in `list.accesses` valid.
    list.accesses.reserve(positions.size());
    for (const std::size_t position : positions) {
        const std::size_t first = list.group_uses.size();
        std::ranges::remove_copy_if(group_uses_at(position), std::back_inserter(list.group_uses),
                                    [this](const VariableGroupUse& each) { return is_applied(each); });
        if (list.group_uses.size() > first) {
            list.accesses.push_back({group_at(position), std::span(list.group_uses).subspan(first)});
        }
    }
    return list;
}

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
