#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/requests.h"
#include "leeway/pddl/task.h"

namespace leeway::dispatcher {

// Whether a run of this task can take the reading or fact.
bool knows_of(const pddl::Task& task, const Observation& observation);

// Why none of some tasks can take a reading or fact.
struct NewsMismatch {
    std::string reason;
    // Its predicate or function is misspelt or misused. Otherwise it may well be about the objects of a later plan.
    bool is_mistake = false;
};

// Nothing if one of the tasks can take it, or there are none.
std::optional<NewsMismatch> find_mismatch(std::span<const pddl::Task* const> tasks, const Observation& observation);

// The last value that a service has had for each fluent and fact. A run releases as soon as it begins, before its
// controllers can answer `begun`, so it is given these first.
class LatestNews {
public:
    // Counts the values that have been noted.
    using Serial = std::uint64_t;

    // Returns false for a value beyond the limits on memory, which is not kept. Throws InputError for a text that is no
    // name with arguments.
    bool note(ConnectionId from, const Observation& observation);
    Serial last_serial() const { return last_serial_; }

    // Drops the values from a peer that has gone, and so can no longer correct them.
    void forget_from(ConnectionId from);
    // Drops the values up to `serial` that the task's actions change.
    void forget_changed_by(const pddl::Task& task, Serial serial);

    // Gives the values that the task knows of, as lines from their senders.
    std::vector<LinkEvent> lines_for(const pddl::Task& task) const;

    // A sender is warned once of each subject, and not of each value anew. The value must be one that is kept.
    bool is_warned_of(const Observation& observation) const;
    void note_warning(const Observation& observation);
    // Gives the values whose senders have had no warning of them, with those senders.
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
