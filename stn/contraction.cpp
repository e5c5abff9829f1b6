#include "leeway/stn/contraction.h"

#include <algorithm>
#include <cstdint>
#include <span>
#include <tuple>
#include <utility>
#include <variant>

#include "leeway/stn/distance_graph.h"
#include "leeway/support/assertion.h"

namespace leeway::stn {
namespace {

// What sets a timepoint's time. Of the members of a rigid group at one instant, they come first in this order.
enum class TimeSetBy : std::uint8_t { world, executor, fixed_link };

Time shifted(Time bound, Time amount) {
    return bound == Time::max() ? bound : bound + amount;
}

void sort_by_ends(Network& network) {
    auto rows = Rows<Timepoint, Edge>::grouped(network.timepoint_count, [&](const auto& emit) {
        std::ranges::for_each(network.edges, [&](const Edge& edge) { emit(edge.from, edge); });
    });
    auto next = network.edges.begin();
    for (const Timepoint from : rows.ids()) {
        std::ranges::sort(rows[from], {}, [](const Edge& edge) { return std::pair(edge.to, edge.weight); });
        next = std::ranges::copy(rows[from], next).out;
    }
}

void sort_and_keep_tightest(UncertainNetwork& network) {
    std::vector<Edge>& edges = network.network.edges;
    sort_by_ends(network.network);
    const auto ends = [](const Edge& edge) { return std::pair(edge.from, edge.to); };
    edges.erase(std::ranges::unique(edges, {}, ends).begin(), edges.end());

    std::vector<Wait>& waits = network.waits;
    std::ranges::sort(waits, {}, [](const Wait& wait) { return std::tuple(wait.link, wait.waiter, -wait.delay); });
    const auto link_and_waiter = [](const Wait& wait) { return std::pair(wait.link, wait.waiter); };
    waits.erase(std::ranges::unique(waits, {}, link_and_waiter).begin(), waits.end());
}

}  // namespace

Edge stand_in_to_start(const Wait& wait, const ContingentLink& link) {
    return {wait.waiter, link.from, -link.min};
}

Edge stand_in_to_end(const Wait& wait, const ContingentLink& link) {
    return {wait.waiter, link.to, wait.delay == link.max ? Time() : shifted(link.max, -wait.delay)};
}

std::vector<Edge> stand_in_edges(const UncertainNetwork& network) {
    std::vector<Edge> edges;
    edges.reserve(2 * (network.links.size() + network.waits.size()));
    for (const ContingentLink& link : network.links) {
        edges.push_back({link.to, link.from, -link.min});
        edges.push_back({link.from, link.to, link.max});
    }
    for (const Wait& wait : network.waits) {
        const ContingentLink& link = network.links[wait.link];
        edges.push_back(stand_in_to_start(wait, link));
        edges.push_back(stand_in_to_end(wait, link));
    }
    std::erase_if(edges, [](const Edge& edge) { return edge.weight == Time::max(); });
    return edges;
}

Contraction::Contraction(UncertainNetwork dispatchable)
    : first_member_(dispatchable.network.timepoint_count),
      chains_{{first_member_.size()}, dispatchable.links, {}},
      contracted_{{first_member_.size()}} {
    for (Wait& wait : dispatchable.waits) {
        wait.delay = std::min(wait.delay, dispatchable.links[wait.link].max);
    }
    find_groups(dispatchable);
    contract(dispatchable);
}

// A cycle has length zero if and only if an arbitrary schedule leaves no slack on any of its edges.
void Contraction::find_groups(const UncertainNetwork& dispatchable) {
    Network all{first_member_.size(), stand_in_edges(dispatchable)};
    all.edges.insert(all.edges.end(), dispatchable.network.edges.begin(), dispatchable.network.edges.end());
    const DistanceGraph graph(all);
    schedule_ = std::get<Schedule>(find_schedule(graph));
    StrongComponents groups = graph.components(
        [&](Timepoint from, Timepoint to, Time weight) { return schedule_[to] - schedule_[from] == weight; });

    IdVector<Timepoint, TimeSetBy> set_by(graph.size(), TimeSetBy::executor);
    IdVector<Timepoint, std::size_t> link_into(graph.size());
    for (std::size_t index = 0; index < dispatchable.links.size(); ++index) {
        const ContingentLink& link = dispatchable.links[index];
        set_by[link.to] = link.min == link.max ? TimeSetBy::fixed_link : TimeSetBy::world;
        link_into[link.to] = index;
    }
    for (const Component group : groups.members.ids()) {
        const std::span<Timepoint> members = groups.members[group];
        std::ranges::sort(members, {},
                          [&](Timepoint point) { return std::tuple(schedule_[point], set_by[point], point); });
        Timepoint previous = first_member_[members.front()] = members.front();
        for (const Timepoint member : members.subspan(1)) {
            assert_that(set_by[member] != TimeSetBy::world, "an uncertain end is first in its rigid group");
            first_member_[member] = members.front();
            if (set_by[member] == TimeSetBy::fixed_link) {
                continue;  // Its link holds it in place.
            }
            const Time distance = schedule_[member] - schedule_[previous];
            chains_.network.add_max(previous, member, distance);
            if (distance == Time() && set_by[previous] == TimeSetBy::world) {
                // An edge of weight zero would not hold the member until the end is observed.
                chains_.waits.push_back({member, link_into[previous], dispatchable.links[link_into[previous]].max});
            } else {
                chains_.network.add_min(previous, member, distance);
            }
            previous = member;
        }
    }
}

void Contraction::contract(const UncertainNetwork& dispatchable) {
    IdVector<Timepoint, bool> is_contingent(first_member_.size());
    std::vector<std::size_t> new_index;
    for (const auto& [from, to, min, max] : dispatchable.links) {
        if (min < max) {
            is_contingent[to] = true;
            original_links_.push_back(new_index.size());
            contracted_.links.push_back({first_member_[from], to, min + offset(from), shifted(max, offset(from))});
        }
        new_index.push_back(contracted_.links.size() - 1);
    }
    for (const Edge& edge : dispatchable.network.edges) {
        const Edge moved{first_member_[edge.from], first_member_[edge.to],
                         edge.weight + offset(edge.from) - offset(edge.to)};
        if (moved.from != moved.to && !is_contingent[moved.weight < Time() ? moved.from : moved.to]) {
            contracted_.network.edges.push_back(moved);
        }
    }
    // The wait of a later member has been propagated to the first. A link with min == max has no waits.
    for (const auto& [waiter, link, delay] : dispatchable.waits) {
        if (first_member_[waiter] == waiter && !is_contingent[waiter]) {
            contracted_.waits.push_back(
                {waiter, new_index[link], shifted(delay, offset(dispatchable.links[link].from))});
        }
    }
    sort_and_keep_tightest(contracted_);
}

UncertainNetwork Contraction::expanded(UncertainNetwork contracted) const {
    contracted.links = chains_.links;
    for (Wait& wait : contracted.waits) {
        wait.link = original_links_[wait.link];
        wait.delay = shifted(wait.delay, -offset(contracted.links[wait.link].from));
    }
    std::vector<Edge>& edges = contracted.network.edges;
    edges.insert(edges.end(), chains_.network.edges.begin(), chains_.network.edges.end());
    contracted.waits.insert(contracted.waits.end(), chains_.waits.begin(), chains_.waits.end());
    sort_and_keep_tightest(contracted);
    return contracted;
}

}  // namespace leeway::stn
