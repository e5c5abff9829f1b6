#include "leeway/layout/plant.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>

#include "leeway/layout/transport.h"
#include "leeway/support/errors.h"
#include "leeway/support/min_heap.h"

namespace leeway::layout {
namespace {

constexpr double least_leg_seconds = 0.1;  // Nodes can share a position, and a move must take time.
constexpr double most_leg_seconds = 1e6;
constexpr int least_reserve_percent = 20;
constexpr int most_reserve_percent = 70;
constexpr std::size_t example_count = 6;

[[noreturn]] void refuse(const std::string& position, const std::string& message) {
    throw InputError(position + ": " + message);
}

// One vehicle's ways. Each node has two states, without a load and with one.
class StateGraph {
public:
    explicit StateGraph(std::size_t nodes) : forward_(2 * nodes), backward_(2 * nodes) {}

    static std::size_t unloaded(NodeId node) { return 2 * node.index(); }
    static std::size_t loaded(NodeId node) { return unloaded(node) + 1; }

    void add(std::size_t from, std::size_t to, double metres) {
        forward_[from].emplace_back(to, metres);
        backward_[to].emplace_back(from, metres);
    }
    // Both return infinity for a state with no way.
    std::vector<double> metres_from(std::size_t state) const { return search(forward_, state); }
    std::vector<double> metres_to(std::size_t state) const { return search(backward_, state); }

private:
    using Arcs = std::vector<std::vector<std::pair<std::size_t, double>>>;

    static std::vector<double> search(const Arcs& arcs, std::size_t start) {
        std::vector<double> metres(arcs.size(), std::numeric_limits<double>::infinity());
        MinHeap<std::pair<double, std::size_t>> queue;
        for (queue.emplace(metres[start] = 0, start); !queue.empty();) {
            const auto [known, state] = queue.top();
            queue.pop();
            for (const auto& [next, length] : arcs[state]) {
                if (known + length < metres[next]) {
                    queue.emplace(metres[next] = known + length, next);
                }
            }
        }
        return metres;
    }

    Arcs forward_;
    Arcs backward_;
};

// The shortest way from a parking node through each state and back.
class RoundTrips {
public:
    RoundTrips(const StateGraph& graph, NodeId parking)
        : out_(graph.metres_from(StateGraph::unloaded(parking))),
          back_(graph.metres_to(StateGraph::unloaded(parking))) {}

    // `in` and `out` are states of one node.
    double metres(std::size_t in, std::size_t out) const { return out_[in] + back_[out]; }
    bool has(std::size_t in, std::size_t out) const { return std::isfinite(metres(in, out)); }

private:
    std::vector<double> out_;
    std::vector<double> back_;
};

bool offers(const Node& node, const std::string& vehicle_type, std::string_view action) {
    const auto use = node.uses.find(vehicle_type);
    return use != node.uses.end() && use->second.find_action(action) != nullptr;
}

std::vector<Stop> list_stops(const Layout& layout, const std::string& vehicle_type, std::string_view action) {
    const bool is_anywhere = std::ranges::any_of(layout.nodes, [&](const Node& node) {
        return std::ranges::any_of(node.uses, [&](const auto& use) { return offers(node, use.first, action); });
    });
    std::vector<Stop> stops;
    for (std::size_t station = 0; station < layout.stations.size(); ++station) {
        for (const NodeId id : layout.stations[station].nodes) {
            const Node& node = layout.nodes[id];
            if (is_anywhere ? offers(node, vehicle_type, action) : node.uses.contains(vehicle_type)) {
                stops.push_back({station, id});
            }
        }
    }
    return stops;
}

class PlantMaker {
public:
    explicit PlantMaker(Plant& plant) : plant_(plant), layout_(plant.layout), stations_(plant.layout.stations.size()) {}

    void make() {
        plant_.notices = layout_.notices;
        std::set<std::string> types;
        for (const Vehicle& vehicle : plant_.vehicles) {
            types.insert(vehicle.type);
            parkings_.insert(vehicle.parking);
        }
        crossings_ = find_crossings(layout_, types);
        plant_.notices.insert(plant_.notices.end(), crossings_.notices.begin(), crossings_.notices.end());
        name_objects();
        for (const Vehicle& vehicle : plant_.vehicles) {
            plant_.reaches.push_back(explore(vehicle));
        }
        for (std::size_t station = 0; station < stations_.size(); ++station) {
            check_station(layout_.stations[station], stations_[station]);
        }
    }

private:
    struct StationUse {
        bool has_stop = false;
        bool is_served = false;
        bool is_visited = false;
    };

