#include "leeway/dispatcher/server/web/map_layout.h"

#include <array>
#include <cmath>
#include <map>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/model/roles.h"

namespace leeway::web {
namespace {

using dispatcher::JsonList;
using model::ObjectId;
using model::StepId;
using model::Variable;
using Places = std::set<ObjectId>;
using Road = std::pair<ObjectId, ObjectId>;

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

std::optional<Move> move_between(const model::Task& task, const Places& places, Variable left, Variable reached) {
    if (task.variables.symbol(left) != task.variables.symbol(reached)) {
        return std::nullopt;
    }
    const std::span<const ObjectId> before = task.variables.arguments(left);
    const std::span<const ObjectId> after = task.variables.arguments(reached);
    Move move{.predicate = task.variables.symbol(left).id};
    for (std::size_t at = 0; at < before.size(); ++at) {
        if (before[at] == after[at]) {
            move.mover = move.mover.valid() ? move.mover : before[at];
        } else if (move.from.valid() || !places.contains(before[at]) || !places.contains(after[at])) {
            return std::nullopt;
        } else {
            move.from = before[at];
            move.to = after[at];
        }
    }
    return move.from.valid() ? std::optional(move) : std::nullopt;
}

// Prefers the agent's own move, and then any that has a mover. A step that takes (free b) and gives back (free a) would
// otherwise seem to move from b to a.
std::optional<Move> find_move(const model::Task& task, const Places& places, StepId step, ObjectId agent) {
    std::optional<Move> best;
    const std::vector<Variable> added = targets_of(task, step, model::Change::add);
    for (const Variable left : targets_of(task, step, model::Change::remove)) {
        for (const Variable reached : added) {
            const std::optional<Move> move = move_between(task, places, left, reached);
            if (move && agent.valid() && move->mover == agent) {
                return move;
            }
            if (move && (!best || (move->mover.valid() && !best->mover.valid()))) {
                best = move;
            }
        }
    }
    return best;
}

// Returns the largest relation between places that is sparse and static. Facts are preferred to fluents.
std::set<Road> find_roads(const model::Task& task, const Places& places) {
    std::map<std::pair<bool, model::SymbolId>, std::set<Road>> relations;
    for (const Variable variable : task.variables.ids()) {
        const std::span<const ObjectId> ends = task.variables.arguments(variable);
        const model::GroundSymbol symbol = task.variables.symbol(variable);
        const double value = task.initial_values[variable];
        if (symbol.id.valid() && ends.size() == 2 && places.contains(ends[0]) && places.contains(ends[1]) &&
            !task.is_changed[variable] && (symbol.is_function ? !std::isnan(value) : value != 0)) {
            relations[{symbol.is_function, symbol.id}].insert(std::minmax(ends[0], ends[1]));
        }
    }
    std::set<Road> roads;
    bool are_facts = false;
    for (const auto& [symbol, pairs] : relations) {  // The facts come first.
        if (!(are_facts && symbol.first) && pairs.size() > roads.size() &&
            pairs.size() <= max_roads_per_place * places.size()) {
            roads = pairs;
            are_facts = !symbol.first;
        }
    }
    return roads;
}

}  // namespace

std::string MapLayout::write_movers(const model::Task& task) {
    std::map<ObjectId, ObjectId> first_places = origins_;
    for (const Variable fact : task.variables.ids()) {
        const std::span<const ObjectId> arguments = task.variables.arguments(fact);
        if (task.variables.is_fluent(fact) || !predicates_.contains(task.variables.symbol(fact).id) ||
            arguments.size() != 2 ||
            (fact.index() < first_values_.size() ? first_values_[fact.index()] : task.initial_values[fact]) == 0) {
            continue;
        }
        const std::size_t place = places_.contains(arguments[1]) ? 1 : 0;
        if (const ObjectId who = arguments[1 - place];
            places_.contains(arguments[place]) && (agents_.contains(who) || first_places.contains(who))) {
            first_places[who] = arguments[place];
        }
    }
    JsonList movers;
    for (const auto& [mover, place] : first_places) {
        written_movers_.insert(mover);
        movers.json(JsonList().id(mover).text(mover.valid() ? task.objects[mover].name : "").id(place).line());
    }
    return movers.line();
}

void MapLayout::add_places(const model::Task& task) {
    const auto coordinate = [&](std::string_view axis, ObjectId object) -> double {
        const model::SymbolId symbol = task.domain.functions.find(axis);
        const Variable fluent = symbol.valid() ? task.variables.find({symbol, true}, std::array{object}) : Variable();
        return fluent.valid() ? task.initial_values[fluent] : std::nan("");
    };
    if (object_count_ == 0 && !drawn_.places.empty()) {
        predicates_ = model::find_location_predicates(task.domain);  // So a vehicle has a place before its first move.
    }
    for (; object_count_ < task.objects.size(); ++object_count_) {
        const ObjectId object(object_count_);
        const std::string& name = task.objects[object].name;
        if (drawn_.vehicles.contains(name)) {
            has_changed_ = agents_.insert(object).second || has_changed_;
        }
        const auto node = drawn_.places.find(name);
        const auto [x, y] = node != drawn_.places.end()
                                ? node->second
                                : layout::Point{coordinate("x", object), coordinate("y", object)};
        if (std::isfinite(x) && std::isfinite(y)) {
            places_.insert(object);
            points_.json(JsonList().id(object).text(name).number(x).number(y).line());
            has_changed_ = true;
        }
    }
}

std::optional<Move> MapLayout::add_step(const model::Task& task, StepId step, ObjectId agent) {
    has_changed_ = agents_.insert(agent).second || has_changed_;
    const std::optional<Move> move = places_.empty() ? std::nullopt : find_move(task, places_, step, agent);
    if (move) {
        origins_.try_emplace(move->mover, move->from);
        has_changed_ = !written_movers_.contains(move->mover) || has_changed_;
        has_changed_ = predicates_.insert(move->predicate).second || has_changed_;
    }
    return move;
}

std::string MapLayout::write(const model::Task& task) {
    has_changed_ = false;
    if (places_.empty()) {
        return "null";
    }
    JsonList roads;
    for (const auto& [from, to] : drawn_.places.empty() ? find_roads(task, places_) : std::set<Road>()) {
        roads.json(JsonList().id(from).id(to).line());
    }
    dispatcher::MessageWriter map;
    return map.json("places", points_.line()).json("roads", roads.line()).json("movers", write_movers(task)).line();
}

}  // namespace leeway::web
