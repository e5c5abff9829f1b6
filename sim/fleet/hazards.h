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
        stall,       // The vehicle stands still, and says when it will be done.
        link_loss,   // It works on, but neither hears nor is heard.
        leak,        // It loses fuel, and reports what is left.
        misreading,  // It reports that much fuel, whatever it has.
        jam,         // Drives that begin in the town meanwhile take twice as long.
    };

    Kind kind = Kind::stall;
    VehicleId vehicle;
    std::size_t town = 0;
    Time time;
    Time length;
    double litres = 0;
};

// Such as "truck2 stalls at 40 for 25". Throws InputError, with no position.
Incident read_incident(const Scenario& scenario, std::string_view sentence);

// How the fleet's world departs from its model. The first three are deviations, as shares.
struct Hazards {
    double traffic = 0.15;      // Of the time for a road, anew each half hour. Flights have a third of it.
    double fuel_spread = 0.08;  // Of a vehicle's thirst, and again of each trip's.
    double noise = 0.02;        // Of a reading, by the tank's capacity.
    double dropout_chance = 0;  // That a vehicle loses its link during an action.
    Time dropout_length;
    std::vector<Incident> script;
    sim::Disturbance disturbance;  // Its breakdowns, and its durations and failures by name.
};

}  // namespace leeway::fleet
