#include "leeway/dispatcher/compile/needed_waits.h"

#include <algorithm>
#include <cstddef>
#include <iterator>
#include <vector>

#include "leeway/stn/distance_graph.h"
#include "leeway/stn/vee_paths.h"

namespace leeway::dispatcher {
namespace {

// Returns the lower bounds that hold in any run with no step shorter than its declared minimum. They form no cycle.
stn::UncertainNetwork enforced_bounds(const model::Task& task, const DispatchPlan& plan) {
    stn::UncertainNetwork enforced{{plan.ordered.timepoint_count}};
    stn::Network& network = enforced.network;
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (ordering.is_precedence() && (task.is_release(ordering.after) || plan.ordered.is_helper(ordering.after))) {
            network.add_min(ordering.before, ordering.after, ordering.gap);
        }
    }
    for (const Timepoint timepoint : plan.ordered.timepoints()) {
        if (task.is_timed(timepoint) && task.fixed_time(timepoint) >= Time()) {
            network.add_min(plan.ordered.origin, timepoint, task.fixed_time(timepoint));
        }
    }
    stn::Network with_links = network;
    for (const StepId step : task.steps()) {
        const Time min = plan.policy[step].min ? plan.policy[step].bounds(plan.planned[step]).min : Time();
        enforced.links.push_back({model::start_of(step), model::end_of(step), min, Time::max()});
        with_links.add_min(model::start_of(step), model::end_of(step), min);
    }
    // Events on a cycle go together, so none of them holds another.
    const auto cycle_of = stn::DistanceGraph(with_links).components([](auto...) { return true; }).component_of;
    std::erase_if(network.edges, [&](const stn::Edge& edge) { return cycle_of[edge.from] == cycle_of[edge.to]; });
    // No start is before the origin. Only a start with no other bound needs that said.
    IdVector<Timepoint, bool> is_held(network.timepoint_count);
    std::ranges::for_each(network.edges, [&](const stn::Edge& edge) { is_held[edge.from] = true; });
    for (const StepId step : task.steps()) {
        if (!is_held[model::start_of(step)]) {
            network.add_min(plan.ordered.origin, model::start_of(step), Time());
        }
    }
    return enforced;
}

// Returns the edges that hold a start, without those that repeat an ordering or only say that the run has begun.
std::vector<stn::Edge> further_bounds(const model::Task& task, const DispatchPlan& plan, const stn::Network& network) {
    const std::vector<Ordering>& orderings = plan.ordered.orderings;
    std::vector<stn::Edge> bounds;
    for (std::size_t index = 0; index < network.edges.size(); ++index) {
        const stn::Edge& edge = network.edges[index];
        const bool is_repeat = index < orderings.size() && edge.weight == -orderings[index].gap;
        const bool is_trivial = edge.to == plan.ordered.origin && edge.weight == Time();
        if (task.is_release(edge.from) && edge.weight <= Time() && !is_repeat && !is_trivial) {
            bounds.push_back(edge);
        }
    }
    return bounds;
}

}  // namespace

Rows<StepId, Wait> find_needed_waits(const model::Task& task, const DispatchPlan& plan,
                                     const stn::UncertainNetwork& dispatchable) {
    stn::UncertainNetwork all = enforced_bounds(task, plan);
    std::vector<stn::Edge>& edges = all.network.edges;
    const std::size_t first_further = edges.size();
    // A run does not hold a start for another at the same instant, unless an ordering says so. So a further bound of
    // zero implies nothing.
    std::vector<stn::Edge> zero_bounds;
    for (const stn::Edge& edge : further_bounds(task, plan, dispatchable.network)) {
        (edge.weight < Time() ? edges : zero_bounds).push_back(edge);
    }
    std::ranges::copy_if(dispatchable.waits, std::back_inserter(all.waits),
                         [&](const stn::Wait& wait) { return task.is_release(wait.waiter); });

    stn::VeePaths paths(all, stn::ZeroEdges::order);
    std::erase_if(zero_bounds, [&](const stn::Edge& edge) { return paths.implies(edge); });
    for (std::size_t index = first_further; index < edges.size(); ++index) {
        paths.drop_edge_if_implied(index);
    }
    for (std::size_t index = 0; index < all.waits.size(); ++index) {
        paths.drop_wait_if_implied(index);
    }
    stn::UncertainNetwork needed = paths.remaining();
    std::vector<stn::Edge>& needed_edges = needed.network.edges;
    needed_edges.erase(needed_edges.begin(), needed_edges.begin() + static_cast<std::ptrdiff_t>(first_further));
    needed_edges.insert(needed_edges.end(), zero_bounds.begin(), zero_bounds.end());
    if (needed_edges.empty() && needed.waits.empty()) {
        return {};
    }
    return Rows<StepId, Wait>::grouped(task.step_count(), [&](const auto& emit) {
        for (const stn::Edge& edge : needed_edges) {
            emit(model::step_of(edge.from), Wait{edge.to, -edge.weight});
        }
        for (const stn::Wait& wait : needed.waits) {
            emit(model::step_of(wait.waiter), Wait{needed.links[wait.link].from, wait.delay, true});
        }
    });
}

}  // namespace leeway::dispatcher
