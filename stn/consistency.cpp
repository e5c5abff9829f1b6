#include "leeway/stn/consistency.h"

#include <utility>

#include "leeway/stn/schedule_search.h"
#include "leeway/stn/well_formed.h"

namespace leeway::stn {

std::variant<Schedule, NegativeCycle> find_schedule(const Network& network) {
    require_well_formed(network);
    return find_schedule(DistanceGraph(network));
}

std::optional<NegativeCycle> find_negative_cycle(const Network& network) {
    auto found = find_schedule(network);
    if (auto* cycle = std::get_if<NegativeCycle>(&found)) {
        return std::move(*cycle);
    }
    return std::nullopt;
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
    Windows windows{graph.distances(origin, Direction::backward, schedule),
                    graph.distances(origin, Direction::forward, schedule)};
    for (Time& time : windows.earliest) {
        time = -time;
    }
    return windows;
}

}  // namespace leeway::stn
