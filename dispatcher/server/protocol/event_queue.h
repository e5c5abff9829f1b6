#pragma once

#include <utility>
#include <vector>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// Events that wait to be handled. The waiting time is added to the age of readings and facts.
class EventQueue {
public:
    void add(WallTime now, LinkEvent event) { events_.emplace_back(now, std::move(event)); }
    bool empty() const { return events_.empty(); }
    void clear() { events_.clear(); }

    // Empties the queue. News that follows an end report on its connection is not aged: an end takes effect when it is
    // handled, so the aged news would seem to have been measured before that end.
    std::vector<LinkEvent> take(WallTime now);

private:
    std::vector<std::pair<WallTime, LinkEvent>> events_;  // Each with its time of arrival.
};

}  // namespace leeway::dispatcher
