#include "leeway/stn/bound_propagator.h"

#include <algorithm>
#include <utility>

namespace leeway::stn {

BoundPropagator::BoundPropagator(const Sources& sources, Side side)
    : side_(side), bounds_(sources.graph.timepoint_count()) {
    for (const Timepoint point : bounds_.ids()) {
        if (sources.executed.contains(point)) {
            on_executed(sources, point);
        }
    }
}

Time BoundPropagator::bound(const Sources& sources, Timepoint point) {
    const Time last_level = -sources.potential.at(point, side_).level;
    while (!sources.executed.contains(point) && !queue_.empty() && queue_.top().first.level <= last_level) {
        const auto [key, next] = queue_.top();
        queue_.pop();
        if (bounds_[next].is_queued && key == key_of(sources, next)) {
            pass_on(sources, next);
        }
    }
    return bounds_[point].value;
}

std::vector<ConstraintId> BoundPropagator::path_to(const ConstraintGraph& graph, Timepoint point) const {
    std::vector<ConstraintId> path;
    for (; bounds_[point].cause.valid(); point = graph.neighbour(path.back(), back())) {
        path.push_back(bounds_[point].cause);
    }
    if (side_ == Side::leaving) {
        std::ranges::reverse(path);
    }
    return path;
}

void BoundPropagator::on_executed(const Sources& sources, Timepoint point) {
    bounds_[point] = {side_ == Side::leaving ? sources.executed[point] : -sources.executed[point]};
    pass_on(sources, point);
}

void BoundPropagator::pass_on(const Sources& sources, Timepoint point) {
    bounds_[point].is_queued = false;
    for (const ConstraintId id : sources.graph.edges(point, side_)) {
        on_tightened(sources, id);
    }
}

void BoundPropagator::on_tightened(const Sources& sources, ConstraintId id) {
    const Time from = bounds_[sources.graph.neighbour(id, back())].value;
    const Timepoint next = sources.graph.neighbour(id, side_);
    if (from != Time::max() && sources.graph.is_enforced(id) && !sources.executed.contains(next) &&
        from + sources.graph.edge(id).weight < bounds_[next].value) {
        bounds_[next] = {from + sources.graph.edge(id).weight, id, true};
        enqueue(sources, next);
    }
}

void BoundPropagator::on_loosened(const Sources& sources, ConstraintId id, const Edge& edge) {
    std::vector<Timepoint> reset;
    const auto reset_if_caused = [&](ConstraintId cause, Timepoint point) {
        if (bounds_[point].cause == cause) {
            bounds_[point] = {};
            reset.push_back(point);
        }
    };
    reset_if_caused(id, side_ == Side::leaving ? edge.to : edge.from);
    for (std::size_t at = 0; at < reset.size();) {
        for (const ConstraintId next : sources.graph.edges(reset[at++], side_)) {
            reset_if_caused(next, sources.graph.neighbour(next, side_));
        }
    }
    for (const Timepoint point : reset) {
        for (const ConstraintId other : sources.graph.edges(point, back())) {
            on_tightened(sources, other);
        }
    }
}

void BoundPropagator::on_moved(const Sources& sources, Timepoint point) {
    if (bounds_[point].is_queued) {
        enqueue(sources, point);
    }
}

void BoundPropagator::enqueue(const Sources& sources, Timepoint point) {
    queue_.emplace(key_of(sources, point), point);
    // Outdated entries above the levels that are asked for would stay for good.
    if (queue_.size() > 2 * bounds_.size()) {
        queue_ = {};
        for (const Timepoint each : bounds_.ids()) {
            if (bounds_[each].is_queued) {
                queue_.emplace(key_of(sources, each), each);
            }
        }
    }
}

}  // namespace leeway::stn
