#include "leeway/stn/vee_paths.h"

#include <algorithm>
#include <array>
#include <functional>

#include "leeway/stn/strong_components.h"
#include "leeway/support/assertion.h"

namespace leeway::stn {
namespace {

Time plus_unless_unreached(Time distance, Time weight) {
    return distance == Time::max() ? distance : distance + weight;
}

template <class Entry>
void push_entry(std::vector<Entry>& heap, Entry entry) {
    heap.push_back(entry);
    std::ranges::push_heap(heap, std::greater<>());
}

template <class Entry>
Entry pop_least_entry(std::vector<Entry>& heap) {
    std::ranges::pop_heap(heap, std::greater<>());
    const Entry least = heap.back();
    heap.pop_back();
    return least;
}

}  // namespace

VeePaths::VeePaths(const UncertainNetwork& network, ZeroEdges zero_edges, std::size_t budget)
    : network_(network),
      is_dropped_(network.network.edges.size() + network.waits.size() + 1),
      points_(network.network.timepoint_count),
      budget_(budget),
      labels_(points_.size()) {
    list_constraints(zero_edges);
    place_points();
}

void VeePaths::list_constraints(ZeroEdges zero_edges) {
    const Time least_rise = zero_edges == ZeroEdges::order ? one_tick : Time();
    const auto visit = [&](const auto& fall, const auto& rise) {
        std::uint32_t index = 0;
        for (const Edge& edge : network_.network.edges) {
            if (edge.weight < least_rise) {
                fall(edge.from, Descent{{edge.weight, edge.to, index++}});
            } else {
                rise(edge.to, Arc{edge.weight, edge.from, index++});
            }
        }
        for (const Wait& wait : network_.waits) {
            const ContingentLink& link = network_.links[wait.link];
            const Timepoint start = wait.delay < link.max ? link.from : Timepoint();
            fall(wait.waiter, Descent{{Time(), link.to, index++}, start, wait.delay});
        }
        for (const ContingentLink& link : network_.links) {
            fall(link.to, Descent{{-link.min, link.from, index}});
            if (link.max != Time::max()) {
                rise(link.to, Arc{link.max, link.from, index});
            }
        }
    };
    const auto skip = [](Timepoint, const auto&) {};
    descents_ = Rows<Timepoint, Descent>::grouped(points_.size(), [&](const auto& emit) { visit(emit, skip); });
    rises_ = Rows<Timepoint, Arc>::grouped(points_.size(), [&](const auto& emit) { visit(skip, emit); });
}

void VeePaths::place_points() {
    Rows<Timepoint, Timepoint> awaited;
    for (const Timepoint point : points_.ids()) {
        for (const Descent& descent : descents_[point]) {
            awaited.push(descent.arc.neighbour);
        }
        awaited.close_row();
    }
    const StrongComponents order = find_strong_components(awaited);
    assert_that(order.members.size() == points_.size(), "no timepoint waits for itself");
    for (std::size_t rank = points_.size(); rank-- > 0;) {
        const Timepoint point = order.members[Component(rank)].front();
        Point placed{Time(), point, Component(rank)};
        for (const Descent& descent : descents_[point]) {
            const Point& before = points_[descent.arc.neighbour];
            if (const Time time = before.earliest - descent.arc.weight; time >= placed.earliest) {
                placed.earliest = time;
                placed.root = before.root;
            }
        }
        points_[point] = placed;
    }
}

bool VeePaths::implies(const Edge& edge) {
    return is_within(edge.from, std::array{Arc{Time(), edge.to}}, edge.weight);
}

void VeePaths::drop_edge_if_implied(std::size_t edge) {
    is_dropped_[edge] = true;  // A constraint must not imply itself.
    is_dropped_[edge] = implies(network_.network.edges[edge]);
}

// The goal is the moment at which the wait ends, as if that were a timepoint with two rising edges into it.
void VeePaths::drop_wait_if_implied(std::size_t wait) {
    const auto [waiter, link_index, delay] = network_.waits[wait];
    const ContingentLink& link = network_.links[link_index];
    const std::array goals{Arc{Time(), link.to}, Arc{delay, link.from}};
    const std::size_t index = network_.network.edges.size() + wait;
    is_dropped_[index] = true;
    is_dropped_[index] = is_within(waiter, std::span(goals).first(delay < link.max ? 2 : 1), Time());
}

UncertainNetwork VeePaths::remaining() const {
    UncertainNetwork rest{{points_.size()}, network_.links, {}};
    std::size_t index = 0;
    for (const Edge& edge : network_.network.edges) {
        if (!is_dropped_[index++]) {
            rest.network.edges.push_back(edge);
        }
    }
    for (const Wait& wait : network_.waits) {
        if (!is_dropped_[index++]) {
            rest.waits.push_back(wait);
        }
    }
    return rest;
}

// Searches backwards from the goals along rising edges, and forwards from `from` along falling constraints. Both stop
// where the earliest times show that a path is too long. The distances are then evaluated from the bottom up.
bool VeePaths::is_within(Timepoint from, std::span<const Arc> goals, Time length) {
    for (const Timepoint point : touched_) {
        labels_[point] = {};
    }
    touched_.clear();
    rising_queue_.clear();
    falling_queue_.clear();
    descended_.clear();
    budget_ += allowance_per_search;
    is_exhausted_ = false;
    goal_time_ = points_[goals.front().neighbour].earliest;
    floor_time_ = Time::max();
    floor_rank_ = Component(0);
    for (const Arc& goal : goals) {
        reach_by_rising(goal.neighbour, goal.weight);
    }
    want(from, length);
    if (!falling_queue_.empty() && spend(descents_[from].size()) && evaluate(from) <= length) {
        return true;
    }
    while (!falling_queue_.empty() && !is_exhausted_) {
        descend_from(pop_least_entry(falling_queue_).second);
    }
    for (std::size_t at = descended_.size(); at-- > 0;) {
        labels_[descended_[at]].distance = evaluate(descended_[at]);
    }
    return labels_[from].distance <= length;
}

void VeePaths::reach_by_rising(Timepoint point, Time distance) {
    if (distance < labels_[point].rising) {
        touch(point).rising = distance;
        push_entry(rising_queue_, {distance + points_[point].earliest, point});
    }
}

// Continues Dijkstra's algorithm, until it has every rising path whose length plus its start's time is within `limit`.
void VeePaths::rise_to(Time limit) {
    while (!rising_queue_.empty() && rising_queue_.front().first <= limit) {
        const auto [key, point] = pop_least_entry(rising_queue_);
        const Time distance = labels_[point].rising;
        if (key != distance + points_[point].earliest) {
            continue;
        }
        floor_time_ = std::min(floor_time_, points_[point].earliest);
        floor_rank_ = std::max(floor_rank_, points_[point].rank);
        for (const Arc& arc : spend(rises_[point].size()) ? rises_[point] : std::span<Arc>()) {
            if (!is_dropped_[arc.edge]) {
                reach_by_rising(arc.neighbour, distance + arc.weight);
            }
        }
    }
}

// Queues a timepoint for the descent, unless no vee-path from it can be as short as `distance`.
void VeePaths::want(Timepoint point, Time distance) {
    const Point& place = points_[point];
    if (distance + place.earliest < goal_time_ || distance <= labels_[point].wanted) {
        return;
    }
    rise_to(distance + place.earliest);
    if (place.earliest < floor_time_ || place.rank > floor_rank_) {
        return;
    }
    if (std::exchange(touch(point).wanted, distance) == Time::min()) {
        push_entry(falling_queue_, {place.rank, point});
    }
}

void VeePaths::descend_from(Timepoint point) {
    if (!spend(descents_[point].size())) {
        return;
    }
    descended_.push_back(point);
    const Time wanted = labels_[point].wanted;
    for (const auto& [arc, link_start, delay] : descents_[point]) {
        if (is_dropped_[arc.edge]) {
            continue;
        }
        if (known_distance(arc.neighbour) > wanted - arc.weight) {
            want(arc.neighbour, wanted - arc.weight);  // From a link's end, the descent goes on to its start.
        } else if (link_start.valid()) {
            want(link_start, wanted + delay);  // One side of the diamond is short enough. This is the other.
        }
    }
}

Time VeePaths::evaluate(Timepoint point) const {
    Time least = labels_[point].rising;
    for (const auto& [arc, link_start, delay] : descents_[point]) {
        if (!is_dropped_[arc.edge]) {
            const Time through = plus_unless_unreached(known_distance(arc.neighbour), arc.weight);
            const Time if_cut_short =
                link_start.valid() ? plus_unless_unreached(known_distance(link_start), -delay) : through;
            least = std::min(least, std::max(through, if_cut_short));
        }
    }
    return least;
}

// The short cut through the root spares a walk down the whole plan, where deadlines make paths rise from the origin.
Time VeePaths::known_distance(Timepoint point) const {
    const Point& place = points_[point];
    return std::min({labels_[point].rising, labels_[point].distance,
                     plus_unless_unreached(labels_[place.root].rising, -place.earliest)});
}

VeePaths::Label& VeePaths::touch(Timepoint point) {
    if (!std::exchange(labels_[point].is_touched, true)) {
        touched_.push_back(point);
    }
    return labels_[point];
}

bool VeePaths::spend(std::size_t steps) {
    if (steps > budget_) {
        is_exhausted_ = was_cut_short_ = true;
        return false;
    }
    budget_ -= steps;
    return true;
}

}  // namespace leeway::stn
