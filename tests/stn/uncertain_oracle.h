#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "leeway/stn/uncertain_network.h"

// Slow and plain counterparts of the product's algorithms for networks with contingent links, in whole ticks.
namespace leeway::stn::textbook {

using Ticks = std::int64_t;
using Table = std::vector<std::vector<Ticks>>;
inline constexpr Ticks far = 1'000'000'000'000'000;

// Returns Time::max() if either time is.
inline Time sum(Time first, Time second) {
    return std::max(first, second) == Time::max() ? Time::max() : first + second;
}

inline bool lower(Ticks& value, Ticks bound) {
    return bound < far / 2 && bound < value && (value = bound, true);
}

// Computes all shortest distances by Floyd-Warshall. Returns false at a negative cycle.
inline bool close(Table& d) {
    for (std::size_t via = 0; via < d.size(); ++via) {
        for (std::vector<Ticks>& row : d) {
            for (std::size_t to = 0; row[via] < far && to < d.size(); ++to) {
                lower(row[to], row[via] + d[via][to]);
            }
        }
        for (std::size_t point = 0; point < d.size(); ++point) {
            if (d[point][point] < 0) {
                return false;
            }
        }
    }
    return true;
}

inline Table table_of(const Network& network) {
    Table d(network.timepoint_count, std::vector<Ticks>(network.timepoint_count, far));
    for (std::size_t point = 0; point < d.size(); ++point) {
        d[point][point] = 0;
    }
    for (const Edge& edge : network.edges) {
        lower(d[edge.from.index()][edge.to.index()], edge.weight.ticks());
    }
    return d;
}

// The reduction rules of Morris and Muscettola, applied until nothing changes or the network in which every link
// runs long has a negative cycle.
class Closure {
public:
    explicit Closure(const UncertainNetwork& network) : links_(network.links) {
        Network ordinary = network.network;
        upper_.assign(links_.size(), std::vector<Ticks>(ordinary.timepoint_count, far));
        for (std::size_t k = 0; k < links_.size(); ++k) {
            ordinary.add_min(links_[k].from, links_[k].to, links_[k].min);
            ordinary.add_max(links_[k].from, links_[k].to, links_[k].max);
            upper_[k][links_[k].to.index()] = -links_[k].max.ticks();
        }
        for (const Wait& wait : network.waits) {
            lower(upper_[wait.link][wait.waiter.index()], -std::min(wait.delay, links_[wait.link].max).ticks());
        }
        d_ = table_of(ordinary);
    }

    bool is_controllable() {
        for (bool changed = true; changed;) {
            if (!close(d_) || !all_max_is_consistent()) {
                return false;
            }
            changed = false;
            for (std::size_t k = 0; k < links_.size(); ++k) {
                changed = reduce_upper_case(k) || changed;
                changed = reduce_lower_case(k) || changed;
            }
        }
        return true;
    }

    // Both tables are complete once `is_controllable` has returned true.
    const Table& ordinary() const { return d_; }
    const Table& upper_case() const { return upper_; }

private:
    bool all_max_is_consistent() const {
        Table all_max = d_;
        for (std::size_t k = 0; k < links_.size(); ++k) {
            for (std::size_t point = 0; point < d_.size(); ++point) {
                lower(all_max[point][links_[k].from.index()], upper_[k][point]);
            }
        }
        return close(all_max);
    }

    // Applies the upper-case rule and label removal. Returns whether anything changed.
    bool reduce_upper_case(std::size_t k) {
        bool changed = false;
        for (std::size_t point = 0; point < d_.size(); ++point) {
            for (std::size_t via = 0; via < d_.size(); ++via) {
                changed = lower(upper_[k][point], d_[point][via] + upper_[k][via]) || changed;
            }
            const Ticks unconditional = std::max(upper_[k][point], -links_[k].min.ticks());
            changed = lower(d_[point][links_[k].from.index()], unconditional) || changed;
        }
        return changed;
    }

    // Applies the lower-case and cross-case rules. Returns whether anything changed.
    bool reduce_lower_case(std::size_t k) {
        const std::size_t from = links_[k].from.index();
        const std::size_t to = links_[k].to.index();
        bool changed = false;
        for (std::size_t point = 0; point < d_.size(); ++point) {
            changed = (d_[to][point] < 0 && lower(d_[from][point], links_[k].min.ticks() + d_[to][point])) || changed;
        }
        for (std::size_t other = 0; other < links_.size(); ++other) {
            if (other != k && upper_[other][to] < 0) {
                changed = lower(upper_[other][from], links_[k].min.ticks() + upper_[other][to]) || changed;
            }
        }
        return changed;
    }

