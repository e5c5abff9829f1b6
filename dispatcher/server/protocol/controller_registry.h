#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "leeway/dispatcher/server/protocol/routing.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

struct KnownController {
    std::string name;
    std::optional<ConnectionId> connection;
    std::set<WireId> foreign_ids;  // Ids that it lists as running, but did not get from this run.
    ConnectionId newest_connection = 0;
    Hello offer;  // The agents and actions that it accepts; the plan may need fewer.
    bool has_had_dispatch = false;
    bool is_recorded = false;  // It is in the trace. Mere observers are not.
    bool is_silent = false;    // It is connected, but answers no pings.
    bool is_ready = true;      // If false, it still reports, but gets no new actions.
    bool is_restored = false;  // It is known from the trace, and has not greeted this process yet.
};

// The controllers that a run knows, connected or not. An id is never used twice, even for the same name.
class ControllerRegistry {
public:
    // Returns an invalid id for an unknown name.
    ControllerId find(const std::string& name) const {
        const auto found = ids_.find(name);
        return found != ids_.end() ? found->second : ControllerId();
    }
    ControllerId find_or_add(const std::string& name) {
        const auto [entry, is_new] = ids_.try_emplace(name, next_id_);
        if (is_new) {
            controllers_[entry->second] = {.name = name};
            ++next_id_;
        }
        return entry->second;
    }
    void remove(ControllerId id) {
        ids_.erase(at(id).name);
        controllers_.erase(id);
    }

    KnownController& at(ControllerId id) { return controllers_.at(id); }
    const KnownController& at(ControllerId id) const { return controllers_.at(id); }
    // Returns whether the id is that of a controller that is connected, and answers pings.
    bool is_present(ControllerId id) const { return id.valid() && at(id).connection && !at(id).is_silent; }

    const std::map<ControllerId, KnownController>& by_id() const { return controllers_; }
    const std::map<std::string, ControllerId>& by_name() const { return ids_; }

private:
    std::map<ControllerId, KnownController> controllers_;
    std::map<std::string, ControllerId> ids_;
    std::size_t next_id_ = 0;
};

}  // namespace leeway::dispatcher
