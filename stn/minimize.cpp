#include "leeway/stn/minimize.h"

#include <algorithm>
#include <utility>

#include "leeway/stn/rigid_groups.h"
#include "leeway/stn/undominated_edges.h"

namespace leeway::stn {

std::variant<Network, NegativeCycle> minimize(const Network& network) {
    Schedule schedule;
    RigidGroups groups;
    {  // The graph's memory is given back before the search takes its own.
        const DistanceGraph graph(network);
        auto found = find_schedule(graph);
        if (auto* cycle = std::get_if<NegativeCycle>(&found)) {
            return std::move(*cycle);
        }
        schedule = std::get<Schedule>(std::move(found));
        groups = contract_rigid_groups(graph, schedule);
    }
    Network minimal{network.timepoint_count, find_undominated_edges(DistanceGraph(groups.network), groups.schedule)};
    for (Edge& edge : minimal.edges) {
        edge = {groups.members[edge.from].front(), groups.members[edge.to].front(), edge.weight};
    }
    for (const Timepoint group : groups.members.ids()) {
        const std::span<const Timepoint> members = groups.members[group];
        for (std::size_t i = 1; i < members.size(); ++i) {
            minimal.add_exact(members[i - 1], members[i], schedule[members[i]] - schedule[members[i - 1]]);
        }
    }
    std::ranges::sort(minimal.edges, {}, [](const Edge& edge) { return std::pair(edge.from, edge.to); });
    return minimal;
}

}  // namespace leeway::stn