    std::vector<ContingentLink> links_;
    Table d_;
    Table upper_;  // By link, then by the edge's start.
};

inline bool is_controllable(const UncertainNetwork& network) {
    return Closure(network).is_controllable();
}

// Returns the ordinary network that results when the contingent links have these durations.
inline Network projection(const UncertainNetwork& network, const std::vector<Time>& durations) {
    Network projected = network.network;
    for (std::size_t k = 0; k < durations.size(); ++k) {
        projected.add_exact(network.links[k].from, network.links[k].to, durations[k]);
    }
    for (const Wait& wait : network.waits) {
        projected.add_min(network.links[wait.link].from, wait.waiter, std::min(wait.delay, durations[wait.link]));
    }
    return projected;
}

// Whether timepoints that zero edges tie to one instant are executed together, as those of a rigid group's chain are.
enum class Ties : std::uint8_t { apart, together };

inline bool is_tie(const UncertainNetwork& network, const Edge& edge) {
    const auto is_contingent = [&](Timepoint point) {
        return std::ranges::count(network.links, point, &ContingentLink::to) > 0;
    };
    return edge.weight == Time() && std::ranges::count(network.network.edges, Edge{edge.to, edge.from, Time()}) > 0 &&
           !is_contingent(edge.from) && !is_contingent(edge.to);
}

// Returns whether, under these durations, every distance is that of a vee-path: edges that make their source wait, then
// edges that do not. A link that could take time makes its end and its waiters wait, even if it takes none.
inline bool has_vee_paths(const UncertainNetwork& uncertain, const std::vector<Time>& durations, Ties ties) {
    const Network network = projection(uncertain, durations);
    Network falling{network.timepoint_count};
    Network rising{network.timepoint_count};
    for (const Edge& edge : uncertain.network.edges) {
        (edge.weight < Time() ? falling : rising).edges.push_back(edge);
        if (ties == Ties::together && edge.to < edge.from && is_tie(uncertain, edge)) {
            falling.edges.push_back(edge);
        }
    }
    for (std::size_t k = 0; k < durations.size(); ++k) {
        const ContingentLink& link = uncertain.links[k];
        (link.max > Time() ? falling : rising).add_min(link.from, link.to, durations[k]);
        if (ties == Ties::together) {
            falling.add_min(link.from, link.to, durations[k]);
        }
        rising.add_max(link.from, link.to, durations[k]);
    }
    falling.edges.insert(falling.edges.end(), network.edges.end() - std::ssize(uncertain.waits), network.edges.end());
    Table d = table_of(network);
    Table down = table_of(falling);
    Table up = table_of(rising);
    if (!close(d) || !close(down) || !close(up)) {
        return false;
    }
    Table vee = table_of({network.timepoint_count});
    for (std::size_t from = 0; from < d.size(); ++from) {
        for (std::size_t via = 0; via < d.size(); ++via) {
            for (std::size_t to = 0; to < d.size(); ++to) {
                lower(vee[from][to], down[from][via] + up[via][to]);
            }
        }
    }
    return vee == d;
}

// Returns whether every schedule of `network` also satisfies `weaker`.
inline bool implies(const Network& network, const Network& weaker) {
    Table d = table_of(network);
    return close(d) && std::ranges::all_of(weaker.edges, [&](const Edge& edge) {
               return d[edge.from.index()][edge.to.index()] <= edge.weight.ticks();
           });
}

inline bool meets(const IdVector<Timepoint, Time>& times, const Network& network) {
    return std::ranges::count(times, Time::max()) == 0 && std::ranges::all_of(network.edges, [&](const Edge& edge) {
               return times[edge.to] - times[edge.from] <= edge.weight;
           });
}

// The executor of `make_dispatchable`'s contract, word for word.
class EarlyExecutor {
public:
    explicit EarlyExecutor(const UncertainNetwork& network)
        : network_(network), size_(network.network.timepoint_count), contingent_(size_) {
        Network ties{size_};
        for (const ContingentLink& link : network.links) {
            contingent_[link.to] = true;
            if (link.max == Time()) {
                ties.edges.push_back({link.to, link.from, Time()});
            }
        }
        for (const Edge& edge : network.network.edges) {
            if (edge.weight == Time() && !contingent_[edge.from]) {
                ties.edges.push_back(edge);
            }
        }
        ties_ = table_of(ties);
        close(ties_);
    }

