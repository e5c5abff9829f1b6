#include "leeway/stn/undominated_edges.h"

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <utility>

#include "leeway/stn/dominance.h"
#include "leeway/stn/hubs.h"
#include "leeway/stn/search_order.h"

namespace leeway::stn {
namespace {

constexpr std::size_t first_budget = 4096;  // Counts edges followed.
constexpr std::size_t unlimited = std::numeric_limits<std::size_t>::max();

// Shortest paths from one source at a time. A pending timepoint is live while the edge to it, or to something
// beyond it, may be undominated. Paths through the others are followed only because they may dominate a live one,
// so the search ends when none is left.
class Search {
public:
    // `latest` is any schedule. The less it is like `earliest`, the shorter the searches.
    Search(const DistanceGraph& graph, const Schedule& earliest, const Schedule& latest)
        : graph_(graph), earliest_(earliest), latest_(latest), labels_(graph.size()), descents_(graph.size()) {
        found_.reserve(2 * graph.edge_count());  // Unused room costs no memory, while growing holds two copies.
    }

    // Adds the source's undominated edges, none of which may pass through one of `hubs`. Gives up, adds none and
    // returns false, once it has followed more than `budget` edges.
    bool run(Timepoint source, const SearchOrder& order, std::span<const Hub> hubs, std::size_t budget) {
        start(source, order, hubs);
        while (live_count_ > 0 && edges_followed_ <= budget) {
            settle(take_next());
        }
        if (live_count_ > 0) {
            found_.resize(first_found_);
        }
        return live_count_ == 0;
    }

    std::vector<Edge> finish() && { return std::move(found_); }

    // Marks the source's descents (its negative undominated edges) to guide later searches. An undominated edge whose
    // path passes through a timepoint ends below that timepoint, so the path continues along one of its descents.
    // The last search must have left the hubs out, so that a descent agrees with every order.
    void remember_descents() {
        constexpr std::size_t allowance = 16;
        const std::span<Edge> own = std::span(found_).subspan(first_found_);
        if (own.size() > graph_.leaving(source_).size() + allowance) {
            return;  // Following so many would cost more than it saves.
        }
        const auto others = std::ranges::partition(own, [](const Edge& edge) { return edge.weight < Time(); });
        descents_[source_] = {FoundId(first_found_), FoundId(found_.size() - others.size())};
    }

private:
    using FoundId = Id<struct FoundTag>;

    // A range of `found_`. Invalid if the descents are not known.
    struct Descents {
        FoundId first;
        FoundId last;
    };

    enum class State : std::uint8_t { unreached, live, dead, settled };

    struct Label {
        PathSummary path;
        State state = State::unreached;
    };

    struct Pending {
        std::uint32_t stage;
        Time reduced_distance;
        std::uint32_t tie_break;
        Timepoint point;

        auto operator<=>(const Pending&) const = default;
    };

    // Three measures of a path, none of which falls when it is extended. The slacks are those of the two schedules,
    // less a constant for each source.
    struct Extent {
        std::uint32_t stage = 0;
        Time early_slack = Time::min();
        Time late_slack = Time::min();
    };

    static constexpr Extent no_horizon{std::numeric_limits<std::uint32_t>::max(), Time::max(), Time::max()};

    Extent extent_of(Timepoint point, Time distance) const {
        return {(*order_)[point].stage, distance - earliest_[point], distance - latest_[point]};
    }

    // Returns the extent beyond which a path can dominate none of the source's edges. There is a limit only if no live
    // timepoint is open, since no other can then become live.
    Extent find_horizon() const {
        Extent horizon;
        for (const Arc& arc : graph_.leaving(source_)) {
            const Timepoint point = arc.neighbour;
            if (const auto& [path, state] = labels_[point]; state == State::live) {
                if (path.is_open(earliest_[point])) {
                    return no_horizon;
                }
                const Extent extent = extent_of(point, path.distance);
                horizon = {std::max(horizon.stage, extent.stage), std::max(horizon.early_slack, extent.early_slack),
                           std::max(horizon.late_slack, extent.late_slack)};
            }
        }
        return horizon;
    }

    bool is_within_horizon(Extent extent) const {
        return extent.stage <= horizon_.stage && extent.early_slack <= horizon_.early_slack &&
               extent.late_slack <= horizon_.late_slack;
    }

    void start(Timepoint source, const SearchOrder& order, std::span<const Hub> hubs) {
        for (const Timepoint point : touched_) {
            labels_[point] = {};
        }
        touched_.assign(1, source);
        queue_.clear();
        first_found_ = found_.size();
        live_count_ = 0;
        edges_followed_ = 0;
        source_ = source;
        order_ = &order;
        hubs_ = hubs;
        for (const Hub& hub : hubs) {
            touched_.push_back(hub.point);
            if (const PathSummary& path = hub.paths_to[source]; path.is_undominated()) {
                found_.push_back({source, hub.point, path.distance});
            }
        }
        for (const Timepoint point : touched_) {
            labels_[point].state = State::settled;
        }
        for (const Arc& arc : graph_.leaving(source)) {
            reach(arc.neighbour, {arc.weight, Time::max()}, true);
        }
        horizon_ = find_horizon();
    }

    Timepoint take_next() {
        Timepoint point;
        while (!point.valid() || labels_[point].state == State::settled) {
            point = queue_.front().point;
            std::ranges::pop_heap(queue_, std::greater<>());
            queue_.pop_back();
        }
        return point;
    }

