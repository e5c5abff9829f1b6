#include "leeway/stn/distance_graph.h"

namespace leeway::stn {
namespace {

Rows<Timepoint, Arc> list_arcs(const Network& network, Timepoint Edge::* near, Timepoint Edge::* far) {
    return Rows<Timepoint, Arc>::grouped(network.timepoint_count, [&](const auto& emit) {
        std::uint32_t index = 0;
        for (const Edge& edge : network.edges) {
            emit(edge.*near, Arc{edge.weight, edge.*far, index++});
        }
    });
}

}  // namespace

DistanceGraph::DistanceGraph(const Network& network)
    : leaving_(list_arcs(network, &Edge::from, &Edge::to)),
      entering_(list_arcs(network, &Edge::to, &Edge::from)),
      is_in_topological_order_(
          std::ranges::all_of(network.edges, [](const Edge& edge) { return edge.from < edge.to; })) {}

Distances DistanceGraph::distances(Timepoint source, Direction direction, const Schedule& schedule) const {
    Distances start(size(), Time::max());
    start[source] = Time();
    return relax(std::move(start), direction, schedule, every_edge);
}

}  // namespace leeway::stn
