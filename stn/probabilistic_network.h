#pragma once

#include <cstddef>
#include <vector>

#include "leeway/stn/distribution.h"
#include "leeway/stn/uncertain_network.h"

// Networks whose uncertain durations have distributions, and how to execute them with the least risk.
namespace leeway::stn {

// A choice checks the network once for each conflict, so its time can be quadratic.
inline constexpr std::size_t max_uncertain_durations = 5000;

struct ProbabilisticNetwork {
    UncertainNetwork constraints;           // The bounds of its links are not used.
    std::vector<RandomDuration> durations;  // One for each link.
    Timepoint origin;                       // It is at time 0.
};

// What is known of an execution.
struct KnownTimes {
    Time now;
    // Time::max() for a timepoint that is still to come. One that the clock alone sets may be known beforehand.
    IdVector<Timepoint, Time> times;

    bool has(Timepoint point) const { return times[point] != Time::max(); }
};

// A way to execute the rest of a network.
struct Strategy {
    // As `make_dispatchable` gives it, with the input's edges first. One that is given up leads from the origin to
    // itself. The links have the bounds that the strategy is sure to meet all other constraints for.
    UncertainNetwork dispatchable;
    double chance = 1;  // That all durations are within those bounds; 0 if a constraint is given up.
    // How many ends should pass before the next choice, so that the work for each end is bounded.
    std::size_t ends_until_next = 1;
};

// Narrows the durations to bounds that are dynamically controllable. Each conflict is resolved where that loses the
// least probability (Akmal et al., ICAPS 2019; Gao, Popowski and Boerkoel, AAAI 2020). A conflict that no bounds
// resolve costs one of its upper limits. The result is the same for the same input, but need not be optimal.
Strategy choose_strategy(const ProbabilisticNetwork& network, const KnownTimes& known);

}  // namespace leeway::stn
