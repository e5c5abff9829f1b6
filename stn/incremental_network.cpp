#include "leeway/stn/incremental_network.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/stn/bound_propagator.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::stn {

struct IncrementalNetwork::State {
    using Side = ConstraintGraph::Side;

    ExecutedTimes executed;
    IdVector<Timepoint, bool> is_removed;
    std::vector<Timepoint> removed;
    bool has_latest_times = false;        // False only if no pending timepoint can have one.
    std::optional<Potential> potential;   // Made for the first checked change.
    std::vector<BoundPropagator> bounds;  // Made for the first window: latest, and then earliest.

    BoundPropagator::Sources sources(const ConstraintGraph& graph) const { return {graph, executed, *potential}; }
    BoundPropagator& latest() { return bounds.front(); }
    BoundPropagator& earliest() { return bounds.back(); }

    void resize(std::size_t count) {
        executed.resize(count);
        is_removed.resize(count);
        if (potential) {
            potential->resize(count);
        }
        std::ranges::for_each(bounds, [&](BoundPropagator& each) { each.resize(count); });
    }
};

IncrementalNetwork::IncrementalNetwork(std::size_t timepoint_count, Timepoint origin)
    : origin_(origin), state_(std::make_unique<State>()) {
    graph_.resize(timepoint_count);
    state_->resize(timepoint_count);
    require(origin);
    state_->executed.add(graph_, origin, Time());
}

IncrementalNetwork::IncrementalNetwork(const IncrementalNetwork& other)
    : graph_(other.graph_), origin_(other.origin_), state_(std::make_unique<State>(*other.state_)) {}

IncrementalNetwork& IncrementalNetwork::operator=(const IncrementalNetwork& other) {
    if (this != &other) {
        graph_ = other.graph_;
        origin_ = other.origin_;
        state_ = state_ ? std::move(state_) : std::make_unique<State>();
        *state_ = *other.state_;
    }
    return *this;
}

IncrementalNetwork::IncrementalNetwork(IncrementalNetwork&& other) noexcept = default;
IncrementalNetwork& IncrementalNetwork::operator=(IncrementalNetwork&& other) noexcept = default;
IncrementalNetwork::~IncrementalNetwork() = default;

void IncrementalNetwork::require(Timepoint point) const {
    if (point.index() >= graph_.timepoint_count() || state_->is_removed[point]) {
        throw InputError(fmt::format("the network has no timepoint {}", point.index()));
    }
}

void IncrementalNetwork::require(ConstraintId id) const {
    if (!graph_.contains(id)) {
        throw InputError(fmt::format("the network has no constraint {}", id.index()));
    }
}

void IncrementalNetwork::prepare() {
    if (!state_->potential) {
        state_->potential.emplace(graph_, state_->executed);
        graph_.prepare_for_removal();
    }
}

void IncrementalNetwork::prepare_windows() {
    if (state_->bounds.empty()) {
        prepare();
        state_->bounds.emplace_back(state_->sources(graph_), State::Side::leaving);
        state_->bounds.emplace_back(state_->sources(graph_), State::Side::entering);
    }
}

Timepoint IncrementalNetwork::add_timepoint() {
    if (state_->removed.empty()) {
        graph_.resize(graph_.timepoint_count() + 1);
        state_->resize(graph_.timepoint_count());
        return Timepoint(graph_.timepoint_count() - 1);
    }
    const Timepoint point = state_->removed.back();
    state_->removed.pop_back();
    state_->is_removed[point] = false;
    return point;
}

void IncrementalNetwork::remove(Timepoint point) {
    require(point);
    if (point == origin_) {
        throw InputError("the origin of a network cannot be removed");
    }
    for (const auto side : {State::Side::leaving, State::Side::entering}) {
        while (graph_.edges(point, side) != nullptr) {
            remove(*graph_.edges(point, side));
        }
    }
    state_->executed.remove(point);
    std::ranges::for_each(state_->bounds, [&](BoundPropagator& each) { each.on_removed(point); });
    state_->is_removed[point] = true;
    state_->removed.push_back(point);
}

std::variant<ConstraintId, Refusal> IncrementalNetwork::add(const Edge& edge, std::uint32_t label) {
    require(edge.from);
    require(edge.to);
    if (std::optional<Refusal> refusal = make_room(edge)) {
        return std::move(*refusal);
    }
    return link(edge, label, true);
}

ConstraintId IncrementalNetwork::add_consistent(const Edge& edge, std::uint32_t label) {
    require(edge.from);
    require(edge.to);
    assert_that(!state_->potential || !make_room(edge), "a constraint that is added unchecked is consistent");
    return link(edge, label, true);
}

