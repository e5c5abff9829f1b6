#include "leeway/stn/minimize.h"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "leeway/stn/undominated_edges.h"
#include "leeway/stn/well_formed.h"

namespace leeway::stn {
namespace {

// A network in which each rigid group (a maximal set of timepoints at fixed distances from each other) is contracted to
// its first member. No cycle has length zero. Groups are numbered from the latest to the earliest, so that negative
// edges lead to higher numbers and neighbours are close in memory.
struct RigidGroups {
    Network network;
    Schedule schedule;                   // A schedule of `network`.
    Rows<Timepoint, Timepoint> members;  // The members of each group, sorted by time and then by index.
};

// A cycle has length zero if and only if an arbitrary schedule leaves no slack on any of its edges.
RigidGroups contract_rigid_groups(const DistanceGraph& graph, const Schedule& schedule) {
    StrongComponents rigid = graph.components(
        [&](Timepoint from, Timepoint to, Time weight) { return schedule[to] - schedule[from] == weight; });
    std::vector<std::pair<Time, Component>> latest_first;
    latest_first.reserve(rigid.members.size());
    for (const Component component : rigid.members.ids()) {
        const std::span<Timepoint> members = rigid.members[component];
        const auto place = [&](Timepoint point) { return std::pair(schedule[point], point); };
        if (!std::ranges::is_sorted(members, {}, place)) {
            std::ranges::sort(members, {}, place);
        }
        latest_first.emplace_back(-schedule[members.front()], component);
    }
    std::ranges::sort(latest_first);

    RigidGroups groups;
    groups.network.timepoint_count = latest_first.size();
    groups.network.edges.reserve(graph.edge_count());
    IdVector<Component, Timepoint> numbers(latest_first.size());
    for (const auto& [negated_time, component] : latest_first) {
        numbers[component] = groups.members.add_row(rigid.members[component]);
        groups.schedule.add(-negated_time);
    }
    const auto group_of = [&](Timepoint point) { return numbers[rigid.component_of[point]]; };
    const auto offset = [&](Timepoint point) { return schedule[point] - groups.schedule[group_of(point)]; };
    for (const Timepoint from : graph.timepoints()) {
        for (const Arc& arc : graph.leaving(from)) {
            if (const Timepoint to = arc.neighbour; group_of(from) != group_of(to)) {
                groups.network.add_max(group_of(from), group_of(to), arc.weight + offset(from) - offset(to));
            }
        }
    }
    return groups;
}

}  // namespace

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
