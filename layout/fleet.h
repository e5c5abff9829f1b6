#pragma once

#include <string>
#include <vector>

#include "leeway/layout/layout.h"
#include "leeway/support/json_document.h"

// The vehicles' file of `leeway init`.
namespace leeway::layout {

struct Vehicle {
    std::string name;  // In PDDL.
    std::string type;
    NodeId parking;
    double metres_per_second = 1;
    double range_metres = 20'000;       // On a full battery.
    std::vector<std::string> settings;  // The members that are for the bridge, as JSON.
    std::string source;                 // Its position in the file, for messages.
};

// Reads a vehicle's manufacturer or serial, which is one level of its MQTT topics. Throws InputError.
std::string read_topic_level(const JsonValue& value);

// Throws InputError, with the position.
std::vector<Vehicle> read_fleet(const Layout& layout, const JsonValue& vehicles);

}  // namespace leeway::layout
