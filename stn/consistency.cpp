#include "leeway/stn/consistency.h"

#include <algorithm>
#include <queue>
#include <ranges>
#include <span>
#include <utility>

#include "leeway/stn/distance_graph.h"
#include "leeway/stn/well_formed.h"

namespace leeway::stn {
namespace {

Timepoint busiest_timepoint(const DistanceGraph& graph) {
    const auto degree = [&](std::size_t index) { return graph.degree(Timepoint(index)); };
    return Timepoint(std::ranges::max(std::views::iota(std::size_t{0}, graph.size()), {}, degree));
}

// Places one timepoint after another, each as early as those before it allow, and delays those that it leaves too
// early, the greatest delay first (Cotton and Maler, "Fast and flexible difference constraint propagation for
// DPLL(T)", 2006). A delay that comes back to the new timepoint has gone round a negative cycle.
//
// Any order of placing is correct; this one keeps delays rare. Each strong component is solved alone, roughly in
// order of time, and then moved as a whole. The hub comes last: in a plan it is the origin, through which deadlines
// would join all components into one.
class ScheduleSearch {
public:
    explicit ScheduleSearch(const DistanceGraph& graph)
        : graph_(graph),
          hub_(busiest_timepoint(graph)),
          components_(graph.components([&](Timepoint from, Timepoint to, Time) { return from != hub_ && to != hub_; })),
          times_(graph.size()),
          states_(graph.size()) {}

    std::variant<Schedule, NegativeCycle> run() && {
        // In most plans each component is one action, and then the order within it hardly matters.
        constexpr std::size_t few = 4;
        bool are_small = true;
        for (const Component component : components_.members.ids()) {
            are_small = are_small && components_.members[component].size() <= few;
        }
        const Rows<Component, Timepoint> members = are_small ? std::move(components_.members) : members_by_precedence();
        for (std::size_t index = members.size(); index-- > 0;) {
            const std::span<const Timepoint> component = members[Component(index)];
            if (!component.empty() && component.front() == hub_) {
                continue;
            }
            for (const Timepoint point : component) {
                if (!place(point)) {
                    return cycle_through(point);
                }
            }
            move_after_earlier_components(component);
        }
        if (!place(hub_)) {
            return cycle_through(hub_);
        }
        return std::move(times_);
    }

private:
    struct State {
        Time delay;  // The amount still to be added to the time.
        Timepoint delayed_by;
        std::uint32_t delaying_edge = 0;
        bool placed = false;
    };

    // Lists each component's members, without the hub. The end of a non-positive edge cannot be later, so comes first.
    Rows<Component, Timepoint> members_by_precedence() const {
        const StrongComponents precedence = graph_.components(
            [&](Timepoint from, Timepoint to, Time weight) { return weight <= Time() && same_component(from, to); });
        return Rows<Component, Timepoint>::grouped(components_.members.size(), [&](const auto& emit) {
            for (std::size_t index = precedence.members.size(); index-- > 0;) {
                for (const Timepoint point : precedence.members[Component(index)]) {
                    if (point != hub_) {
                        emit(components_.component_of[point], point);
                    }
                }
            }
        });
    }

    bool same_component(Timepoint a, Timepoint b) const {
        return components_.component_of[a] == components_.component_of[b];
    }

    // Returns whether edges at `other` count while `new_point` is being placed.
    bool counts(Timepoint other, Timepoint new_point) const {
        return states_[other].placed && (new_point == hub_ || same_component(other, new_point));
    }

    Time first_time(Timepoint new_point) const {
        Time earliest = Time::min();
        for (const Arc& arc : graph_.leaving(new_point)) {
            if (counts(arc.neighbour, new_point)) {
                earliest = std::max(earliest, times_[arc.neighbour] - arc.weight);
            }
        }
        if (earliest != Time::min()) {
            return earliest;
        }
        Time latest;
        for (const Arc& arc : graph_.entering(new_point)) {
            if (counts(arc.neighbour, new_point)) {
                latest = std::min(latest, times_[arc.neighbour] + arc.weight);
            }
        }
        return latest;
    }

    // Returns false if there is a negative cycle through `new_point`.
    bool place(Timepoint new_point) {
        times_[new_point] = first_time(new_point);
        states_[new_point].placed = true;
        delay_neighbours(new_point, new_point);
        while (!delayed_.empty() && states_[new_point].delay == Time()) {
            const auto [delay, point] = delayed_.top();
            delayed_.pop();
            if (delay == states_[point].delay) {
                times_[point] += std::exchange(states_[point].delay, Time());
                delay_neighbours(point, new_point);
            }
        }
        return states_[new_point].delay == Time();
    }

    void delay_neighbours(Timepoint point, Timepoint new_point) {
        for (const Arc& arc : graph_.entering(point)) {
            if (!counts(arc.neighbour, new_point)) {
                continue;
            }
            const Time delay = times_[point] - arc.weight - times_[arc.neighbour];
            if (delay > states_[arc.neighbour].delay) {
                states_[arc.neighbour] = {delay, point, arc.edge, true};
                delayed_.emplace(delay, arc.neighbour);
            }
        }
    }

    void move_after_earlier_components(std::span<const Timepoint> component) {
        Time shift;
        for (const Timepoint point : component) {
            for (const Arc& arc : graph_.leaving(point)) {
                if (arc.neighbour != hub_) {
                    shift = std::max(shift, times_[arc.neighbour] - arc.weight - times_[point]);
                }
            }
        }
        for (const Timepoint point : component) {
            times_[point] += shift;
        }
    }

    NegativeCycle cycle_through(Timepoint start) const {
        NegativeCycle cycle;
        for (Timepoint point = start; point != start || cycle.edges.empty(); point = states_[point].delayed_by) {
            cycle.edges.push_back(states_[point].delaying_edge);
        }
        return cycle;
    }

    const DistanceGraph& graph_;
    Timepoint hub_;
    StrongComponents components_;
    Schedule times_;
    IdVector<Timepoint, State> states_;
    std::priority_queue<std::pair<Time, Timepoint>> delayed_;
};

}  // namespace

std::variant<Schedule, NegativeCycle> find_schedule(const DistanceGraph& graph) {
    return graph.size() == 0 ? Schedule() : ScheduleSearch(graph).run();
}

std::variant<Schedule, NegativeCycle> find_schedule(const Network& network) {
    require_well_formed(network);
    return find_schedule(DistanceGraph(network));
}

std::optional<NegativeCycle> find_negative_cycle(const Network& network) {
    auto found = find_schedule(network);
    auto* cycle = std::get_if<NegativeCycle>(&found);
    return cycle != nullptr ? std::optional(std::move(*cycle)) : std::nullopt;
}

std::variant<Windows, NegativeCycle> find_windows(const Network& network, Timepoint origin) {
    require_well_formed(network);
    require_timepoint(network, origin, "the origin");
    const DistanceGraph graph(network);
    auto found = find_schedule(graph);
    if (auto* cycle = std::get_if<NegativeCycle>(&found)) {
        return std::move(*cycle);
    }
    const Schedule& schedule = std::get<Schedule>(found);
    return Windows{negated(graph.distances(origin, Direction::backward, schedule)),
                   graph.distances(origin, Direction::forward, schedule)};
}

}  // namespace leeway::stn
