#pragma once

#include <cstddef>
#include <optional>
#include <stop_token>
#include <string>

#include "leeway/dispatcher/controller/connection_manager.h"
#include "leeway/sim/fleet/hazards.h"

namespace leeway::fleet {

inline constexpr std::size_t max_live_vehicles = 1000;

struct LiveFleetOptions {
    dispatcher::ConnectionOptions connection_options;
    double patience_seconds = 60;
    bool catches_interrupts = true;
    std::stop_token stop;
};

struct LiveFleetSummary {
    controller::Summary link;
    std::optional<std::string> refusal;     // The first order that no correct dispatcher would have given.
    std::optional<std::string> unmet_goal;  // A package whose job is done, although it has not arrived.
    std::size_t refused_orders = 0;
};

// Throws InputError if the scenario has more than `max_live_vehicles` vehicles.
void require_live_fleet_size(const Scenario& scenario);

// Runs the fleet in real time, with a controller and a connection for each vehicle. Returns when the run is done, or
// after a signal or a stop request. Throws as a ConnectionManager does. If the scenario has orders, one more connection
// adds them as an operator, and closes the run after the last.
LiveFleetSummary run_controllers(const Scenario& scenario, const Hazards& hazards, const LiveFleetOptions& options);

}  // namespace leeway::fleet
