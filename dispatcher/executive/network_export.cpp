#include "leeway/dispatcher/executive/network_export.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {
namespace {

// Lists the edges into the timepoint, but for a step's duration, which is its link.
void list_edges_into(const RunNetwork& network, Timepoint point, stn::NamedNetwork& named) {
    network.edges().for_each_into(point, [&](const NetworkEdges::Arc& arc) {
        if (arc.kind == NetworkEdges::Kind::wait_until_end) {
            named.waits.push_back({point, model::step_of(arc.other).index(), arc.gap});
        } else if (arc.kind != NetworkEdges::Kind::duration || network.task().is_inner(point)) {
            named.network.add_min(arc.other, point, arc.gap);
        }
    });
}

// A derived edge that the start's guards imply can never bind, and is left out.
void list_derived_edges(const RunNetwork& network, DerivedEdges& derived, StepId step, stn::NamedNetwork& named) {
    const Timepoint start = model::start_of(step);
    const std::span<const DerivedEdges::Edge> edges = derived.derive(network, step);
    const auto is_own = [&](const DerivedEdges::Edge& edge) { return edge.through == start; };
    if (std::ranges::all_of(edges, is_own)) {
        return;
    }
    std::vector<Ordering> needed;  // The derived ones have no `after`.
    for (const Ordering& ordering : network.edges().entering(start)) {
        if (ordering.is_precedence()) {
            needed.push_back(ordering);
        }
    }
    for (const DerivedEdges::Edge& edge : edges) {
        if (!is_own(edge) && (edge.from != network.plan().origin || edge.lead > Time())) {
            needed.push_back({edge.from, Timepoint(), edge.lead});
        }
    }
    network.guards().drop_implied(needed);
    for (const Ordering& ordering : needed) {
        if (!ordering.after.valid()) {
            const auto edge = std::ranges::find(edges, std::pair(ordering.before, ordering.gap),
                                                [](const auto& each) { return std::pair(each.from, each.lead); });
            if (std::vector<Timepoint> ends = derived.estimates_of(*edge); !ends.empty()) {
                named.estimates[named.network.edges.size()] = std::move(ends);
            }
            named.network.add_min(ordering.before, start, ordering.gap);
        }
    }
}

}  // namespace

stn::NamedNetwork network_at_start(const model::Task& task, const DispatchPlan& plan) {
    RunNetwork network(task, plan);
    const Timepoint origin = plan.ordered.origin;
    stn::NamedNetwork named{partialize::timepoint_names(task, plan.ordered), {plan.ordered.timepoint_count}};
    for (const Timepoint point : plan.ordered.timepoints()) {
        list_edges_into(network, point, named);
        if (task.is_timed(point)) {
            named.network.add_exact(origin, point, task.fixed_time(point));
        }
    }
    DerivedEdges derived;
    for (const StepId step : task.steps()) {
        const ActionPolicy& rule = plan.policy[step];
        const DurationBounds bounds = rule.bounds(plan.planned[step]);
        named.links.push_back({model::start_of(step), model::end_of(step), rule.min ? bounds.min : Time(),
                               rule.max ? bounds.max : Time::max()});
        list_derived_edges(network, derived, step, named);
    }
    for (const Group group : network.freed()) {
        const StepId first = network.guards().first_step(group);
        if (!plan.policy[first].release) {
            named.network.add_min(origin, model::start_of(first), Time());
        }
    }
    return named;
}

}  // namespace leeway::dispatcher
