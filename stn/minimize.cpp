#include "leeway/stn/minimize.h"

#include <algorithm>
#include <utility>

#include "leeway/stn/rigid_groups.h"
#include "leeway/stn/schedule_search.h"
#include "leeway/stn/undominated_edges.h"
#include "leeway/stn/well_formed.h"

namespace leeway::stn {

std::variant<Network, NegativeCycle> minimize(Network network, const Schedule& guess) {
    require_well_formed(network);
    const bool is_schedule =
        guess.size() == network.timepoint_count && std::ranges::all_of(network.edges, [&](const Edge& edge) {
            return guess[edge.to] - guess[edge.from] <= edge.weight;
        });
    Schedule schedule;
    RigidGroups groups;
    {  // This scope frees the graph before the search allocates its own memory.
        const DistanceGraph graph(network);
        network.edges = std::vector<Edge>();
        auto found = is_schedule ? guess : find_schedule(graph);
        if (auto* cycle = std::get_if<NegativeCycle>(&found)) {
            return std::move(*cycle);
        }
        schedule = std::get<Schedule>(std::move(found));
        groups = contract_rigid_groups(graph, schedule);
    }
    Network minimal{network.timepoint_count};
    {
        const DistanceGraph graph(std::exchange(groups.network, {}));
        minimal.edges = find_undominated_edges(graph, groups.schedule);
    }
    for (Edge& edge : minimal.edges) {
        edge = {groups.members[edge.from].front(), groups.members[edge.to].front(), edge.weight};
    }
    for (const Timepoint group : groups.members.ids()) {
        const std::span<const Timepoint> members = groups.members[group];
        for (std::size_t i = 1; i < members.size(); ++i) {
            minimal.add_exact(members[i - 1], members[i], schedule[members[i]] - schedule[members[i - 1]]);
        }
    }
    auto rows = Rows<Timepoint, Edge>::grouped(minimal.timepoint_count, [&](const auto& emit) {
        std::ranges::for_each(minimal.edges, [&](const Edge& edge) { emit(edge.from, edge); });
    });
    auto next = minimal.edges.begin();
    for (const Timepoint from : rows.ids()) {
        std::ranges::sort(rows[from], {}, &Edge::to);
        next = std::ranges::copy(rows[from], next).out;
    }
    return minimal;
}

}  // namespace leeway::stn
