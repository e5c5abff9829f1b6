#include "leeway/stn/controllability.h"

#include <algorithm>
#include <array>
#include <functional>
#include <span>
#include <utility>

#include "leeway/stn/normal_form.h"
#include "leeway/stn/well_formed.h"

namespace leeway::stn {
namespace {

using Kind = Reason::Kind;
using StepId = Id<struct StepTag>;

// A node of a linked path: its first edge, and the rest. A derived edge's `Reason::index` is its path's first step.
struct Step {
    Reason reason;
    StepId next;
};

struct Cycle {
    std::vector<StepId> paths;  // Each ends where the next begins.
    Time length;
};

// Morris's backward propagation. See NormalForm for falling and rising edges. The search from a source starts with the
// falling edges into it, and goes backwards along rising edges while the distance is negative. Each path then becomes a
// new rising edge, so that later searches do not need the source's falling edges. A search that reaches an unsearched
// timepoint is suspended while that timepoint is searched. If it reaches the source of an active search, the paths of
// the searches form a negative cycle.
//
// Suspended searches share their memory as a stack: each has the part of `labels_` and `queue_` above its caller's.
class BackPropagation {
public:
    // A callback for each shortest path found that has more than one edge.
    using Observer = std::function<void(const Edge&)>;

    BackPropagation(const NormalForm& form, Observer observer)
        : form_(form), observer_(std::move(observer)), points_(form.size()) {}

    std::optional<Cycle> run() {
        for (const Timepoint point : points_.ids()) {
            if (points_[point].state == State::unsearched) {
                begin_search(point);
            }
            while (!searches_.empty()) {
                if (!advance()) {
                    return cycle();
                }
            }
        }
        return std::nullopt;
    }

    const IdVector<StepId, Step>& steps() const { return steps_; }

private:
    using LabelId = Id<struct LabelTag>;
    using DerivedRow = Id<struct DerivedRowTag>;
    using Pending = std::pair<Time, LabelId>;

    // A falling edge of weight zero is bypassed by copying the edges into its start, so that no search walks a long
    // chain of them. Copies of copies would pile up without a limit.
    static constexpr std::size_t max_copies = 8;

    enum class State : std::uint8_t { unsearched, searching, finished };

    struct Point {
        LabelId label;  // The label in the innermost search that has reached this timepoint.
        DerivedRow derived;
        State state = State::unsearched;
    };

    struct Label {
        Time distance;
        Timepoint point;
        Reason reason;
        LabelId next;    // The next label towards the source; invalid after a falling edge.
        LabelId hidden;  // The same timepoint's label in a suspended search.
        StepId step;
        bool extended = false;
    };

    struct Search {
        Timepoint source;
        std::size_t first_label;
        std::size_t first_pending;
    };

    Label& label(LabelId id) { return labels_[id.index()]; }
    std::span<Pending> queue() { return std::span(queue_).subspan(searches_.back().first_pending); }
    std::span<const EnteringEdge> derived_into(Timepoint point) const {
        return points_[point].derived.valid() ? derived_[points_[point].derived] : std::span<const EnteringEdge>();
    }

    void begin_search(Timepoint source) {
        points_[source].state = State::searching;
        searches_.push_back({source, labels_.size(), queue_.size()});
        for (const EnteringEdge& edge : form_.falling_into(source)) {
            reach(edge, edge.weight, LabelId());
        }
    }

    void reach(const EnteringEdge& edge, Time distance, LabelId next) {
        if (edge.from == searches_.back().source && distance >= Time()) {
            return;
        }
        LabelId& id = points_[edge.from].label;
        if (!id.valid() || id.index() < searches_.back().first_label) {
            labels_.push_back({.distance = Time::max(), .point = edge.from, .hidden = id});
            id = LabelId(labels_.size() - 1);
        }
        if (Label& reached = label(id); distance < reached.distance) {
            reached.distance = distance;
            reached.reason = edge.reason;
            reached.next = next;
            if (distance < Time() || !next.valid()) {
                queue_.emplace_back(distance, id);
                std::ranges::push_heap(queue(), std::greater<>());
            }
        }
    }

