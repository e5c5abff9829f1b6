#include "leeway/stn/prune.h"

#include <algorithm>
#include <optional>
#include <set>
#include <span>
#include <utility>
#include <vector>

#include "leeway/stn/contraction.h"
#include "leeway/stn/distance_graph.h"
#include "leeway/stn/minimize.h"
#include "leeway/support/min_heap.h"

// Most dominance shows in the ordinary network of edges and stand-in edges, which `minimize` handles at any size. That
// leaves a few constraints in doubt, and each of those gets a search of its own.
namespace leeway::stn {
namespace {

using TimepointSet = IdVector<Timepoint, bool>;

// The edges of the minimal ordinary network, from which edges can be taken out.
class OrdinaryMinimum {
public:
    OrdinaryMinimum(const Contraction& contraction, std::vector<Edge> stand_ins) {
        const Network& network = contraction.network().network;
        stand_ins.insert(stand_ins.end(), network.edges.begin(), network.edges.end());
        const auto minimal =
            std::get<Network>(minimize({network.timepoint_count, std::move(stand_ins)}, contraction.schedule()));
        leaving_ = Rows<Timepoint, Edge>::grouped(network.timepoint_count, [&](const auto& emit) {
            std::ranges::for_each(minimal.edges, [&](const Edge& edge) { emit(edge.from, edge); });
        });
    }

    bool contains(const Edge& edge) { return find(edge) != nullptr; }
    void take_out(const Edge& edge) {
        if (Edge* found = find(edge)) {
            found->weight = Time::min();
        }
    }
    bool has_rising_edge_from(Timepoint point) const {
        return std::ranges::any_of(leaving_[point], [](const Edge& edge) { return edge.weight >= Time(); });
    }

private:
    Edge* find(const Edge& edge) {
        const std::span<Edge> row = leaving_[edge.from];
        const auto found = std::ranges::lower_bound(row, edge.to, {}, &Edge::to);
        return found != row.end() && *found == edge ? &*found : nullptr;
    }

    Rows<Timepoint, Edge> leaving_;  // Each row is sorted by end.
};

class Pruning {
public:
    Pruning(UncertainNetwork dispatchable, std::size_t budget)
        : contraction_(std::move(dispatchable)), network_(contraction_.network()) {
        drop_what_ordinary_paths_dominate();
        list_rising_edges();
        mark_diamond_ends();
        paths_.emplace(network_, ZeroEdges::bound, budget);
        find_pinned_waits();
    }

    // A waiter is *pinned* if it must go at the very moment that its wait ends. One rising edge from it can then do the
    // work of both sides of a diamond. Returns such edges, all of which the network implies.
    std::vector<Edge> edges_from_pinned_waiters() {
        std::vector<Edge> edges;
        for (const Wait& wait : pinned_) {
            add_edges_from(wait, edges);
        }
        return edges;
    }

    bool was_cut_short() const { return paths_->was_cut_short(); }

    PrunedNetwork run() {
        TimepointSet is_pinned(size());
        std::ranges::for_each(pinned_, [&](const Wait& wait) { is_pinned[wait.waiter] = true; });
        const std::vector<Edge>& edges = network_.network.edges;
        const auto try_edges = [&](const auto& is_in_doubt) {
            for (std::size_t index = 0; index < edges.size(); ++index) {
                if (is_in_doubt(edges[index])) {
                    paths_->drop_edge_if_implied(index);
                }
            }
        };
        for (const bool pinned : {false, true}) {  // An edge from a pinned waiter is the last to go.
            try_edges([&](const Edge& edge) {
                return edge.weight >= Time() && ends_diamond_[edge.to] && is_pinned[edge.from] == pinned;
            });
        }
        // The stand-in of a wait on a link with a min of zero is not negative, so it has dominated no negative edge.
        TimepointSet falls_by_zero(size());
        for (const Wait& wait : network_.waits) {
            falls_by_zero[wait.waiter] = falls_by_zero[wait.waiter] || network_.links[wait.link].min == Time();
        }
        try_edges([&](const Edge& edge) {
            return edge.weight < Time() && (ends_diamond_[edge.to] || falls_by_zero[edge.from]);
        });
        for (std::size_t index = 0; index < network_.waits.size(); ++index) {
            if (!stands_in_minimum_[index] || ends_diamond_[network_.links[network_.waits[index].link].from]) {
                paths_->drop_wait_if_implied(index);
            }
        }
        return {contraction_.expanded(paths_->remaining()), !was_cut_short()};
    }

private:
    std::size_t size() const { return network_.network.timepoint_count; }
    bool may_end_early(const Wait& wait) const { return wait.delay < network_.links[wait.link].max; }
    Edge stand_in_of(const Wait& wait) const { return stand_in_to_end(wait, network_.links[wait.link]); }

