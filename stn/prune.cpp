#include "leeway/stn/prune.h"

#include <algorithm>
#include <span>
#include <tuple>
#include <utility>

#include "leeway/stn/distance_graph.h"

namespace leeway::stn {
namespace {

// A bounded search for path lengths around one timepoint at a time. They are the shortest if the budget allows.
class NearbyPaths {
public:
    explicit NearbyPaths(const DistanceGraph& graph)
        : graph_(graph), lengths_(graph.size(), Time::max()), queued_(graph.size()) {}

    // Searches breadth first, so that the paths of few edges are found whatever the budget.
    void search(Timepoint source, Direction direction) {
        for (const Timepoint point : queue_) {
            lengths_[point] = Time::max();
        }
        queue_.assign(1, source);
        lengths_[source] = Time();
        std::size_t budget = (shared_budget / graph_.size()) + (budget_per_edge * graph_.degree(source));
        for (std::size_t next = 0; next < queue_.size();) {
            const Timepoint point = queue_[next++];
            queued_[point] = false;
            if (const std::span<const Arc> arcs = graph_.arcs(point, direction); arcs.size() <= budget) {
                budget -= arcs.size();
                follow(arcs, lengths_[point]);
            }
        }
    }

    bool is_within(Timepoint point, Time length) const { return lengths_[point] <= length; }

private:
    // Budgets count the edges followed.
    static constexpr std::size_t shared_budget = 20'000'000;
    static constexpr std::size_t budget_per_edge = 32;

    void follow(std::span<const Arc> arcs, Time length) {
        for (const Arc& arc : arcs) {
            if (length + arc.weight < lengths_[arc.neighbour]) {
                lengths_[arc.neighbour] = length + arc.weight;
                if (!queued_[arc.neighbour]) {
                    queued_[arc.neighbour] = true;
                    queue_.push_back(arc.neighbour);
                }
            }
        }
    }

    const DistanceGraph& graph_;
    IdVector<Timepoint, Time> lengths_;
    IdVector<Timepoint, bool> queued_;
    std::vector<Timepoint> queue_;
};

void keep_tightest(UncertainNetwork& network) {
    std::vector<Edge>& edges = network.network.edges;
    std::erase_if(edges, [](const Edge& edge) { return edge.from == edge.to; });
    std::ranges::sort(edges, {}, [](const Edge& edge) { return std::tuple(edge.from, edge.to, edge.weight); });
    const auto ends = [](const Edge& edge) { return std::pair(edge.from, edge.to); };
    edges.erase(std::ranges::unique(edges, {}, ends).begin(), edges.end());

    std::vector<Wait>& waits = network.waits;
    std::erase_if(waits, [&](const Wait& wait) { return wait.waiter == network.links[wait.link].to; });
    for (Wait& wait : waits) {
        wait.delay = std::min(wait.delay, network.links[wait.link].max);
    }
    std::ranges::sort(waits, {}, [](const Wait& wait) { return std::tuple(wait.link, wait.waiter, -wait.delay); });
    const auto link_and_waiter = [](const Wait& wait) { return std::pair(wait.link, wait.waiter); };
    waits.erase(std::ranges::unique(waits, {}, link_and_waiter).begin(), waits.end());
}

// Returns the edges, and after them each link's min and max, which hold under all durations.
Network with_link_bounds(const UncertainNetwork& network) {
    Network all = network.network;
    for (const ContingentLink& link : network.links) {
        all.add_min(link.from, link.to, link.min);
        const bool has_max = link.max != Time::max();  // If not, a loop keeps the numbering of the edges.
        all.add_max(link.from, has_max ? link.to : link.from, has_max ? link.max : Time());
    }
    return all;
}

// Groups the timepoints that some durations may put on one cycle of zero edges. No edge on it makes its start wait.
IdVector<Timepoint, Component> possible_ties(const UncertainNetwork& network) {
    Network zero = network.network;
    for (const ContingentLink& link : network.links) {
        zero.add_max(link.from, link.to, link.min);
        zero.add_min(link.from, link.to, link.max);
    }
    return DistanceGraph(zero)
        .components([](Timepoint, Timepoint, Time weight) { return weight == Time(); })
        .component_of;
}

// Under given durations, a network is dispatchable if every distance is that of a path of negative edges followed by
// others. A negative edge can go if a path that is no longer starts with another negative edge, and any other edge if
// such a path ends with another that is not negative: the rest of that path has a replacement of the right shape,
// which could use the dropped edge only on a negative cycle or a cycle of zero edges.
class Pruning {
public:
    explicit Pruning(const UncertainNetwork& network)
        : network_(network),
          graph_(with_link_bounds(network)),
          paths_(graph_),
          tie_of_(possible_ties(network)),
          dropped_(graph_.edge_count()) {}

