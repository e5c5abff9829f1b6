#include "leeway/dispatcher/server/protocol/event_queue.h"

#include <set>

#include "leeway/dispatcher/server/protocol/requests.h"

namespace leeway::dispatcher {

std::vector<LinkEvent> EventQueue::take(WallTime now) {
    std::vector<LinkEvent> events;
    std::set<ConnectionId> with_end;
    for (auto& [arrival, event] : std::exchange(events_, {})) {
        if (event.request && is_end_report(*event.request)) {
            with_end.insert(event.connection);
        } else if (event.request && std::holds_alternative<Observation>(event.request->message) &&
                   !with_end.contains(event.connection)) {
            auto aged = std::make_shared<Request>(*event.request);
            std::get<Observation>(aged->message).age += now - arrival;
            event.request = std::move(aged);
        }
        events.push_back(std::move(event));
    }
    return events;
}

}  // namespace leeway::dispatcher