    // Returns the execution times, with Time::max() for a timepoint that is held for ever.
    IdVector<Timepoint, Time> run(const std::vector<Time>& durations) {
        times_ = IdVector<Timepoint, Time>(size_, Time::max());
        for (std::size_t round = 0; round < size_; ++round) {
            std::pair<Time, Timepoint> next{Time::max(), Timepoint()};
            for (const Timepoint point : times_.ids()) {
                if (!executed(point) && !contingent_[point]) {
                    next = std::min(next, {due(point), point});
                }
            }
            for (std::size_t k = 0; k < durations.size(); ++k) {
                if (const ContingentLink& link = network_.links[k]; executed(link.from) && !executed(link.to)) {
                    next = std::min(next, {times_[link.from] + durations[k], link.to});
                }
            }
            if (next.first == Time::max()) {
                break;
            }
            times_[next.second] = next.first;
        }
        return times_;
    }

private:
    bool executed(Timepoint point) const { return times_[point] != Time::max(); }
    bool tied(Timepoint a, Timepoint b) const {
        return ties_[a.index()][b.index()] == 0 && ties_[b.index()][a.index()] == 0;
    }
    Time after(Timepoint point, Time delay) const { return sum(times_[point], delay); }

    Time due(Timepoint point) const {
        Time time;
        for (const Edge& edge : network_.network.edges) {
            if (edge.weight <= Time() && !contingent_[edge.from] && tied(edge.from, point) && !tied(edge.to, point)) {
                time = std::max(time, after(edge.to, -edge.weight));
            }
        }
        for (const Wait& wait : network_.waits) {
            if (const ContingentLink& link = network_.links[wait.link];
                !contingent_[wait.waiter] && tied(wait.waiter, point)) {
                time = std::max(time, std::min(times_[link.to], after(link.from, wait.delay)));
            }
        }
        return time;
    }

    const UncertainNetwork& network_;
    std::size_t size_;
    IdVector<Timepoint, bool> contingent_;
    Table ties_;
    IdVector<Timepoint, Time> times_;
};

// The executor of the literature: it takes any timepoint whose negative edges and waits allow it, at any time in its
// window that lets no other such window close. Windows come from executed neighbours only. Of two timepoints that
// are tied to one instant, the first by index leads.
class FreeExecutor {
public:
    FreeExecutor(const UncertainNetwork& network, std::uint32_t seed) : network_(network), random_(seed) {}

    // Returns the execution times, with Time::max() for the timepoints that are left if the executor gets stuck.
    IdVector<Timepoint, Time> run(const std::vector<Time>& durations) {
        times_ = IdVector<Timepoint, Time>(network_.network.timepoint_count, Time::max());
        now_ = Time();
        for (std::size_t round = 0; round < times_.size(); ++round) {
            std::pair<Time, Timepoint> next = choose();
            for (std::size_t k = 0; k < durations.size(); ++k) {
                if (const ContingentLink& link = network_.links[k]; executed(link.from) && !executed(link.to)) {
                    next = std::min(next, {times_[link.from] + durations[k], link.to});
                }
            }
            if (next.first == Time::max()) {
                break;
            }
            now_ = times_[next.second] = next.first;
        }
        return times_;
    }

private:
    bool executed(Timepoint point) const { return times_[point] != Time::max(); }

    // Returns the timepoint's window, or nothing if it is executed, contingent or not yet enabled.
    std::optional<std::pair<Time, Time>> window(Timepoint point) const {
        bool enabled = !executed(point) && std::ranges::count(network_.links, point, &ContingentLink::to) == 0;
        Time earliest = now_;
        Time latest = Time::max();
        for (const Edge& edge : network_.network.edges) {
            if (edge.from == point && (edge.weight < Time() || (edge.to < point && is_tie(network_, edge)))) {
                enabled = enabled && executed(edge.to);
                earliest = enabled ? std::max(earliest, times_[edge.to] - edge.weight) : earliest;
            } else if (edge.to == point && executed(edge.from)) {
                latest = std::min(latest, times_[edge.from] + edge.weight);
            }
        }
        for (const Wait& wait : network_.waits) {
            if (const ContingentLink& link = network_.links[wait.link]; wait.waiter == point && !executed(link.to)) {
                enabled = enabled && executed(link.from) && wait.delay != Time::max();
                earliest = enabled ? std::max(earliest, times_[link.from] + wait.delay) : earliest;
            }
        }
        return enabled ? std::optional(std::pair(earliest, latest)) : std::nullopt;
    }

