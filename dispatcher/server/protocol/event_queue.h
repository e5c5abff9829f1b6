#pragma once

#include <utility>
#include <vector>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// Events that have to wait before they are handled. The readings and facts among them age meanwhile.
class EventQueue {
public:
    void add(WallTime now, LinkEvent event) { events_.emplace_back(now, std::move(event)); }
    bool empty() const { return events_.empty(); }
    void clear() { events_.clear(); }

    // Empties the queue. An end counts from when it is handled, so news that follows one on its connection does not
    // age: it would seem to have been measured before that end.
    std::vector<LinkEvent> take(WallTime now);

private:
    std::vector<std::pair<WallTime, LinkEvent>> events_;  // Each with its time of arrival.
};

}  // namespace leeway::dispatcher