ConstraintId IncrementalNetwork::add_unenforced(const Edge& edge, std::uint32_t label) {
    require(edge.from);
    require(edge.to);
    return link(edge, label, false);
}

ConstraintId IncrementalNetwork::link(const Edge& edge, std::uint32_t label, bool is_enforced) {
    const ConstraintId id = graph_.add(edge, label, is_enforced);
    state_->executed.count_edge(edge, 1);
    state_->has_latest_times = state_->has_latest_times || (is_enforced && state_->executed.contains(edge.from));
    for (BoundPropagator& each : state_->bounds) {
        each.on_tightened(state_->sources(graph_), id);
    }
    return id;
}

// Checks a new or tighter edge, and fits the potential to it. A negative cycle either has only pending timepoints, or
// shows in the windows. Heights that have moved for an edge which is then not added are as good as the old ones.
std::optional<Refusal> IncrementalNetwork::make_room(const Edge& edge) {
    prepare();
    if (!state_->executed.contains(edge.from) && !state_->executed.contains(edge.to)) {
        auto result = state_->potential->make_room(graph_, state_->executed, edge);
        if (auto* refusal = std::get_if<Refusal>(&result)) {
            return std::move(*refusal);
        }
        for (BoundPropagator& each : state_->bounds) {
            for (const Timepoint point : std::get<std::vector<Timepoint>>(result)) {
                each.on_moved(state_->sources(graph_), point);
            }
        }
    }
    return state_->has_latest_times || state_->executed.contains(edge.from) ? check_windows(edge) : std::nullopt;
}

std::optional<Refusal> IncrementalNetwork::check_windows(const Edge& edge) {
    prepare_windows();
    const Time latest = state_->latest().bound(state_->sources(graph_), edge.from);
    const Time earliest =
        latest == Time::max() ? Time::min() : -state_->earliest().bound(state_->sources(graph_), edge.to);
    if (earliest == Time::min() || earliest <= latest + edge.weight) {
        return std::nullopt;
    }
    Refusal refusal{state_->earliest().path_to(graph_, edge.to), earliest - latest - edge.weight};
    std::ranges::copy(state_->latest().path_to(graph_, edge.from), std::back_inserter(refusal.constraints));
    return refusal;
}

std::optional<Refusal> IncrementalNetwork::set_weight(ConstraintId id, Time weight) {
    require(id);
    const Edge old = graph_.edge(id);
    if (weight < old.weight && graph_.is_enforced(id)) {
        if (std::optional<Refusal> refusal = make_room({old.from, old.to, weight})) {
            return refusal;
        }
    }
    graph_.set_weight(id, weight);
    for (BoundPropagator& each : state_->bounds) {
        weight > old.weight ? each.on_loosened(state_->sources(graph_), id, old)
                            : each.on_tightened(state_->sources(graph_), id);
    }
    return std::nullopt;
}

void IncrementalNetwork::remove(ConstraintId id) {
    require(id);
    const Edge edge = graph_.edge(id);
    graph_.remove(id);
    state_->executed.count_edge(edge, -1);
    for (BoundPropagator& each : state_->bounds) {
        each.on_loosened(state_->sources(graph_), id, edge);
    }
}

std::optional<Refusal> IncrementalNetwork::execute(Timepoint point, Time time) {
    if (time_of(point)) {
        throw InputError(fmt::format("timepoint {} has been executed already", point.index()));
    }
    for (const Edge& edge : {Edge{origin_, point, time}, Edge{point, origin_, -time}}) {
        if (std::optional<Refusal> refusal = check_windows(edge)) {
            return refusal;
        }
    }
    state_->executed.add(graph_, point, time);
    state_->has_latest_times = true;
    for (BoundPropagator& each : state_->bounds) {
        each.on_executed(state_->sources(graph_), point);
    }
    return std::nullopt;
}

std::optional<Time> IncrementalNetwork::time_of(Timepoint point) const {
    require(point);
    return state_->executed.contains(point) ? std::optional(state_->executed[point]) : std::nullopt;
}

Window IncrementalNetwork::window(Timepoint point) {
    require(point);
    prepare_windows();
    return {-state_->earliest().bound(state_->sources(graph_), point),
            state_->latest().bound(state_->sources(graph_), point)};
}

std::vector<Timepoint> IncrementalNetwork::retire_past() {
    std::vector<Timepoint> retired = state_->executed.take_unneeded();
    std::erase(retired, origin_);
    for (const Timepoint point : retired) {
        remove(point);
    }
    return retired;
}

}  // namespace leeway::stn
