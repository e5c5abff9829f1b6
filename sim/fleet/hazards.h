#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "leeway/sim/disturbance.h"
#include "leeway/sim/fleet/scenario.h"

namespace leeway::fleet {

// Something that is scripted to happen.
struct Incident {
    enum class Kind : std::uint8_t {
        stall,       // The vehicle stands still, and reports when it will finish.
        link_loss,   // The vehicle keeps working, but cannot send or receive.
        leak,        // The vehicle loses `litres` of fuel, and reports what is left.
        misreading,  // The vehicle reports `litres` of fuel, whatever it really has.
        jam,         // Drives that begin in the town meanwhile take twice as long.
    };

    Kind kind = Kind::stall;
    VehicleId vehicle;
    std::size_t town = 0;
    Time time;
    Time length;
    double litres = 0;
};

// Reads a sentence such as "truck2 stalls at 40 for 25". Throws InputError, with no position.
Incident read_incident(const Scenario& scenario, std::string_view sentence);

// How the real fleet deviates from its model. The first three fields are relative standard deviations.
struct Hazards {
    double traffic = 0.15;      // For a road's travel time, drawn again each half hour. Flights have a third of it.
    double fuel_spread = 0.08;  // For a vehicle's fuel consumption, and again for each trip's.
    double noise = 0.02;        // For a fuel reading, relative to the tank's capacity.
    double dropout_chance = 0;  // The chance that a vehicle loses its link during an action.
    Time dropout_length;
    std::vector<Incident> script;
    sim::Disturbance disturbance;  // Only breakdowns, and durations and failures by action name, are used.
};

}  // namespace leeway::fleet
