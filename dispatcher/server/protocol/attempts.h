#pragma once

#include <map>
#include <optional>
#include <set>
#include <utility>
#include <vector>

#include "leeway/dispatcher/server/protocol/routing.h"

namespace leeway::dispatcher {

// A dispatch, and the only controller that it may ever be sent to.
struct Attempt {
    WireId wire_id = 0;
    Dispatch order;
    ControllerId controller;
    bool is_unknown = false;  // Its controller has lost track of it, so its outcome is unknown.
    std::string cancel_reason;
};

// All dispatches of a run. Wire ids increase like the executive's ids, but skip any id that the controller still has
// from another run, so that neither side can confuse two actions.
class Attempts {
public:
    // Adds an attempt with a new wire id, in the order of the executive's ids. The next `add` invalidates the result.
    const Attempt& add(const Dispatch& order, ControllerId controller, WireId above,
                       const std::set<WireId>& ids_to_avoid);
    // Adds an attempt that already has a wire id, under the same rules.
    const Attempt& add(const Dispatch& order, ControllerId controller, WireId wire_id);
    const Attempt& operator[](AttemptId id) const { return attempts_[index_of(id)]; }
    const Attempt* find(WireId wire_id) const;
    WireId last_wire_id() const { return attempts_.empty() ? 0 : attempts_.back().wire_id; }

    void set_unknown(AttemptId id, bool is_unknown) { attempts_[index_of(id)].is_unknown = is_unknown; }
    void set_cancel_reason(AttemptId id, std::string reason) {
        attempts_[index_of(id)].cancel_reason = std::move(reason);
    }
    // Closes the attempt, and returns whether it was open.
    bool close(AttemptId id);
    bool has_open() const { return !open_.empty(); }
    std::vector<AttemptId> open_ids() const;
    std::vector<AttemptId> open_ids_of(ControllerId controller) const;

    // Sets when the attempt's end report is expected; nullopt if no report can come.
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
