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

// The map that a task implies. A place is an object with the initial fluents (x OBJECT) and (y OBJECT). The task must
// outlive this object.
class MapLayout {
public:
    explicit MapLayout(const model::Task& task);

    // Returns the step's move. A step moves if it replaces a fact by one that differs only in a place.
    const std::optional<Move>& move(model::StepId step) const { return moves_[step]; }
    // Writes the places, the roads, and the initial places of `agents` and all movers; "null" if there is no place.
    std::string write_map(const std::set<model::ObjectId>& agents) const;

private:
    using Road = std::pair<model::ObjectId, model::ObjectId>;

    struct Point {
        double x = 0;
        double y = 0;
    };

    bool is_place(model::ObjectId object) const { return points_[object].has_value(); }
    std::optional<Move> find_move(model::StepId step) const;
    std::optional<Move> move_between(model::Variable left, model::Variable reached) const;
    std::set<Road> find_roads() const;

    const model::Task* task_;
    IdVector<model::ObjectId, std::optional<Point>> points_;
    std::size_t place_count_ = 0;
    IdVector<model::StepId, std::optional<Move>> moves_;
};

}  // namespace leeway::web
