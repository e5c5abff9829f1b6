#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/web/layout_drawing.h"
#include "leeway/model/task.h"

namespace leeway::web {

struct Move {
    model::ObjectId mover;  // Invalid if the fact names only the place.
    model::ObjectId from;
    model::ObjectId to;
    model::SymbolId predicate;
};

// The map that a task implies. A place is an object that is a node of the run's layout, or that has the initial fluents
// (x OBJECT) and (y OBJECT). It grows with the task, at a cost that follows what is new.
class MapLayout {
public:
    // `first_values` are the variables' values when the page's time begins. Later variables have their initial values.
    MapLayout(std::vector<double> first_values, DrawnObjects drawn)
        : first_values_(std::move(first_values)), drawn_(std::move(drawn)) {}

    // Takes in the objects that the task has gained. Call it before `add_step`.
    void add_places(const model::Task& task);
    // Returns the step's move. A step moves if it replaces a fact by one that differs only in a place.
    std::optional<Move> add_step(const model::Task& task, model::StepId step, model::ObjectId agent);

    // Returns whether there is a new place, mover or agent since the last `write`.
    bool has_changed() const { return has_changed_ && !places_.empty(); }
    // Writes the places, the roads, and the first places of the agents and all movers. It visits every variable.
    std::string write(const model::Task& task);

private:
    std::string write_movers(const model::Task& task);

    std::vector<double> first_values_;
    DrawnObjects drawn_;
    std::size_t object_count_ = 0;
    std::set<model::ObjectId> places_;
    dispatcher::JsonList points_;
    std::set<model::ObjectId> agents_;
    std::map<model::ObjectId, model::ObjectId> origins_;  // Where each mover's first move begins.
    std::set<model::SymbolId> predicates_;  // Those of the moves; with a layout, also of those that may yet come.
    std::set<model::ObjectId> written_movers_;
    bool has_changed_ = false;
};

}  // namespace leeway::web