    // Returns false at a negative cycle. The cycle's labels are then at the front of the active searches' queues.
    bool advance() {
        if (queue().empty()) {
            end_search();
            return true;
        }
        const auto [distance, id] = queue().front();
        const Timepoint point = label(id).point;
        if (points_[point].state == State::searching) {
            return false;
        }
        if (points_[point].state == State::unsearched) {
            begin_search(point);
            return true;
        }
        std::ranges::pop_heap(queue(), std::greater<>());
        queue_.pop_back();
        if (distance == label(id).distance &&
            (distance < Time() || form_.rising_into(point).size() + derived_into(point).size() <= max_copies)) {
            extend(id);
        }
        return true;
    }

    void extend(LabelId id) {
        label(id).extended = true;
        const Label from = label(id);
        for (const EnteringEdge& edge : form_.rising_into(from.point)) {
            // A link cannot run short and long at once.
            if (edge.reason.kind != Kind::short_link || edge.from != searches_.back().source) {
                reach(edge, add_lengths(from.distance, edge.weight), id);
            }
        }
        for (const EnteringEdge& edge : derived_into(from.point)) {
            reach(edge, add_lengths(from.distance, edge.weight), id);
        }
    }

    void end_search() {
        const Search search = searches_.back();
        for (std::size_t index = search.first_label; index < labels_.size(); ++index) {
            const Label& found = labels_[index];
            if (!found.extended) {
                const auto path = static_cast<std::uint32_t>(keep_path(LabelId(index)).index());
                derived_.push({found.distance, found.point, {Kind::derived, path}});
            }
            if (observer_ && found.next.valid()) {
                observer_({found.point, search.source, found.distance});
            }
            points_[found.point].label = found.hidden;
        }
        points_[search.source].derived = derived_.close_row();
        points_[search.source].state = State::finished;
        labels_.resize(search.first_label);
        searches_.pop_back();
    }

    // Copies a path out of the labels, which are reused. Paths share their common ends.
    StepId keep_path(LabelId first) {
        for (LabelId id = first; id.valid() && !label(id).step.valid(); id = label(id).next) {
            const LabelId next = label(id).next;
            StepId rest;
            if (next.valid()) {
                rest = label(next).step.valid() ? label(next).step : StepId(steps_.size() + 1);
            }
            label(id).step = steps_.add({label(id).reason, rest});
        }
        return label(first).step;
    }

    Cycle cycle() {
        const Timepoint start = label(queue().front().second).point;
        Cycle found;
        for (Timepoint end; end != start; searches_.pop_back()) {
            const auto [distance, id] = queue().front();
            found.paths.push_back(keep_path(id));
            found.length = add_lengths(std::min(found.length, distance), std::max(found.length, distance));
            end = searches_.back().source;
        }
        return found;
    }

    const NormalForm& form_;
    Observer observer_;
    IdVector<Timepoint, Point> points_;
    Rows<DerivedRow, EnteringEdge> derived_;
    IdVector<StepId, Step> steps_;