    void settle(Timepoint point) {
        const auto [path, state] = labels_[point];
        set_state(labels_[point], State::settled);
        if (state == State::live && path.is_undominated()) {
            found_.push_back({source_, point, path.distance});
        }
        const bool open = state == State::live && path.is_open(earliest_[point]);
        const auto [first, last] = open ? descents_[point] : Descents();
        for (std::size_t at = first.index(); at < last.index(); ++at) {
            follow(found_[at].to, path.extended(found_[at].weight), true);
        }
        if (const bool promising = open && !first.valid(); promising || live_count_ > 0) {
            for (const Arc& arc : graph_.leaving(point)) {
                follow(arc.neighbour, path.extended(arc.weight), promising);
            }
        }
    }

    void follow(Timepoint point, PathSummary path, bool promising) {
        ++edges_followed_;
        if (is_within_horizon(extent_of(point, path.distance))) {
            reach(point, path, promising);
        }
    }

    // A path that is not `promising` makes nothing live, but may still show that something is dominated.
    void reach(Timepoint point, PathSummary path, bool promising) {
        Label& label = labels_[point];
        if (label.state == State::settled || path.distance > label.path.distance) {
            return;
        }
        if (label.state == State::unreached) {
            touched_.push_back(point);
        }
        if (path.distance < label.path.distance) {
            const SearchRank& rank = (*order_)[point];
            queue_.push_back({rank.stage, path.distance - rank.potential, rank.tie_break, point});
            std::ranges::push_heap(queue_, std::greater<>());
        } else {
            path.least_between = std::min(path.least_between, label.path.least_between);
            promising = promising || label.state == State::live;
        }
        label.path = path;
        const bool live = promising && (path.is_undominated() || path.is_open(earliest_[point])) &&
                          !is_as_near_through_hub(point, path.distance);
        set_state(label, live ? State::live : State::dead);
    }

    bool is_as_near_through_hub(Timepoint point, Time distance) const {
        return std::ranges::any_of(hubs_, [&](const Hub& hub) {
            const Time there = hub.paths_to[source_].distance;
            const Time onward = hub.distances_from[point];
            return there != Time::max() && onward != Time::max() && there + onward <= distance;
        });
    }

    void set_state(Label& label, State state) {
        live_count_ -= label.state == State::live ? 1 : 0;
        live_count_ += state == State::live ? 1 : 0;
        label.state = state;
    }

    const DistanceGraph& graph_;
    const Schedule& earliest_;
    const Schedule& latest_;
    IdVector<Timepoint, Label> labels_;
    std::vector<Edge> found_;  // The edges of all sources so far.
    IdVector<Timepoint, Descents> descents_;

    Timepoint source_;
    const SearchOrder* order_ = nullptr;
    std::span<const Hub> hubs_;
    Extent horizon_;
    std::vector<Timepoint> touched_;
    std::vector<Pending> queue_;
    std::size_t first_found_ = 0;
    std::size_t live_count_ = 0;
    std::size_t edges_followed_ = 0;
};

// Orders the sources. Only a non-negative edge leads a search to an open timepoint (`PathSummary::is_open`), so where
// possible that edge's end is searched before its start. The end's descents are then already known.
std::vector<Timepoint> source_order(const DistanceGraph& graph) {
    std::vector<Timepoint> sources = graph.timepoints().to_vector();
    const auto has_only_descents = [&](Timepoint point) {
        return std::ranges::all_of(graph.leaving(point), [](const Arc& arc) { return arc.weight < Time(); });
    };
    if (std::ranges::all_of(sources, has_only_descents)) {
        return sources;
    }
    const Rows<Component, Timepoint> members =
        graph.components([](Timepoint, Timepoint, Time weight) { return weight >= Time(); }).members;
    sources.clear();
    for (std::size_t index = members.size(); index-- > 0;) {
        sources.insert(sources.end(), members[Component(index)].begin(), members[Component(index)].end());
    }
    return sources;
}

}  // namespace

std::vector<Edge> find_undominated_edges(const DistanceGraph& graph, const Schedule& schedule) {
    if (graph.size() == 0) {
        return {};
    }
    // The earliest non-negative times. Each is also the most by which any other timepoint must precede that one.
    const Schedule earliest = negated(graph.relax(Distances(graph.size()), Direction::backward, schedule, every_edge));
    const Hubs hubs = find_hubs(graph, earliest);
    SearchOrder whole_graph_order;
    SearchOrder order = staged_order(graph, earliest, hubs, Following::earliest_times);
    SearchOrder other_order;
    // Where one sweep does not find the latest times, they would cost more than they save.
    const Schedule latest = graph.is_in_topological_order()
                                ? graph.relax(Distances(graph.size()), Direction::forward, earliest, every_edge)
                                : Schedule();
    Search search(graph, earliest, latest.empty() ? earliest : latest);
    for (const Timepoint source : source_order(graph)) {
        if (graph.leaving(source).empty()) {
            continue;
        }
        const auto must_be_searched = [&](const Hub& hub) {
            const PathSummary& path = hub.paths_to[source];
            return hub.point == source || (path.distance != Time::max() && path.is_open(earliest[hub.point]));
        };
        if (std::ranges::any_of(hubs.list, must_be_searched)) {
            if (whole_graph_order.empty()) {
                whole_graph_order = dijkstra_order(graph, earliest);
            }
            search.run(source, whole_graph_order, {}, unlimited);
        } else {
            // Try the two staged orders in turn with a doubling budget, which costs a small multiple of what the better
            // would cost alone. The one that succeeds goes first for the next source. Most networks need only one.
            for (std::size_t tries = 0; !search.run(source, order, hubs.list, first_budget << (tries / 2)); ++tries) {
                if (other_order.empty()) {
                    other_order = staged_order(graph, earliest, hubs, Following::latest_times);
                }
                std::swap(order, other_order);
            }
            search.remember_descents();
        }
    }
    return std::move(search).finish();
}

}  // namespace leeway::stn
