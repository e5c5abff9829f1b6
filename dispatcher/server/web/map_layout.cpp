#include "leeway/dispatcher/server/web/map_layout.h"

#include <array>
#include <cmath>
#include <map>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::web {
namespace {

using dispatcher::JsonList;
using model::ObjectId;
using model::StepId;
using model::Variable;

// The density limit for roads. A denser relation is a table of distances, and would only clutter the map.
constexpr std::size_t max_roads_per_place = 4;

std::vector<Variable> targets_of(const model::Task& task, StepId step, model::Change change) {
    std::vector<Variable> targets;
    for (const model::EventId event : {model::start_of(step), model::end_of(step)}) {
        for (const model::Effect& effect : task.effects[event]) {
            if (effect.change == change) {
                targets.push_back(effect.target);
            }
        }
    }
    return targets;
}

}  // namespace

MapLayout::MapLayout(const model::Task& task) : task_(&task), points_(task.objects.size()), moves_(task.step_count()) {
    const auto coordinate = [&](std::string_view axis, ObjectId object) -> double {
        const model::SymbolId symbol = task.domain.functions.find(axis);
        const Variable fluent = symbol.valid() ? task.variables.find({symbol, true}, std::array{object}) : Variable();
        return fluent.valid() ? task.initial_values[fluent] : std::nan("");
    };
    for (const ObjectId object : task.objects.ids()) {
        if (const Point point{coordinate("x", object), coordinate("y", object)};
            std::isfinite(point.x) && std::isfinite(point.y)) {
            points_[object] = point;
            ++place_count_;
        }
    }
    for (const StepId step : task.steps()) {
        moves_[step] = place_count_ > 0 ? find_move(step) : std::nullopt;
    }
}

std::optional<Move> MapLayout::find_move(StepId step) const {
    const std::vector<Variable> added = targets_of(*task_, step, model::Change::add);
    for (const Variable left : targets_of(*task_, step, model::Change::remove)) {
        for (const Variable reached : added) {
            if (const std::optional<Move> move = move_between(left, reached)) {
                return move;
            }
        }
    }
    return std::nullopt;
}

std::optional<Move> MapLayout::move_between(Variable left, Variable reached) const {
    if (task_->variables.symbol(left) != task_->variables.symbol(reached)) {
        return std::nullopt;
    }
    const std::span<const ObjectId> before = task_->variables.arguments(left);
    const std::span<const ObjectId> after = task_->variables.arguments(reached);
    Move move{.predicate = task_->variables.symbol(left).id};
    for (std::size_t at = 0; at < before.size(); ++at) {
        if (before[at] == after[at]) {
            move.mover = move.mover.valid() ? move.mover : before[at];
        } else if (move.from.valid() || !is_place(before[at]) || !is_place(after[at])) {
            return std::nullopt;
        } else {
            move.from = before[at];
            move.to = after[at];
        }
    }
    return move.from.valid() ? std::optional(move) : std::nullopt;
}

// Returns the largest relation between places that is sparse and static. Facts are preferred to fluents.
std::set<MapLayout::Road> MapLayout::find_roads() const {
    std::map<std::pair<bool, model::SymbolId>, std::set<Road>> relations;
    for (const Variable variable : task_->variables.ids()) {
        const std::span<const ObjectId> ends = task_->variables.arguments(variable);
        const model::GroundSymbol symbol = task_->variables.symbol(variable);
        const double value = task_->initial_values[variable];
        if (symbol.id.valid() && ends.size() == 2 && is_place(ends[0]) && is_place(ends[1]) &&
            !task_->is_changed[variable] && (symbol.is_function ? !std::isnan(value) : value != 0)) {
            relations[{symbol.is_function, symbol.id}].insert(std::minmax(ends[0], ends[1]));
        }
    }
    std::set<Road> roads;
    bool are_facts = false;
    for (const auto& [symbol, pairs] : relations) {  // The facts come first.
        if (!(are_facts && symbol.first) && pairs.size() > roads.size() &&
            pairs.size() <= max_roads_per_place * place_count_) {
            roads = pairs;
            are_facts = !symbol.first;
        }
    }
    return roads;
}

std::string MapLayout::write_map(const std::set<ObjectId>& agents) const {
    if (place_count_ == 0) {
        return "null";
    }
    JsonList places;
    for (const ObjectId object : task_->objects.ids()) {
        if (const std::optional<Point>& point = points_[object]) {
            places.json(
                JsonList().id(object).text(task_->objects[object].name).number(point->x).number(point->y).line());
        }
    }
    JsonList roads;
    for (const auto& [from, to] : find_roads()) {
        roads.json(JsonList().id(from).id(to).line());
    }
    std::map<ObjectId, ObjectId> first_places;
    std::set<model::SymbolId> predicates;
    for (const std::optional<Move>& move : moves_) {
        if (move) {
            first_places.try_emplace(move->mover, move->from);
            predicates.insert(move->predicate);
        }
    }
    for (const Variable fact : task_->variables.ids()) {
        const std::span<const ObjectId> arguments = task_->variables.arguments(fact);
        if (task_->variables.is_fluent(fact) || !predicates.contains(task_->variables.symbol(fact).id) ||
            arguments.size() != 2 || task_->initial_values[fact] == 0) {
            continue;
        }
        const std::size_t place = is_place(arguments[1]) ? 1 : 0;
        if (const ObjectId who = arguments[1 - place];
            is_place(arguments[place]) && (agents.contains(who) || first_places.contains(who))) {
            first_places[who] = arguments[place];
        }
    }
    JsonList movers;
    for (const auto& [mover, place] : first_places) {
        movers.json(JsonList().id(mover).text(mover.valid() ? task_->objects[mover].name : "").id(place).line());
    }
    dispatcher::MessageWriter map;
    return map.json("places", places.line()).json("roads", roads.line()).json("movers", movers.line()).line();
}

}  // namespace leeway::web
