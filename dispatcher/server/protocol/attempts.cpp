#include "leeway/dispatcher/server/protocol/attempts.h"

#include <algorithm>

namespace leeway::dispatcher {

const Attempt& Attempts::add(const Dispatch& order, ControllerId controller, WireId above,
                             const std::set<WireId>& ids_to_avoid) {
    WireId wire_id = std::max(last_wire_id(), above) + 1;
    while (ids_to_avoid.contains(wire_id)) {
        ++wire_id;
    }
    return add(order, controller, wire_id);
}

const Attempt& Attempts::add(const Dispatch& order, ControllerId controller, WireId wire_id) {
    open_.emplace(controller, order.id);
    attempts_.push_back({wire_id, order, controller});
    return attempts_.back();
}

const Attempt* Attempts::find(WireId wire_id) const {
    const auto found = std::ranges::lower_bound(attempts_, wire_id, {}, &Attempt::wire_id);
    return found != attempts_.end() && found->wire_id == wire_id ? &*found : nullptr;
}

bool Attempts::close(AttemptId id) {
    expect_end(id, std::nullopt);
    return open_.erase({(*this)[id].controller, id}) > 0;
}

std::vector<AttemptId> Attempts::open_ids() const {
    std::vector<AttemptId> ids;
    ids.reserve(open_.size());
    for (const auto& entry : open_) {
        ids.push_back(entry.second);
    }
    std::ranges::sort(ids);
    return ids;
}

std::vector<AttemptId> Attempts::open_ids_of(ControllerId controller) const {
    std::vector<AttemptId> ids;
    for (auto entry = open_.lower_bound({controller, 0}); entry != open_.end() && entry->first == controller; ++entry) {
        ids.push_back(entry->second);
    }
    return ids;
}

void Attempts::expect_end(AttemptId id, std::optional<Time> time) {
    if (const auto old = expected_ends_.find(id); old != expected_ends_.end()) {
        sorted_ends_.erase(sorted_ends_.find(old->second));
        expected_ends_.erase(old);
    }
    if (time) {
        expected_ends_.emplace(id, *time);
        sorted_ends_.insert(*time);
    }
}

std::optional<Time> Attempts::last_expected_end() const {
    return sorted_ends_.empty() ? std::nullopt : std::optional(*sorted_ends_.rbegin());
}

}  // namespace leeway::dispatcher
