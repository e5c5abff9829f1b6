#include "leeway/stn/minimize.h"

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "leeway/stn/undominated_edges.h"
#include "leeway/stn/well_formed.h"
#include "leeway/support/sorting.h"

namespace leeway::stn {
namespace {

// A network in which each rigid group (a maximal set of timepoints at fixed distances from each other) is contracted to
// its first member. No cycle has length zero. Groups are numbered from the latest to the earliest, so that negative
// edges lead to higher numbers and neighbours are close in memory.
struct RigidGroups {
    Network network;
    Schedule schedule;                             // A schedule of `network`.
    IdVector<Timepoint, Timepoint> first_members;  // For each group, the timepoint that it is contracted to.
    Rows<Component, Timepoint> members;  // The groups in no particular order, each sorted by time and then by index.
};

// A cycle has length zero if and only if an arbitrary schedule leaves no slack on any of its edges.
StrongComponents find_rigid_components(const Network& network, const Schedule& schedule) {
    return find_strong_components(Rows<Timepoint, Timepoint>::grouped(network.timepoint_count, [&](const auto& emit) {
        for (const Edge& edge : network.edges) {
            if (schedule[edge.to] - schedule[edge.from] == edge.weight) {
                emit(edge.from, edge.to);
            }
        }
    }));
}

RigidGroups contract_rigid_groups(Network network, const Schedule& schedule) {
    StrongComponents rigid = find_rigid_components(network, schedule);
    std::vector<std::int64_t> negated_times(rigid.members.size());
    for (const Component component : rigid.members.ids()) {
        const std::span<Timepoint> members = rigid.members[component];
        const auto place = [&](Timepoint point) { return std::pair(schedule[point], point); };
        if (!std::ranges::is_sorted(members, {}, place)) {
            std::ranges::sort(members, {}, place);
        }
        negated_times[component.index()] = (-schedule[members.front()]).ticks();
    }
    const std::vector<std::size_t> latest_first = stable_order(negated_times);

    RigidGroups groups{{rigid.members.size(), std::move(network.edges)}, Schedule(rigid.members.size())};
    IdVector<Component, Timepoint> numbers(rigid.members.size());
    for (const Timepoint group : groups.schedule.ids()) {
        const std::size_t component = latest_first.empty() ? group.index() : latest_first[group.index()];
        numbers[Component(component)] = group;
        groups.schedule[group] = -Time::from_ticks(negated_times[component]);
    }
    const auto group_of = [&](Timepoint point) { return numbers[rigid.component_of[point]]; };
    const auto offset = [&](Timepoint point) {
        return schedule[point] + Time::from_ticks(negated_times[rigid.component_of[point].index()]);
    };
    for (Edge& edge : groups.network.edges) {
        edge = {group_of(edge.from), group_of(edge.to), edge.weight + offset(edge.from) - offset(edge.to)};
    }
    std::erase_if(groups.network.edges, [](const Edge& edge) { return edge.from == edge.to; });
    groups.members = std::move(rigid.members);
    groups.first_members.resize(groups.members.size());
    for (const Component component : groups.members.ids()) {
        groups.first_members[numbers[component]] = groups.members[component].front();
    }
    return groups;
}

// Returns the edges between the groups' first members, and a chain through each group, sorted by their ends.
std::vector<Edge> expand_groups(std::vector<Edge> between, const RigidGroups& groups, const Schedule& schedule) {
    for (Edge& edge : between) {
        edge = {groups.first_members[edge.from], groups.first_members[edge.to], edge.weight};
    }
    const auto by_end = Rows<Timepoint, Edge>::grouped(schedule.size(), [&](const auto& emit) {
        std::ranges::for_each(between, [&](const Edge& edge) { emit(edge.to, edge); });
        for (const Component group : groups.members.ids()) {
            const std::span<const Timepoint> members = groups.members[group];
            for (std::size_t i = 1; i < members.size(); ++i) {
                const Time distance = schedule[members[i]] - schedule[members[i - 1]];
                emit(members[i], Edge{members[i - 1], members[i], distance});
                emit(members[i - 1], Edge{members[i], members[i - 1], -distance});
            }
        }
    });
    between = std::vector<Edge>();
    // A counting sort by the start, which keeps the order of the ends.
    IdVector<Timepoint, std::uint32_t> places(schedule.size());
    for (const Timepoint to : by_end.ids()) {
        std::ranges::for_each(by_end[to], [&](const Edge& edge) { ++places[edge.from]; });
    }
    std::uint32_t total = 0;
    for (std::uint32_t& place : places) {
        total += std::exchange(place, total);
    }
    std::vector<Edge> edges(by_end.value_count());
    for (const Timepoint to : by_end.ids()) {
        std::ranges::for_each(by_end[to], [&](const Edge& edge) { edges[places[edge.from]++] = edge; });
    }
    return edges;
}

}  // namespace

std::variant<Network, NegativeCycle> minimize(Network network, const Schedule& guess) {
    require_well_formed(network);
    const bool is_schedule =
        guess.size() == network.timepoint_count && std::ranges::all_of(network.edges, [&](const Edge& edge) {
            return guess[edge.to] - guess[edge.from] <= edge.weight;
        });
    std::variant<Schedule, NegativeCycle> found;
    if (!is_schedule) {
        found = find_schedule(DistanceGraph(network));
    }
    if (auto* cycle = std::get_if<NegativeCycle>(&found)) {
        return std::move(*cycle);
    }
    const Schedule& schedule = is_schedule ? guess : std::get<Schedule>(found);
    RigidGroups groups = contract_rigid_groups(std::move(network), schedule);
    std::vector<Edge> between;
    {  // Each form of the edges is freed as soon as the next exists.
        const DistanceGraph graph(std::exchange(groups.network, {}));
        between = find_undominated_edges(graph, groups.schedule);
    }
    return Network{schedule.size(), expand_groups(std::move(between), groups, schedule)};
}

}  // namespace leeway::stn
