#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/model/task.h"

namespace leeway::dispatcher {

// Returns whether a run of this task accepts the reading or fact.
bool knows_of(const model::Task& task, const Observation& observation);

// The reason why no task of a set accepts a reading or fact.
struct NewsMismatch {
    std::string reason;
    // True if the predicate or function is misspelt or misused. Otherwise the news may be about a later plan's objects.
    bool is_mistake = false;
};

// Returns nullopt if one of the tasks accepts the observation, or if there are no tasks.
std::optional<NewsMismatch> find_mismatch(std::span<const model::Task* const> tasks, const Observation& observation);

// The last value that a service has received for each fluent and fact. A new run gets these values first, because it
// releases steps as soon as it begins, before its controllers can answer `begun`.
class LatestNews {
public:
    // A sequence number, which increases with each stored value.
    using Serial = std::uint64_t;

    // Stores a value. Returns false, and does not keep it, if it exceeds the memory limits. Throws InputError if the
    // variable is not written as a name with arguments.
    bool note(ConnectionId from, const Observation& observation);
    Serial last_serial() const { return last_serial_; }

    // Drops the values from a peer that has gone, and so can no longer correct them.
    void forget_from(ConnectionId from);
    // Drops the values up to `serial` that the task's actions change.
    void forget_changed_by(const model::Task& task, Serial serial);

    // Returns the values that the task accepts, as lines from their senders.
    std::vector<LinkEvent> lines_for(const model::Task& task) const;

    // Returns whether the sender has been warned about this variable, which happens once and not for each new value.
    // The value must be stored.
    bool is_warned_of(const Observation& observation) const;
    void note_warning(const Observation& observation);
    // Returns the values whose senders have not been warned about them, each with its sender.
    std::vector<std::pair<ConnectionId, Observation>> list_unwarned() const;

private:
    struct Entry {
        ConnectionId from = 0;
        Observation observation;
        Serial serial = 0;
        bool is_warned_of = false;
    };

    std::map<std::string, Entry> entries_;  // By canonical name.
    Serial last_serial_ = 0;
};

}  // namespace leeway::dispatcher
