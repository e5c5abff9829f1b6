#pragma once

#include <cstdint>
#include <vector>

#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// The fleet's planner. It is greedy: each leg of a package's route goes to the vehicle that can be there first, which
// carries nothing else meanwhile. It sets each package's window around its planned delivery.
class Planner {
public:
    // Where a vehicle or a package is after all its planned jobs, and when it is free.
    struct PlannedState {
        PlaceId place;
        Time free;
        std::int32_t fuel = 0;
    };

    // The scenario must outlive the planner.
    explicit Planner(Scenario& scenario);

    // Returns one plan for all of the scenario's packages. Throws InputError beyond two million actions.
    std::vector<PlannedJob> plan_all();
    // Returns a plan for a package that is ordered at `now`, to follow the earlier ones. Each vehicle refuels before
    // its first trip in it, so the plan is valid whatever the gauges will have shown by then.
    std::vector<PlannedJob> plan_order(PackageId id, Time now);

    PlannedState& state_of(VehicleId vehicle) { return vehicles_[vehicle]; }

private:
    void carry_onward(PackageId id);
    VehicleId choose(const std::vector<VehicleId>& candidates, PlaceId place) const;
    void travel(VehicleId id, PlaceId to);
    void handle(Job::Kind kind, VehicleId vehicle, PackageId package);
    void add(const Job& job, Time earliest);
    std::vector<PlannedJob> take_plan();

    Scenario* scenario_;
    bool takes_orders_;
    Time now_;
    std::vector<std::vector<VehicleId>> trucks_;  // Indexed by town.
    std::vector<VehicleId> planes_;
    IdVector<VehicleId, PlannedState> vehicles_;
    IdVector<PackageId, PlannedState> packages_;
    IdVector<DockId, Time> docks_;  // When each dock is free.
    std::vector<PlannedJob> plan_;
};

}  // namespace leeway::fleet
