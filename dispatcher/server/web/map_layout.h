#pragma once

#include <optional>
#include <set>
#include <string>

#include "leeway/pddl/task.h"

namespace leeway::web {

struct Move {
    pddl::ObjectId mover;  // Invalid if the fact names only the place.
    pddl::ObjectId from;
    pddl::ObjectId to;
    pddl::SymbolId predicate;
};

// The map that a task implies. A place is an object with the initial fluents (x OBJECT) and (y OBJECT). The task must
// outlive this object.
class MapLayout {
public:
    explicit MapLayout(const pddl::Task& task);

    // Returns the step's move. A step moves if it replaces a fact by one that differs only in a place.
    const std::optional<Move>& move(pddl::StepId step) const { return moves_[step]; }
    // Writes the places, the roads, and the initial places of `agents` and all movers; "null" if there is no place.
    std::string write_map(const std::set<pddl::ObjectId>& agents) const;

private:
    using Road = std::pair<pddl::ObjectId, pddl::ObjectId>;

    struct Point {
        double x = 0;
        double y = 0;
    };

    bool is_place(pddl::ObjectId object) const { return points_[object].has_value(); }
    std::optional<Move> find_move(pddl::StepId step) const;
    std::optional<Move> move_between(pddl::Variable left, pddl::Variable reached) const;
    std::set<Road> find_roads() const;

    const pddl::Task* task_;
    IdVector<pddl::ObjectId, std::optional<Point>> points_;
    std::size_t place_count_ = 0;
    IdVector<pddl::StepId, std::optional<Move>> moves_;
};

}  // namespace leeway::web
