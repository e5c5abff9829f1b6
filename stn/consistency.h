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

// Finds any one schedule, or a negative cycle. Near-linear on networks from plans; at worst one run of Dijkstra's
// algorithm for each timepoint.
std::variant<Schedule, NegativeCycle> find_schedule(const Network& network);

// Returns a negative cycle, or nothing if the network has a schedule.
std::optional<NegativeCycle> find_negative_cycle(const Network& network);

// The earliest and the latest time of each timepoint over all schedules, when the origin is at zero. Time::min() and
// Time::max() stand for no bound.
struct Windows {
    IdVector<Timepoint, Time> earliest;
    IdVector<Timepoint, Time> latest;
};

std::variant<Windows, NegativeCycle> find_windows(const Network& network, Timepoint origin);

}  // namespace leeway::stn