    void name_objects() {
        std::map<std::string, std::string> owners;
        const auto take = [&](const std::string& name, const std::string& owner, const std::string& position) {
            if (const auto [other, is_new] = owners.emplace(name, owner); !is_new) {
                refuse(position,
                       fmt::format("{} and {} would both be named {} in PDDL; rename one", other->second, owner, name));
            }
        };
        for (const Node& node : layout_.nodes) {
            take(node.place, "the node " + quoted_id(node.id), node.source);
        }
        for (const Station& station : layout_.stations) {
            take(station_name(station.id), "the station " + quoted_id(station.id), station.source);
        }
        for (const Vehicle& vehicle : plant_.vehicles) {
            take(vehicle.name, "the vehicle " + quoted_id(vehicle.name), vehicle.source);
        }
        for (int number = 1; plant_.zones.size() < crossings_.zone_count; ++number) {
            if (const std::string name = fmt::format("crossing-{}", number); !owners.contains(name)) {
                plant_.zones.push_back(name);
            }
        }
    }

    void add_leg(VehicleKind& kind, EdgeId id, Load load) const {
        if (!id.valid()) {
            return;
        }
        const Edge& edge = layout_.edges[id];
        const EdgeUse& use = edge.uses.at(kind.type);
        const double seconds =
            use.length / std::min(kind.metres_per_second, use.max_speed.value_or(kind.metres_per_second));
        if (seconds > most_leg_seconds) {
            refuse(layout_.nodes[edge.from].source,
                   fmt::format("the edge {} from this node would take {:.3g} seconds", quoted_id(edge.id), seconds));
        }
        const auto zone = crossings_.zones.find(pair_of(edge.from, edge.to));
        kind.legs.push_back({edge.from, edge.to, load, use.length, std::max(seconds, least_leg_seconds),
                             zone != crossings_.zones.end() ? std::optional(zone->second) : std::nullopt});
    }

    // A kind's name has no `-`, which joins it to the other parts of an action's name.
    std::string name_kind(const std::string& type) const {
        std::string stem = pddl_name(type, "t");
        std::ranges::replace(stem, '-', '_');
        std::string name = stem;
        for (int number = 2; std::ranges::count(plant_.kinds, name, &VehicleKind::name) > 0; ++number) {
            name = fmt::format("{}_{}", stem, number);
        }
        return name;
    }

    std::size_t kind_of(const Vehicle& vehicle) {
        for (std::size_t at = 0; at < plant_.kinds.size(); ++at) {
            if (plant_.kinds[at].type == vehicle.type &&
                plant_.kinds[at].metres_per_second == vehicle.metres_per_second) {
                return at;
            }
        }
        VehicleKind kind{name_kind(vehicle.type), vehicle.type, vehicle.metres_per_second};
        std::set<NodePair> seen;
        for (const Edge& edge : layout_.edges) {
            if (edge.from == edge.to || !seen.emplace(edge.from, edge.to).second) {
                continue;
            }
            const EdgeId unloaded = find_edge(layout_, {kind.type, Load::unloaded}, edge.from, edge.to);
            const EdgeId loaded = find_edge(layout_, {kind.type, Load::loaded}, edge.from, edge.to);
            if (unloaded == loaded) {
                add_leg(kind, loaded, Load::unknown);
            } else {
                add_leg(kind, unloaded, Load::unloaded);
                add_leg(kind, loaded, Load::loaded);
            }
        }
        plant_.kinds.push_back(std::move(kind));
        return plant_.kinds.size() - 1;
    }

    StateGraph drives_of(const Vehicle& vehicle, const VehicleKind& kind) const {
        StateGraph graph(layout_.nodes.size());
        for (const Leg& leg : kind.legs) {
            if (leg.to != vehicle.parking && parkings_.contains(leg.to)) {
                continue;
            }
            if (leg.load != Load::loaded) {
                graph.add(StateGraph::unloaded(leg.from), StateGraph::unloaded(leg.to), leg.metres);
            }
            if (leg.load != Load::unloaded) {
                graph.add(StateGraph::loaded(leg.from), StateGraph::loaded(leg.to), leg.metres);
            }
        }
        return graph;
    }

