#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {

// The unmet deadlines of a run. The current network is not enough to list them: after a revision it has only future
// events, and may lack the constraints that the revision gave up.
class DeadlineList {
public:
    // Saves the deadlines whose events came late. Call it before a revision. Takes one pass over the plan.
    void keep_late(const dispatcher::Executive& executive, stn::Time now);
    // Writes the worst unmet deadlines, and their total count. `status` must list every waiting step.
    void write(const dispatcher::Executive& executive, const dispatcher::Status& status,
               dispatcher::MessageWriter& projection) const;

private:
    enum class State : std::uint8_t { open, late, blocked, missed };

    struct Unmet {
        State state = State::open;
        stn::Time due;
        std::optional<stn::Time> projected;  // Nothing for a missed deadline that has no event.
        stn::Timepoint event;
        const dispatcher::Ordering* ordering = nullptr;  // Set if the deadline is in the current network.
        std::string text;                                // The description, if `ordering` is null.
        std::vector<std::size_t> constraints;            // The trajectory constraints behind the deadline.
    };

    static std::vector<Unmet> find_in_network(const dispatcher::Executive& executive, const dispatcher::Status& status);
    static void add_constraints(const dispatcher::Executive& executive, stn::Time now, std::vector<Unmet>& unmet);
    void add_kept(std::vector<Unmet>& unmet) const;

    std::vector<Unmet> kept_;
};

}  // namespace leeway::web
