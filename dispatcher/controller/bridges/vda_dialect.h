#pragma once

#include <set>
#include <string>
#include <vector>

#include "leeway/support/json_document.h"

namespace leeway::bridges::vda {

// The way in which one vehicle's software spells VDA 5050, and departs from it. The bridge checks only these fields,
// never a version or a maker. The defaults suit most clients.
struct Dialect {
    std::string version = "2.0.0";   // The version in message headers.
    std::string prefix = "uagv/v2";  // The prefix of topics.

    // The keys for the array of instant actions. The standard says `actions`, but several clients keep the name of 1.1.
    std::vector<std::string> instant_keys{"actions", "instantActions"};
    std::string deviation_key = "allowedDeviationXY";
    bool needs_action_name = false;      // An instant action repeats its type as `actionName`.
    bool needs_poses = false;            // Every node must have a position and a theta.
    bool needs_text_parameters = false;  // The value of an action's parameter must be a string.

    bool has_v3_format = false;  // Messages have the fields of version 3.0, and the vehicle follows its rules.

    std::set<std::string> lacks;       // Unsupported instant actions: stateRequest, stopCharging, factsheetRequest.
    bool ignores_position = false;     // The vehicle takes an order, or reports a node as reached, wherever it is.
    bool reruns_orders = false;        // An order that arrives again after its end is carried out again.
    bool has_stale_driving = false;    // `driving` stays true after the vehicle has stopped.
    bool stops_on_error = false;       // Any error but a rejection ends the order, although `nodeStates` stays.
    bool has_wrong_factsheet = false;  // The factsheet does not say what the vehicle can do.
};

// Reads `dialect`, `version` and `prefix` from a vehicle's entry, or else from the section, and the entry's `quirks`.
// Throws InputError.
Dialect read_dialect(const JsonValue& section, const JsonValue& vehicle);

}  // namespace leeway::bridges::vda