    Reach explore(const Vehicle& vehicle) {
        Reach reach{kind_of(vehicle), list_stops(layout_, vehicle.type, "pick"),
                    list_stops(layout_, vehicle.type, "drop")};
        const StateGraph drives = drives_of(vehicle, plant_.kinds[reach.kind]);
        find_chargers(vehicle, RoundTrips(drives, vehicle.parking), reach);

        StateGraph work = drives;
        for (const Stop& stop : reach.picks) {
            work.add(StateGraph::unloaded(stop.node), StateGraph::loaded(stop.node), 0);
        }
        for (const Stop& stop : reach.drops) {
            work.add(StateGraph::loaded(stop.node), StateGraph::unloaded(stop.node), 0);
        }
        const RoundTrips trips(work, vehicle.parking);
        keep_served(reach.picks,
                    [&](NodeId at) { return trips.has(StateGraph::unloaded(at), StateGraph::loaded(at)); });
        keep_served(reach.drops,
                    [&](NodeId at) { return trips.has(StateGraph::loaded(at), StateGraph::unloaded(at)); });
        for (std::size_t station = 0; station < stations_.size(); ++station) {
            for (const NodeId node : layout_.stations[station].nodes) {
                stations_[station].is_visited |= trips.has(StateGraph::unloaded(node), StateGraph::unloaded(node));
            }
        }
        if (reach.picks.empty() && !stations_.empty()) {
            plant_.notices.push_back(fmt::format("{}: {} can serve no station, and will get no transport job",
                                                 vehicle.source, vehicle.name));
        }
        add_examples(drives, reach);
        return reach;
    }

    template <class IsServed>
    void keep_served(std::vector<Stop>& stops, IsServed is_served) {
        for (const Stop& stop : stops) {
            stations_[stop.station].has_stop = true;
            stations_[stop.station].is_served |= is_served(stop.node);
        }
        std::erase_if(stops, [&](const Stop& stop) { return !is_served(stop.node); });
    }

    // The reserve is enough for twice the way to the nearest charger and back.
    void find_chargers(const Vehicle& vehicle, const RoundTrips& trips, Reach& reach) const {
        double nearest = std::numeric_limits<double>::infinity();
        for (const NodeId node : layout_.nodes.ids()) {
            const std::size_t state = StateGraph::unloaded(node);
            if (offers(layout_.nodes[node], vehicle.type, "startCharging") && trips.has(state, state)) {
                reach.chargers.push_back(node);
                nearest = std::min(nearest, trips.metres(state, state));
            }
        }
        if (reach.chargers.empty()) {
            return;
        }
        const double percent = std::ceil(2 * 100 * nearest / vehicle.range_metres);
        if (percent > most_reserve_percent) {
            refuse(vehicle.source, fmt::format("a 'range' of {:g} metres is too short: the way to the nearest charger "
                                               "and back has {:g}, and twice that may be at most {}% of it",
                                               vehicle.range_metres, nearest, most_reserve_percent));
        }
        reach.reserve_percent = std::max(least_reserve_percent, static_cast<int>(percent));
    }

    // The drops are taken in turn, so that the examples differ.
    void add_examples(const StateGraph& drives, const Reach& reach) {
        std::vector<Transport>& examples = plant_.examples;
        for (auto pick = reach.picks.begin(); pick != reach.picks.end() && examples.size() < example_count; ++pick) {
            const std::vector<double> metres = drives.metres_from(StateGraph::loaded(pick->node));
            for (std::size_t tried = 0; tried < reach.drops.size(); ++tried) {
                const Stop& drop = reach.drops[(examples.size() + tried) % reach.drops.size()];
                if (drop.station != pick->station && std::isfinite(metres[StateGraph::loaded(drop.node)])) {
                    examples.push_back({pick->station, drop.station});
                    break;
                }
            }
        }
    }

    void check_station(const Station& station, const StationUse& use) {
        if (use.has_stop ? !use.is_served : !use.is_visited) {
            refuse(station.source,
                   fmt::format("no vehicle can reach the station {} from its parking node and get back{}; other "
                               "vehicles' parking nodes are closed to it",
                               quoted_id(station.id), use.is_visited ? " with a load for one of the two ways" : ""));
        }
        const auto is_charger = [&](NodeId node) {
            return std::ranges::any_of(
                plant_.reaches, [&](const Reach& reach) { return std::ranges::count(reach.chargers, node) > 0; });
        };
        if (!use.has_stop && std::ranges::none_of(station.nodes, is_charger)) {
            plant_.notices.push_back(fmt::format("{}: the station {} has no pick or drop for any of the vehicles",
                                                 station.source, quoted_id(station.id)));
        }
    }

    Plant& plant_;
    const Layout& layout_;
    std::vector<StationUse> stations_;
    std::set<NodeId> parkings_;
    Crossings crossings_;
};

}  // namespace

bool Plant::has_batteries() const {
    return std::ranges::any_of(reaches, [](const Reach& reach) { return !reach.chargers.empty(); });
}

Plant make_plant(Layout layout, std::vector<Vehicle> vehicles) {
    Plant plant{std::move(layout), std::move(vehicles)};
    PlantMaker(plant).make();
    return plant;
}

}  // namespace leeway::layout