    std::pair<Time, Timepoint> choose() {
        std::vector<std::pair<Time, Timepoint>> options;
        Time deadline = Time::max();
        for (const Timepoint point : times_.ids()) {
            if (const auto open = window(point)) {
                options.emplace_back(open->first, point);
                deadline = std::min(deadline, open->second);
            }
        }
        std::erase_if(options, [&](const auto& option) { return option.first > deadline; });
        if (options.empty()) {
            return {Time::max(), Timepoint()};
        }
        const auto [earliest, point] = options[random_() % options.size()];
        const Time idle = Time::whole(static_cast<std::int32_t>(random_() % 2 * (random_() % 20)));
        return {std::min(earliest + idle, deadline), point};
    }

    const UncertainNetwork& network_;
    std::mt19937 random_;
    IdVector<Timepoint, Time> times_;
    Time now_;
};

// A generator of networks with contingent links. Small whole numbers make ties common, and with them zero cycles and
// instantaneous reactions.
class RandomUncertainNetworks {
public:
    explicit RandomUncertainNetworks(std::uint32_t seed) : random_(seed) {}

    // Returns a network with only contingent links. They may be chained, share a start or have no width.
    UncertainNetwork links_only(std::size_t size) {
        UncertainNetwork network{{size}};
        std::vector<Timepoint> order = IdRange<Timepoint>(size).to_vector();
        for (std::size_t i = 1; i < size; ++i) {
            std::swap(order[i], order[below(i + 1)]);
        }
        scale_ = 2 + below(8);
        for (std::size_t i = 1; i < size; ++i) {
            if (below(5) < 2) {
                const Time min = below(3) == 0 ? Time() : units_below(scale_);
                network.links.push_back({order[below(i)], order[i], min, min + units_below(scale_)});
            }
        }
        return network;
    }

    void add_constraint(UncertainNetwork& network) {
        const Timepoint from(below(network.network.timepoint_count));
        const Timepoint to(below(network.network.timepoint_count));
        const std::size_t kind = below(12);
        if (kind == 0 && !network.links.empty()) {
            network.waits.push_back({from, below(network.links.size()), units_below(2 * scale_) - Time::whole(1)});
        } else if (kind == 1) {
            network.network.add_exact(from, to, below(2) == 0 ? Time() : units_below(scale_));
        } else if (kind == 11) {  // Many edges into one timepoint are treated differently from few.
            network.network.edges.resize(network.network.edges.size() + 9, {from, to, units_below(3 * scale_)});
        } else {
            network.network.add_max(from, to, kind < 5 ? Time() : units_below(3 * scale_) - units_below(scale_ + 2));
        }
    }

    // Adds a wait that can end early, upper bounds from both ends of a link, or both on one timepoint.
    void add_diamond_part(UncertainNetwork& network) {
        if (network.links.empty()) {
            return;
        }
        const std::size_t k = below(network.links.size());
        const ContingentLink link = network.links[k];
        const Timepoint point(below(network.network.timepoint_count));
        const Time delay = link.min + units_below(2) + Time::whole(1);
        const std::size_t kind = below(6);
        if (kind < 3) {
            network.waits.push_back({point, k, delay});
        }
        if (kind >= 2) {
            const Time slack = kind == 2 ? units_below(2) : units_below(scale_);
            network.network.add_max(link.to, point, slack);
            network.network.add_max(link.from, point, delay + slack + (below(3) == 0 ? units_below(2) : Time()));
        }
    }

    // Draws a duration for each link: its min, its max, or a value between them.
    std::vector<Time> durations(const UncertainNetwork& network) {
        std::vector<Time> drawn;
        for (const ContingentLink& link : network.links) {
            const std::size_t kind = below(3);
            const Time between = link.min + Time::from_ticks(units_below(2 * scale_).ticks() / 2);
            drawn.push_back(kind == 0 ? link.min : std::min(link.max, kind == 1 ? link.max : between));
        }
        return drawn;
    }

private:
    std::size_t below(std::size_t limit) { return random_() % limit; }
    Time units_below(std::size_t limit) { return Time::whole(static_cast<std::int32_t>(below(limit))); }

    std::mt19937 random_;
    std::size_t scale_ = 1;
};

}  // namespace leeway::stn::textbook
