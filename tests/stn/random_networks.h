#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <utility>
#include <vector>

#include "leeway/stn/network.h"

namespace leeway::stn {

// A generator of networks, the same on every platform. Small whole numbers make ties common, and with them rigid groups
// and distances of zero.
class RandomNetworks {
public:
    explicit RandomNetworks(std::uint32_t seed) : random_(seed) {}

    // Returns a network with loops and parallel edges. About half of the results are inconsistent.
    Network arbitrary() {
        Network network{1 + below(9)};
        for (std::size_t left = below(3 * network.timepoint_count); left > 0; --left) {
            network.edges.push_back({any_of(network), any_of(network), units_below(14) - Time::whole(4)});
        }
        return network;
    }

    // Returns a consistent network, with bounds drawn around a hidden schedule.
    Network consistent(std::size_t size) {
        Network network{size};
        IdVector<Timepoint, Time> times(size);
        const std::size_t span = 1 + below(40);
        for (Time& time : times) {
            time = units_below(span);
        }
        const std::size_t slack = 1 + below(12);
        for (std::size_t left = size + below(3 * size); left > 0; --left) {
            const Edge edge{any_of(network), any_of(network), units_below(slack)};
            network.add_max(edge.from, edge.to, times[edge.to] - times[edge.from] + edge.weight);
            if (below(4) == 0) {
                network.add_min(edge.from, edge.to, times[edge.to] - times[edge.from] - units_below(slack));
            }
        }
        return network;
    }

    // Returns a consistent network like a plan's: an origin, actions with fixed or bounded durations, orderings, and
    // perhaps timed literals, deadlines and an event that most others are ordered with. Timepoints are shuffled.
    Network plan_shaped(std::size_t action_count) {
        Network network{1};
        IdVector<Timepoint, Time> times(1);
        const Timepoint origin(0);
        const bool bounded = below(3) == 0;
        for (std::size_t action = 0; action < action_count; ++action) {
            const Timepoint start = times.add(Time::whole(static_cast<std::int32_t>(action)) + units_below(4));
            const Timepoint end = times.add(times[start] + units_below(8));
            network.add_min(origin, start, Time());
            network.add_min(start, end, times[end] - times[start]);
            network.add_max(start, end, times[end] - times[start] + units_below(bounded ? 4 : 1));
        }
        network.timepoint_count = times.size();
        add_orderings(network, times);
        for (std::size_t left = below(2) * below(action_count); left > 0; --left) {
            const Timepoint point = any_of(network);
            network.add_max(origin, point, times[point] + units_below(6));
        }
        for (std::size_t left = below(3); left > 0; --left) {
            const Timepoint point = any_of(network);
            const Timepoint literal = times.add(units_below(action_count + 5));
            network.timepoint_count = times.size();
            network.add_exact(origin, literal, times[literal]);
            order(network, times, point, literal);
        }
        return renumbered(std::move(network));
    }

    // Adds one more bound, which may make the network inconsistent.
    Network tightened(Network network) {
        network.edges.push_back({any_of(network), any_of(network), units_below(10) - Time::whole(8)});
        return network;
    }

private:
    std::size_t below(std::size_t limit) { return random_() % limit; }
    Time units_below(std::size_t limit) { return Time::whole(static_cast<std::int32_t>(below(limit))); }
    Timepoint any_of(const Network& network) { return Timepoint(below(network.timepoint_count)); }

    void order(Network& network, const IdVector<Timepoint, Time>& times, Timepoint a, Timepoint b) {
        if (times[b] < times[a]) {
            std::swap(a, b);
        }
        network.add_min(a, b, times[a] == times[b] || below(4) == 0 ? Time() : Time::from_ticks(1000));
    }

    void add_orderings(Network& network, const IdVector<Timepoint, Time>& times) {
        const std::size_t reach = 2 + below(20);
        for (std::size_t left = below(2 * times.size()); left > 0; --left) {
            const Timepoint point = any_of(network);
            order(network, times, point, Timepoint((point.index() + 1 + below(reach)) % times.size()));
        }
        for (std::size_t left = below(3); left > 0; --left) {
            const Timepoint busy = any_of(network);
            for (const Timepoint point : times.ids()) {
                if (below(4) != 0) {
                    order(network, times, busy, point);
                }
            }
        }
    }

    Network renumbered(Network network) {
        IdVector<Timepoint, Timepoint> number(network.timepoint_count);
        for (const Timepoint point : number.ids()) {
            number[point] = point;
            std::swap(number[point], number[Timepoint(below(point.index() + 1))]);
        }
        for (Edge& edge : network.edges) {
            edge = {number[edge.from], number[edge.to], edge.weight};
        }
        return network;
    }

    std::mt19937 random_;
};

}  // namespace leeway::stn
