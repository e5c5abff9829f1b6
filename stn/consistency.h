#pragma once

#include <cstddef>
#include <optional>
#include <variant>
#include <vector>

#include "leeway/stn/network.h"

// Public. Whether a network has a schedule, and the window of each timepoint. Inconsistency is a result; a sum that
// overflows throws InputError.
namespace leeway::stn {

// Constraints that cannot all hold: indices into `Network::edges`, each edge leading to the next and the last to
// the first, whose weights add up to less than zero.
struct NegativeCycle {
    std::vector<std::size_t> edges;
};

// Some schedule, with no promise as to which. Near-linear on networks from plans; at worst one run of Dijkstra's
// algorithm for each timepoint.
std::variant<Schedule, NegativeCycle> find_schedule(const Network& network);

// Nothing if the network has a schedule.
std::optional<NegativeCycle> find_negative_cycle(const Network& network);

// For each timepoint, the least and the greatest time that any schedule gives it when the origin is at zero.
// Time::min() and Time::max() stand for no bound.
struct Windows {
    IdVector<Timepoint, Time> earliest;
    IdVector<Timepoint, Time> latest;
};

std::variant<Windows, NegativeCycle> find_windows(const Network& network, Timepoint origin);

}  // namespace leeway::stn