    // A wait whose stand-in is dominated is dominated too, unless the dominating path starts with a rising edge: the
    // wait was derived from such a path, and is what makes the executor keep to it.
    void drop_what_ordinary_paths_dominate() {
        const std::vector<Edge> stand_ins = stand_in_edges(network_);
        OrdinaryMinimum minimum(contraction_, stand_ins);
        const std::vector<Wait> waits = std::exchange(network_.waits, {});
        for (const Wait& wait : waits) {  // This stand-in may also be that of a wait for the link before.
            minimum.take_out(stand_in_to_start(wait, network_.links[wait.link]));
        }
        std::vector<bool> stands(waits.size());
        std::transform(waits.begin(), waits.end(), stands.begin(),
                       [&](const Wait& wait) { return minimum.contains(stand_in_of(wait)); });
        std::ranges::for_each(stand_ins, [&](const Edge& edge) { minimum.take_out(edge); });
        std::erase_if(network_.network.edges, [&](const Edge& edge) { return !minimum.contains(edge); });

        TimepointSet rises(size());
        for (const Timepoint point : rises.ids()) {
            rises[point] = minimum.has_rising_edge_from(point);
        }
        for (std::size_t index = 0; index < waits.size(); ++index) {
            if (const Wait& wait = waits[index];
                stands[index] || rises[wait.waiter] || stand_in_of(wait).weight == Time::max()) {
                network_.waits.push_back(wait);
                stands_in_minimum_.push_back(stands[index]);
            }
        }
    }

    void list_rising_edges() {
        rising_from_ = Rows<Timepoint, Arc>::grouped(size(), [&](const auto& emit) {
            for (const Edge& edge : network_.network.edges) {
                if (edge.weight >= Time()) {
                    emit(edge.from, Arc{edge.weight, edge.to});
                }
            }
            for (const ContingentLink& link : network_.links) {
                if (link.max != Time::max()) {
                    emit(link.from, Arc{link.max, link.to});
                }
            }
        });
    }

    // A diamond says more than the stand-ins only if its wait can end early, and a path rises from the link's end.
    void mark_diamond_ends() {
        ends_diamond_.resize(size());
        TimepointSet is_queued(size());
        std::vector<Timepoint> queue;
        const auto enqueue = [&](Timepoint point) {
            if (!is_queued[point]) {
                is_queued[point] = true;
                queue.push_back(point);
            }
        };
        for (const Wait& wait : network_.waits) {
            if (may_end_early(wait)) {
                enqueue(network_.links[wait.link].to);
            }
        }
        while (!queue.empty()) {
            const Timepoint point = queue.back();
            queue.pop_back();
            for (const Arc& arc : rising_from_[point]) {
                ends_diamond_[arc.neighbour] = true;
                enqueue(arc.neighbour);
            }
        }
    }

    void find_pinned_waits() {
        for (const Wait& wait : network_.waits) {
            const ContingentLink& link = network_.links[wait.link];
            if (may_end_early(wait) && ends_diamond_[wait.waiter] &&
                paths_->implies({link.from, wait.waiter, wait.delay}) &&
                paths_->implies({link.to, wait.waiter, Time()})) {
                pinned_.push_back(wait);
            }
        }
    }

    // Follows the rising paths from the end of the wait's link, each until its length also holds from the waiter.
    void add_edges_from(const Wait& pinned, std::vector<Edge>& edges) {
        std::set<Timepoint> settled;
        MinHeap<std::pair<Time, Timepoint>> queue;
        for (queue.emplace(Time(), network_.links[pinned.link].to); !queue.empty();) {
            const auto [distance, point] = queue.top();
            queue.pop();
            if (point == pinned.waiter || !settled.insert(point).second) {
                continue;
            }
            if (const Edge edge{pinned.waiter, point, distance}; paths_->implies(edge)) {
                edges.push_back(edge);
            } else if (paths_->spend(allowance_per_search + rising_from_[point].size())) {
                for (const Arc& arc : rising_from_[point]) {
                    queue.emplace(distance + arc.weight, arc.neighbour);
                }
            }
        }
    }

    Contraction contraction_;
    UncertainNetwork network_;
    std::vector<bool> stands_in_minimum_;  // For each wait, whether no ordinary path dominates its stand-in.
    Rows<Timepoint, Arc> rising_from_;
    TimepointSet ends_diamond_;
    std::optional<VeePaths> paths_;
    std::vector<Wait> pinned_;
};

}  // namespace

std::variant<PrunedNetwork, Uncontrollability> make_pruned_dispatchable(const UncertainNetwork& network,
                                                                        std::size_t budget) {
    auto result = make_dispatchable(network, ZeroEdges::bound);
    if (auto* conflict = std::get_if<Uncontrollability>(&result)) {
        return std::move(*conflict);
    }
    Pruning pruning(std::get<UncertainNetwork>(std::move(result)), budget);
    const std::vector<Edge> implied = pruning.edges_from_pinned_waiters();
    if (implied.empty()) {
        return pruning.run();
    }
    // These edges may also show rigid groups that only diamonds held together, so the work begins again.
    UncertainNetwork extended = network;
    extended.network.edges.insert(extended.network.edges.end(), implied.begin(), implied.end());
    PrunedNetwork pruned =
        Pruning(std::get<UncertainNetwork>(make_dispatchable(extended, ZeroEdges::bound)), budget).run();
    pruned.is_minimal = pruned.is_minimal && !pruning.was_cut_short();
    return pruned;
}

}  // namespace leeway::stn