    std::vector<Search> searches_;
    std::vector<Label> labels_;
    std::vector<Pending> queue_;
};

void drop_repeats(std::vector<std::size_t>& indices, std::size_t limit) {
    std::vector<std::uint8_t> is_seen(limit);
    std::erase_if(indices, [&](std::size_t index) { return std::exchange(is_seen[index], 1) != 0; });
}

// Lists the input constraints on a cycle. Visits each step only once, since the full cycle can be exponentially long.
Uncontrollability explain(const Cycle& cycle, const IdVector<StepId, Step>& steps, const UncertainNetwork& network) {
    Uncontrollability conflict{.excess = -cycle.length};
    const std::array list_of_kind{&conflict.edges, &conflict.waits, &conflict.short_links, &conflict.long_links};
    IdVector<StepId, bool> visited(steps.size());
    std::vector<StepId> pending(cycle.paths.rbegin(), cycle.paths.rend());
    while (!pending.empty()) {
        const StepId id = pending.back();
        pending.pop_back();
        if (!id.valid() || visited[id]) {
            continue;
        }
        visited[id] = true;
        pending.push_back(steps[id].next);
        const auto [kind, index] = steps[id].reason;
        if (kind == Kind::derived) {
            pending.emplace_back(index);
        } else if (kind != Kind::onset) {
            list_of_kind.at(static_cast<std::size_t>(kind))->push_back(index);
        }
        if (kind == Kind::wait) {
            conflict.long_links.push_back(network.waits[index].link);
        }
    }
    drop_repeats(conflict.edges, network.network.edges.size());
    drop_repeats(conflict.long_links, network.links.size());
    drop_repeats(conflict.short_links, network.links.size());
    drop_repeats(conflict.waits, network.waits.size());
    return conflict;
}

std::optional<Uncontrollability> propagate(const UncertainNetwork& network, const NormalForm& form,
                                           BackPropagation::Observer observer) {
    BackPropagation propagation(form, std::move(observer));
    const std::optional<Cycle> cycle = propagation.run();
    return cycle ? std::optional(explain(*cycle, propagation.steps(), network)) : std::nullopt;
}

// Drops each edge from `first_derived` on, unless it is tighter than all others between the same ends.
void drop_parallel_edges(Network& network, std::size_t first_derived) {
    const std::vector<Edge> edges = network.edges;
    const auto leaving = Rows<Timepoint, std::size_t>::grouped(network.timepoint_count, [&](const auto& emit) {
        for (std::size_t index = 0; index < edges.size(); ++index) {
            emit(edges[index].from, index);
        }
    });
    network.edges.resize(first_derived);
    IdVector<Timepoint, std::size_t> tightest(network.timepoint_count, edges.size());
    for (const Timepoint from : leaving.ids()) {
        for (const std::size_t index : leaving[from]) {
            std::size_t& best = tightest[edges[index].to];
            if (best == edges.size() || edges[best].from != from || edges[index].weight < edges[best].weight) {
                best = index;
            }
        }
        for (const std::size_t index : leaving[from]) {
            if (index >= first_derived && tightest[edges[index].to] == index) {
                network.edges.push_back(edges[index]);
            }
        }
    }
}

// Adds a path of the normal form to `result`, as an edge or a wait between the input's timepoints.
void add_derived(UncertainNetwork& result, const NormalForm& form, Edge path) {
    if (form.is_onset(path.from)) {
        return;  // The same search goes on to the link's `from`.
    }
    if (form.is_onset(path.to)) {
        const std::size_t index = form.link_of(path.to);
        const ContingentLink& link = result.links[index];
        if (path.weight < Time()) {
            result.waits.push_back({path.from, index, -add_lengths(path.weight, -link.min)});
            return;
        }
        path = {path.from, link.from, path.weight - link.min};
    }
    if (path.from != path.to) {
        result.network.edges.push_back(path);
    }
}

// Copies each upper bound on the end of a zero-duration link to its start, the only place where it can be enforced. No
// search derives these edges, because none starts from such a link.
void bound_starts_of_instant_links(UncertainNetwork& result) {
    IdVector<Timepoint, Timepoint> start_of(result.network.timepoint_count);
    for (const ContingentLink& link : result.links) {
        start_of[link.to] = link.max == Time() ? link.from : Timepoint();
    }
    std::vector<Edge>& edges = result.network.edges;
    for (std::size_t index = 0; index < edges.size(); ++index) {
        const Edge edge = edges[index];
        if (edge.weight >= Time() && start_of[edge.to].valid() && start_of[edge.to] != edge.from) {
            edges.push_back({edge.from, start_of[edge.to], edge.weight});
        }
    }
}

}  // namespace

std::optional<Uncontrollability> find_uncontrollability(const UncertainNetwork& network) {
    require_well_formed(network);
    return propagate(network, NormalForm(network, ZeroEdges::order), nullptr);
}

std::variant<UncertainNetwork, Uncontrollability> make_dispatchable(const UncertainNetwork& network,
                                                                    ZeroEdges zero_edges) {
    require_well_formed(network);
    const NormalForm form(network, zero_edges);
    UncertainNetwork result{network.network, network.links, {}};
    for (const Wait& wait : network.waits) {
        if (const std::optional<Edge> edge = as_edge(wait, network.links[wait.link])) {
            result.network.edges.push_back(*edge);
        } else {
            result.waits.push_back(wait);
        }
    }
    const std::size_t first_derived = result.network.edges.size();
    if (auto conflict = propagate(network, form, [&](const Edge& path) { add_derived(result, form, path); })) {
        return std::move(*conflict);
    }
    if (zero_edges == ZeroEdges::bound) {
        bound_starts_of_instant_links(result);
    }
    drop_parallel_edges(result.network, first_derived);
    return result;
}

}  // namespace leeway::stn
