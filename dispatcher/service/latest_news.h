#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "leeway/dispatcher/protocol/requests.h"
#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// Whether a run of this task can take the reading or fact.
bool knows_of(const pddl::Task& task, const Observation& observation);

// The last value that a service has had for each fluent and fact. A run releases as soon as it begins, before its
// controllers can answer `begun`, so it is given these first.
class LatestNews {
public:
    // Counts the values that have been noted.
    using Serial = std::uint64_t;

    // A value beyond the limits on memory is not kept.
    void note(ConnectionId from, const Observation& observation);
    Serial last_serial() const { return last_serial_; }

    // Drops the values from a peer that has gone, and so can no longer correct them.
    void forget_from(ConnectionId from);
    // Drops the values up to `serial` that the task's actions change.
    void forget_changed_by(const pddl::Task& task, Serial serial);

    // Gives the values that the task knows of, as lines from their senders.
    std::vector<LinkEvent> lines_for(const pddl::Task& task) const;

private:
    struct Entry {
        ConnectionId from = 0;
        Observation observation;
        Serial serial = 0;
    };

    std::map<std::string, Entry> entries_;  // By canonical name.
    Serial last_serial_ = 0;
};

}  // namespace leeway::dispatcher
