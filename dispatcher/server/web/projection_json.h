#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::web {

struct UnmetDeadline {
    enum class State : std::uint8_t { open, late, blocked, missed };

    State state = State::open;
    stn::Time due;
    std::optional<stn::Time> projected;  // Nothing for a missed deadline that has no event.
    stn::Timepoint event;
    const dispatcher::Ordering* ordering = nullptr;  // Set if the deadline is in the current network.
    std::string text;                                // The description, if `ordering` is null.
    std::vector<std::size_t> constraints;            // The trajectory constraints behind the deadline.
};

// Adds to `kept` the deadlines whose events came late. Call it before a revision, after which the network has only
// future events, and may lack the constraints that the revision gave up. Takes one pass over the plan.
void keep_late_deadlines(const dispatcher::Executive& executive, stn::Time now, std::vector<UnmetDeadline>& kept);

// Returns a status that lists every waiting step, as `write_projection` needs.
dispatcher::Status full_status(const dispatcher::Executive& executive, stn::Time now);

// Writes the projection: each open step's times and slack, the tightest deadlines, each level's future values, and
// the expected ends and reasons of the jobs in hand.
std::string write_projection(const dispatcher::Executive& executive, const dispatcher::Status& status,
                             std::span<const UnmetDeadline> kept, std::span<const model::Variable> levels);

}  // namespace leeway::web
