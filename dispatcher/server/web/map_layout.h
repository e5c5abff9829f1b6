#pragma once

#include <optional>
#include <set>
#include <string>

#include "leeway/model/task.h"

namespace leeway::web {

struct Move {
    model::ObjectId mover;  // Invalid if the fact names only the place.
    model::ObjectId from;
    model::ObjectId to;
    model::SymbolId predicate;
};

// The map that a task implies. A place is an object with the initial fluents (x OBJECT) and (y OBJECT).
struct MapLayout {
    // A step moves if it replaces a fact by one that differs only in a place.
    IdVector<model::StepId, std::optional<Move>> moves;
    std::string json = "null";  // The places, the roads, and the initial places of the agents and all movers.
};

MapLayout find_map_layout(const model::Task& task, const std::set<model::ObjectId>& agents);

}  // namespace leeway::web
