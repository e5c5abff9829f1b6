#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/routing.h"

namespace leeway::dispatcher {

// A dispatch, and the one controller that may ever hear of it.
struct Attempt {
    WireId wire_id = 0;
    Dispatch order;
    ControllerId controller;
    bool is_unknown = false;  // Its controller no longer knows of it, so nobody knows whether it was performed.
    std::string cancel_reason;
};

// Every dispatch of a run. Ids on the wire count up like the executive's, but pass over any that the receiver still has
// from another run, so that neither side can take the one action for the other.
class Attempts {
public:
    // In the order of the executive's ids. A reference to an attempt lasts until the next is added.
    const Attempt& add(const Dispatch& order, ControllerId controller, WireId above,
                       const std::set<WireId>& ids_to_avoid);
    // Likewise, of one that has its id already.
    const Attempt& add(const Dispatch& order, ControllerId controller, WireId wire_id);
    const Attempt& operator[](AttemptId id) const { return attempts_[index_of(id)]; }
    const Attempt* find(WireId wire_id) const;
    WireId last_wire_id() const { return attempts_.empty() ? 0 : attempts_.back().wire_id; }

    void set_unknown(AttemptId id, bool is_unknown) { attempts_[index_of(id)].is_unknown = is_unknown; }
    void set_cancel_reason(AttemptId id, std::string reason) {
        attempts_[index_of(id)].cancel_reason = std::move(reason);
    }
    // Whether it was still open.
    bool close(AttemptId id);
    bool has_open() const { return !open_.empty(); }
    std::vector<AttemptId> open_ids() const;
    std::vector<AttemptId> open_ids_of(ControllerId controller) const;

    // When a report of its end can be expected, or nothing if none can.
    void expect_end(AttemptId id, std::optional<Time> time);
    std::optional<Time> last_expected_end() const;

private:
    static std::size_t index_of(AttemptId id) { return static_cast<std::size_t>(id - 1); }

    std::vector<Attempt> attempts_;
    std::set<std::pair<ControllerId, AttemptId>> open_;
    std::map<AttemptId, Time> expected_ends_;
    std::multiset<Time> sorted_ends_;
};

}  // namespace leeway::dispatcher
