#pragma once

#include <set>
#include <string>
#include <vector>

#include "leeway/support/json_document.h"

namespace leeway::bridges::vda {

// How one vehicle's software spells VDA 5050, and where it departs from it. The bridge asks these fields, and never
// for a version or a maker. The defaults are what most clients take.
struct Dialect {
    std::string version = "2.0.0";   // For headers.
    std::string prefix = "uagv/v2";  // Of topics.

    // The standard names the array of instant actions `actions`, but several clients have kept the name of 1.1.
    std::vector<std::string> instant_keys{"actions", "instantActions"};
    std::string deviation_key = "allowedDeviationXY";
    bool needs_action_name = false;      // An instant action repeats its type as `actionName`.
    bool needs_poses = false;            // Every node must have a position and a theta.
    bool needs_text_parameters = false;  // The value of an action's parameter must be a string.

    std::set<std::string> lacks;     // Instant actions that the bridge does without: stateRequest, stopCharging.
    bool ignores_position = false;   // It takes an order, or reports a node as reached, wherever it is.
    bool reruns_orders = false;      // An order that comes again after its end is carried out again.
    bool has_stale_driving = false;  // `driving` stays true after it has stopped.
    bool stops_on_error = false;     // Any error but a rejection ends its order, although `nodeStates` stays.
};

// From the `dialect`, `version` and `prefix` of a vehicle's entry, or else of the section, and the entry's `quirks`.
// Throws InputError.
Dialect read_dialect(const JsonValue& section, const JsonValue& vehicle);

}  // namespace leeway::bridges::vda
