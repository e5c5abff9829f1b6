#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/pddl/names.h"
#include "leeway/stn/time.h"

// A logistics fleet like that of Do and Kambhampati's experiments: trucks carry packages within towns, and aeroplanes
// between them. Times are minutes, distances kilometres and fuel litres.
namespace leeway::fleet {

using stn::Time;

using PlaceId = Id<struct PlaceTag>;
using DockId = Id<struct DockTag>;
using VehicleId = Id<struct VehicleTag>;
using PackageId = Id<struct PackageTag>;

// What is left out follows from the rest.
struct Design {
    static constexpr std::size_t max_towns = 2'000;
    static constexpr std::size_t max_sites = 26;
    static constexpr std::size_t max_docks = 20;
    static constexpr std::size_t max_trucks = 10'000;
    static constexpr std::size_t max_planes = 1'000;
    static constexpr std::size_t max_packages = 100'000;

    std::uint64_t seed = 1;
    std::optional<std::size_t> towns;
    std::size_t sites = 4;  // In each town, around its airport.
    std::size_t docks = 1;  // At each site. An airport has one more.
    std::optional<std::size_t> trucks;
    std::optional<std::size_t> planes;
    std::optional<std::size_t> packages;
    Time window = Time::whole(120);  // How much wider than its planned delivery a package's window is.
    double padding = 0.3;            // The share of its duration that the plan leaves free after each action.
};

// A road, or an air route.
struct Link {
    PlaceId to;
    bool is_by_air = false;
    std::int32_t minutes = 0;
    std::int32_t litres = 0;
};

struct Place {
    std::string name;
    std::size_t town = 0;
    std::int32_t x = 0;
    std::int32_t y = 0;
    std::vector<Link> links;
    std::vector<DockId> docks;
};

struct Dock {
    std::string name;
    PlaceId place;
};

struct Vehicle {
    std::string name;
    bool is_plane = false;
    PlaceId start;
    std::int32_t fuel = 0;
    std::int32_t capacity = 0;
    std::int32_t flow = 0;  // Litres a minute at the pump.
};

struct Package {
    std::string name;
    PlaceId from;
    PlaceId to;
    Time opens;  // Its customer takes it from then on.
    Time due;
};

// One action.
struct Job {
    enum class Kind : std::uint8_t { drive, fly, load, unload, deliver, refuel };

    Kind kind = Kind::drive;
    VehicleId vehicle;
    PlaceId place;
    PlaceId to;         // Of a trip.
    PackageId package;  // These two for handling.
    DockId dock;

    bool is_trip() const { return to.valid(); }
    bool is_handling() const { return package.valid(); }
    std::string_view action() const;
};

struct PlannedJob {
    Job job;
    Time start;
    Time duration;
};

struct Scenario {
    static constexpr std::int32_t load_minutes = 8;
    static constexpr std::int32_t unload_minutes = 6;
    static constexpr std::int32_t pump_minutes = 2;  // Besides those in which fuel flows.

    Design design;  // With nothing left out.
    pddl::Named<PlaceId, Place> places;
    pddl::Named<DockId, Dock> docks;
    pddl::Named<VehicleId, Vehicle> vehicles;
    pddl::Named<PackageId, Package> packages;
    std::vector<PlannedJob> plan;

    PlaceId airport_of(std::size_t town) const { return PlaceId(town * (design.sites + 1)); }
    // Null if there is none.
    const Link* find_link(PlaceId from, PlaceId to) const;
    // If nothing disturbs it, and the vehicle has that much fuel. A trip must have a link.
    double minutes_for(const Job& job, double fuel) const;

    // "(drive truck1 airport1 site1a)"
    std::string describe(const Job& job) const;
    // Nothing if that is no action of this fleet.
    std::optional<Job> find_job(std::string_view action, std::span<const std::string_view> arguments) const;
};

// With a valid plan. The same design gives the same scenario. Throws InputError for one that cannot be built.
Scenario make_scenario(const Design& design);

}  // namespace leeway::fleet
