#include "leeway/sim/fleet/planner.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "leeway/sim/disturbance.h"
#include "leeway/support/errors.h"
#include "leeway/support/min_heap.h"
#include "leeway/support/sorting.h"

namespace leeway::fleet {
namespace {

constexpr std::size_t max_jobs = 2'000'000;
constexpr double reserve_share = 0.25;        // Share of a tank kept in case a vehicle burns more than planned.
constexpr double order_reserve_share = 0.4;   // Over months, rarer extremes occur than on one day.
constexpr double grace_share = 0.25;          // Share of a window that comes after the planned delivery.
constexpr double minutes_for_a_package = 70;  // Rough truck time for a package. Spreads pick-ups over the day.

// Finds the fastest route by Dijkstra's search, backwards from `to`. Returns the links in the order of travel.
std::vector<const Link*> find_route(const Scenario& scenario, PlaceId from, PlaceId to, bool is_by_air) {
    std::map<PlaceId, PlaceId> next_of;
    MinHeap<std::tuple<std::int32_t, PlaceId, PlaceId>> open;
    for (open.emplace(0, to, to); !next_of.contains(from);) {
        const auto [minutes, place, next] = open.top();
        open.pop();
        if (!next_of.emplace(place, next).second) {
            continue;
        }
        for (const Link& link : scenario.places[place].links) {
            if (link.is_by_air == is_by_air) {
                open.emplace(minutes + link.minutes, link.to, place);
            }
        }
    }
    std::vector<const Link*> route;
    for (PlaceId place = from; place != to; place = next_of[place]) {
        route.push_back(scenario.find_link(place, next_of[place]));
    }
    return route;
}

}  // namespace

Planner::Planner(Scenario& scenario)
    : scenario_(&scenario),
      takes_orders_(scenario.design.orders.has_value()),
      trucks_(*scenario.design.towns),
      docks_(scenario.docks.size()) {
    for (const VehicleId id : scenario.vehicles.ids()) {
        const Vehicle& vehicle = scenario.vehicles[id];
        vehicles_.add({vehicle.start, Time(), vehicle.fuel});
        (vehicle.is_plane ? planes_ : trucks_[scenario.places[vehicle.start].town]).push_back(id);
    }
}

std::vector<PlannedJob> Planner::plan_all() {
    MinHeap<std::pair<Time, PackageId>> turns;
    for (const PackageId id : scenario_->packages.ids()) {
        const std::size_t round = id.index() / *scenario_->design.trucks;
        packages_.add({scenario_->packages[id].from});
        turns.emplace(sim::time_of_units(static_cast<double>(round) * minutes_for_a_package), id);
    }
    while (!turns.empty()) {
        const PackageId id = turns.top().second;
        turns.pop();
        carry_onward(id);
        if (packages_[id].place != scenario_->packages[id].to) {
            turns.emplace(packages_[id].free, id);
        }
    }
    return take_plan();
}

std::vector<PlannedJob> Planner::plan_order(PackageId id, Time now) {
    now_ = now;
    Package& package = scenario_->packages[id];
    packages_.resize(scenario_->packages.size());
    for (packages_[id] = {package.from}; packages_[id].place != package.to;) {
        carry_onward(id);
    }
    package.opens = Time();  // A job can bring no timed literal.
    return take_plan();
}

std::vector<PlannedJob> Planner::take_plan() {
    stable_sort_by(plan_, &PlannedJob::start);
    return std::exchange(plan_, {});
}

void Planner::carry_onward(PackageId id) {
    Package& package = scenario_->packages[id];
    const PlaceId from = packages_[id].place;
    const std::size_t town = scenario_->places[from].town;
    const std::size_t last_town = scenario_->places[package.to].town;
    const bool flies = town != last_town && from == scenario_->airport_of(town);
    const PlaceId to = town == last_town ? package.to : scenario_->airport_of(flies ? last_town : town);
    const VehicleId vehicle = choose(flies ? planes_ : trucks_[town], from);
    if (takes_orders_) {
        vehicles_[vehicle].fuel = 0;
    }
    travel(vehicle, from);
    handle(Job::Kind::load, vehicle, id);
    travel(vehicle, to);
    handle(to == package.to ? Job::Kind::deliver : Job::Kind::unload, vehicle, id);
    const PlannedJob& last = plan_.back();
    const double grace = scenario_->design.window.units() * grace_share;
    const double lead = scenario_->design.window.units() - grace;
    package.opens = sim::time_of_units(std::max(0.0, std::ceil(last.start.units() - lead) - 1));
    package.due = sim::time_of_units(std::floor((last.start + last.duration).units() + grace) + 1);
}

// Returns the vehicle that can reach `place` first, by a rough estimate.
VehicleId Planner::choose(const std::vector<VehicleId>& candidates, PlaceId place) const {
    const Place& goal = scenario_->places[place];
    return std::ranges::min(candidates, {}, [&](VehicleId id) {
        const Place& at = scenario_->places[vehicles_[id].place];
        const double distance = std::abs(at.x - goal.x) + std::abs(at.y - goal.y);
        return std::max(vehicles_[id].free, now_).units() +
               (distance * (scenario_->vehicles[id].is_plane ? 0.25 : 0.75));
    });
}

void Planner::travel(VehicleId id, PlaceId to) {
    const Vehicle& vehicle = scenario_->vehicles[id];
    PlannedState& state = vehicles_[id];
    for (const Link* link : find_route(*scenario_, state.place, to, vehicle.is_plane)) {
        if (state.fuel - link->litres < (takes_orders_ ? order_reserve_share : reserve_share) * vehicle.capacity) {
            add({Job::Kind::refuel, id, state.place}, Time());
            state.fuel = vehicle.capacity;
        }
        add({vehicle.is_plane ? Job::Kind::fly : Job::Kind::drive, id, state.place, link->to}, Time());
        state.fuel -= link->litres;
        state.place = link->to;
    }
}

void Planner::handle(Job::Kind kind, VehicleId vehicle, PackageId package) {
    const PlaceId place = vehicles_[vehicle].place;
    const DockId dock =
        std::ranges::min(scenario_->places[place].docks, {}, [this](DockId each) { return docks_[each]; });
    // In an open run, the dispatcher finds a job its gap at the dock.
    add({kind, vehicle, place, {}, package, dock},
        std::max(takes_orders_ ? Time() : docks_[dock], packages_[package].free));
    docks_[dock] = vehicles_[vehicle].free;
    packages_[package] = {place, vehicles_[vehicle].free};
}

void Planner::add(const Job& job, Time earliest) {
    if (plan_.size() == max_jobs) {
        throw InputError("this fleet's plan would have more than two million actions; take fewer packages");
    }
    PlannedState& state = vehicles_[job.vehicle];
    const double minutes = scenario_->minutes_for(job, state.fuel);
    const Time start = std::max({earliest, state.free, now_});
    plan_.push_back({job, start, sim::time_of_units(minutes)});
    const double thousandths = std::round(minutes * (1 + scenario_->design.padding) * 1000) + 1;
    state.free = start + sim::time_of_units(thousandths / 1000);
}

}  // namespace leeway::fleet