    UncertainNetwork run() && {
        UncertainNetwork pruned{{graph_.size()}, network_.links, {}};
        for (std::span<const Wait> rest = network_.waits; !rest.empty();) {
            const auto end = std::ranges::upper_bound(rest, rest.front().link, {}, &Wait::link);
            keep_undominated_waits({rest.begin(), end}, pruned.waits);
            rest = {end, rest.end()};
        }
        for (const Timepoint point : graph_.timepoints()) {
            drop_negative_edges_into(point);
            drop_other_edges_from(point);
        }
        for (std::size_t index = 0; index < network_.network.edges.size(); ++index) {
            if (!dropped_[index]) {
                pruned.network.edges.push_back(network_.network.edges[index]);
            }
        }
        return pruned;
    }

private:
    bool is_link_bound(const Arc& arc) const { return arc.edge >= network_.network.edges.size(); }

    // Returns whether the arc is non-negative under all durations. A link's min never is, even if it is zero.
    bool is_never_negative(const Arc& arc) const {
        return arc.weight >= Time() && (!is_link_bound(arc) || (arc.edge - network_.network.edges.size()) % 2 == 1);
    }

    // Returns whether a negative edge from `from` starts a path of at most `length` to the last search's source.
    bool falls_within(Timepoint from, Time length) const {
        return std::ranges::any_of(graph_.leaving(from), [&](const Arc& first) {
            return first.weight < Time() && !dropped_[first.edge] &&
                   paths_.is_within(first.neighbour, length - first.weight);
        });
    }

    // Appends the undominated `waits` to `kept`. `waits` must be all the waits of one link, sorted by waiter.
    void keep_undominated_waits(std::span<const Wait> waits, std::vector<Wait>& kept) {
        const auto follows_other_waiter = [&](const Wait& wait) {
            return std::ranges::any_of(graph_.leaving(wait.waiter), [&](const Arc& first) {
                const auto other = std::ranges::lower_bound(waits, first.neighbour, {}, &Wait::waiter);
                return first.weight < Time() && other != waits.end() && other->waiter == first.neighbour &&
                       other->delay >= wait.delay + first.weight;
            });
        };
        const ContingentLink& link = network_.links[waits.front().link];
        std::vector<Wait> left(waits.begin(), waits.end());
        std::erase_if(left, follows_other_waiter);
        paths_.search(link.from, Direction::backward);
        std::erase_if(left, [&](const Wait& wait) { return falls_within(wait.waiter, -wait.delay); });
        paths_.search(link.to, Direction::backward);
        std::erase_if(left, [&](const Wait& wait) { return falls_within(wait.waiter, Time()); });
        kept.insert(kept.end(), left.begin(), left.end());
    }

    void drop_negative_edges_into(Timepoint to) {
        paths_.search(to, Direction::backward);
        for (const Arc& arc : graph_.entering(to)) {
            if (arc.weight < Time() && !is_link_bound(arc)) {
                dropped_[arc.edge] = true;  // An edge must not dominate itself.
                dropped_[arc.edge] =
                    paths_.is_within(arc.neighbour, arc.weight - one_tick) || falls_within(arc.neighbour, arc.weight);
            }
        }
    }

    void drop_other_edges_from(Timepoint from) {
        paths_.search(from, Direction::forward);
        for (const Arc& arc : graph_.leaving(from)) {
            const auto dominates = [&](const Arc& last) {
                return is_never_negative(last) && last.edge != arc.edge && !dropped_[last.edge] &&
                       paths_.is_within(last.neighbour, arc.weight - last.weight) &&
                       (last.neighbour == from || tie_of_[last.neighbour] != tie_of_[arc.neighbour]);
            };
            if (arc.weight >= Time() && !is_link_bound(arc)) {
                dropped_[arc.edge] = paths_.is_within(arc.neighbour, arc.weight - one_tick) ||
                                     std::ranges::any_of(graph_.entering(arc.neighbour), dominates);
            }
        }
    }

    const UncertainNetwork& network_;
    DistanceGraph graph_;
    NearbyPaths paths_;
    IdVector<Timepoint, Component> tie_of_;
    std::vector<bool> dropped_;
};

}  // namespace

std::variant<UncertainNetwork, Uncontrollability> make_pruned_dispatchable(const UncertainNetwork& network) {
    auto result = make_dispatchable(network, ZeroEdges::bound);
    if (auto* dispatchable = std::get_if<UncertainNetwork>(&result)) {
        keep_tightest(*dispatchable);
        return Pruning(*dispatchable).run();
    }
    return result;
}

}  // namespace leeway::stn
