#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/model/names.h"
#include "leeway/stn/time.h"

// A logistics fleet like that of Do and Kambhampati's experiments: trucks carry packages within towns, and aeroplanes
// between them. Times are minutes, distances kilometres and fuel litres.
namespace leeway::fleet {

using stn::Time;

using PlaceId = Id<struct PlaceTag>;
using DockId = Id<struct DockTag>;
using VehicleId = Id<struct VehicleTag>;
using PackageId = Id<struct PackageTag>;

// The parameters of a scenario. An optional field that is not set is derived from the others.
struct Design {
    static constexpr std::size_t max_towns = 2'000;
    static constexpr std::size_t max_sites = 26;
    static constexpr std::size_t max_docks = 20;
    static constexpr std::size_t max_trucks = 10'000;
    static constexpr std::size_t max_planes = 1'000;
    static constexpr std::size_t max_packages = 100'000;
    static constexpr std::size_t max_orders = 1'000'000'000;
    static constexpr std::size_t endless = std::numeric_limits<std::size_t>::max();

    std::uint64_t seed = 1;
    std::optional<std::size_t> towns;
    std::size_t sites = 4;  // Sites in each town, around its airport.
    std::size_t docks = 1;  // Docks at each site. An airport has one more.
    std::optional<std::size_t> trucks;
    std::optional<std::size_t> planes;
    std::optional<std::size_t> packages;
    Time window = Time::whole(120);  // How much wider than its planned delivery a package's window is.
    double padding = 0.3;            // Idle time after each action, as a share of its duration.
    // If set, the scenario has no packages and no plan. So many orders come during an open run, or they are `endless`.
    std::optional<std::size_t> orders;
    std::optional<Time> order_interval;  // The mean time between two orders.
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
    Time opens;  // The earliest time at which the customer accepts the package.
    Time due;
};

// The packages by id and by name. A new one takes the id of one that was removed, so orders can come for ever.
class Packages {
public:
    PackageId add(Package package);
    void remove(PackageId id);
    // Returns an invalid id if there is no such name.
    PackageId find(std::string_view name) const;

    const Package& operator[](PackageId id) const { return packages_[id]; }
    Package& operator[](PackageId id) { return packages_[id]; }
    // These two functions include the ids that are free.
    std::size_t size() const { return packages_.size(); }
    IdRange<PackageId> ids() const { return packages_.ids(); }

private:
    IdVector<PackageId, Package> packages_;
    std::map<std::string, PackageId, std::less<>> ids_;
    std::vector<PackageId> free_ids_;
};

// One ground action of the fleet's domain.
struct Job {
    enum class Kind : std::uint8_t { drive, fly, load, unload, deliver, refuel };

    Kind kind = Kind::drive;
    VehicleId vehicle;
    PlaceId place;
    PlaceId to;         // Valid only for a trip.
    PackageId package;  // Valid, like `dock`, only for load, unload and deliver.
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
    static constexpr std::int32_t pump_minutes = 2;  // Refuelling time in addition to the time in which fuel flows.

    Design design;  // All its optional fields are set, except perhaps `orders`.
    model::Named<PlaceId, Place> places;
    model::Named<DockId, Dock> docks;
    model::Named<VehicleId, Vehicle> vehicles;
    Packages packages;
    std::vector<PlannedJob> plan;

    PlaceId airport_of(std::size_t town) const { return PlaceId(town * (design.sites + 1)); }
    // Returns null if there is no such link.
    const Link* find_link(PlaceId from, PlaceId to) const;
    // Returns the job's undisturbed duration, for a vehicle that has `fuel` litres. A trip must have a link.
    double minutes_for(const Job& job, double fuel) const;

    // Returns a text such as "(drive truck1 airport1 site1a)".
    std::string describe(const Job& job) const;
    // Returns nothing if this fleet has no such action.
    std::optional<Job> find_job(std::string_view action, std::span<const std::string_view> arguments) const;
};

// Makes up a package that waits in `town`, with no window yet. `pick` returns a random number below its argument.
Package draw_package(const Scenario& scenario, std::size_t number, std::size_t town,
                     const std::function<std::size_t(std::size_t)>& pick);

// Builds a scenario with a valid plan. The same design gives the same scenario. Throws InputError for a bad design.
Scenario make_scenario(const Design& design);

}  // namespace leeway::fleet
