#include "leeway/stn/rigid_groups.h"

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

namespace leeway::stn {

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

}  // namespace leeway::stn
