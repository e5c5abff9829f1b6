#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "leeway/layout/crossings.h"
#include "leeway/layout/fleet.h"
#include "leeway/layout/routes.h"

// What a fleet can do on a layout. `leeway init` writes its files from this.
namespace leeway::layout {

inline constexpr int charged_percent = 90;

// A move between neighbours.
struct Leg {
    NodeId from;
    NodeId to;
    Load load = Load::unknown;  // `unknown` if it is the same edge with a load and without.
    double metres = 0;
    double seconds = 0;
    std::optional<std::size_t> zone;
};

// Vehicles of one type and speed, which therefore have the same legs.
struct VehicleKind {
    std::string name;  // A part of names in PDDL.
    std::string type;
    double metres_per_second = 0;
    std::vector<Leg> legs;
};

// A node from which a vehicle serves a station.
struct Stop {
    std::size_t station = 0;
    NodeId node;
};

// What one vehicle can reach from its parking node, and leave again.
struct Reach {
    std::size_t kind = 0;
    std::vector<Stop> picks;
    std::vector<Stop> drops;
    std::vector<NodeId> chargers;  // With none, its battery is not planned.
    int reserve_percent = 0;
};

struct Transport {
    std::size_t from = 0;  // Stations.
    std::size_t to = 0;
};

struct Plant {
    Layout layout;
    std::vector<Vehicle> vehicles;
    std::vector<Reach> reaches;  // One for each vehicle.
    std::vector<VehicleKind> kinds;
    std::vector<std::string> zones;   // Their names in PDDL.
    std::vector<Transport> examples;  // A few that some vehicle can do.
    std::vector<std::string> notices;

    bool has_batteries() const;
};

// Throws InputError, with the position, if names collide or a station cannot be served.
Plant make_plant(Layout layout, std::vector<Vehicle> vehicles);

}  // namespace leeway::layout
