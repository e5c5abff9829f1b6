#include "leeway/model/roles.h"

#include <algorithm>
#include <functional>
#include <map>
#include <set>
#include <tuple>

#include "leeway/support/sorting.h"

namespace leeway::model {
namespace {

// The replacement of a fact by one of the same predicate that differs in one argument: (at truck a) by (at truck b).
struct Relocation {
    SymbolId predicate;
    // The object that moves, or nothing if the fact names only the place. Such a fact counts only if no action changes
    // how many facts of its predicate hold, which distinguishes (at-robby room) from (clear block).
    std::optional<Argument> mover;
    Argument from;
    Argument to;
    bool needs_origin = false;  // The fact that is replaced is a condition of the action.
};

struct Transitions {
    ActionFacts facts;
    std::vector<Relocation> relocations;

    // A handover replaces a fact by one of another predicate, where some action of the domain does the opposite.
    // Parameters that pass from one holder to another: the crate, as (at crate a) becomes (in crate truck).
    std::vector<std::size_t> cargo;
    // Parameters that take or let go: the hand, as (free hand) becomes (holds hand crate).
    std::vector<std::size_t> holders;
    SymbolId unnamed_holder;  // A predicate such as (hand-empty), if the holder is no parameter.
};

bool is_same_argument(const Argument& first, const Argument& second) {
    return first.object == second.object && (first.object.valid() || first.slot == second.slot);
}

bool is_among(const Atom& atom, const std::vector<Atom>& atoms) {
    return std::ranges::any_of(atoms, [&](const Atom& other) {
        return atom.symbol == other.symbol && std::ranges::equal(atom.arguments, other.arguments, is_same_argument);
    });
}

bool is_parameter(const Argument& argument, std::size_t parameter) {
    return !argument.object.valid() && argument.slot == parameter;
}

bool mentions(const Atom& atom, std::size_t parameter) {
    return std::ranges::any_of(atom.arguments, [&](const Argument& each) { return is_parameter(each, parameter); });
}

// Adds to `unbalanced` each predicate of which the action adds more or fewer facts than it removes.
void note_unbalanced(const ActionFacts& facts, std::set<SymbolId>& unbalanced) {
    for (const std::vector<Atom>* atoms : {&facts.added, &facts.removed}) {
        for (const Atom& atom : *atoms) {
            if (std::ranges::count(facts.added, atom.symbol, &Atom::symbol) !=
                std::ranges::count(facts.removed, atom.symbol, &Atom::symbol)) {
                unbalanced.insert(atom.symbol);
            }
        }
    }
}

// Pairs each removed fact with each added fact. A fact that is both removed and added, such as a lock, is skipped.
std::vector<std::pair<const Atom&, const Atom&>> list_replacements(const ActionFacts& facts) {
    std::vector<std::reference_wrapper<const Atom>> gained(facts.added.begin(), facts.added.end());
    std::erase_if(gained, [&](const Atom& atom) { return is_among(atom, facts.removed); });
    std::vector<std::pair<const Atom&, const Atom&>> replacements;
    for (const Atom& removed : facts.removed) {
        if (!is_among(removed, facts.added)) {
            std::ranges::for_each(gained, [&](const Atom& added) { replacements.emplace_back(removed, added); });
        }
    }
    return replacements;
}

std::optional<Relocation> find_relocation(const Atom& removed, const Atom& added) {
    Relocation relocation{.predicate = removed.symbol};
    std::size_t differences = 0;
    for (std::size_t at = 0; at < removed.arguments.size(); ++at) {
        if (is_same_argument(removed.arguments[at], added.arguments[at])) {
            relocation.mover = relocation.mover.value_or(removed.arguments[at]);
        } else {
            ++differences;
            relocation.from = removed.arguments[at];
            relocation.to = added.arguments[at];
        }
    }
    return differences == 1 ? std::optional(relocation) : std::nullopt;
}

void note_handover(const Atom& removed, const Atom& added, std::size_t parameter_count, Transitions& action) {
    const bool is_removed_shorter = removed.arguments.size() < added.arguments.size();
    const Atom& shorter = is_removed_shorter ? removed : added;
    const Atom& longer = is_removed_shorter ? added : removed;
    std::vector<std::size_t> shared;
    for (std::size_t parameter = 0; parameter < parameter_count; ++parameter) {
        if (mentions(longer, parameter) && (shorter.arguments.empty() || mentions(shorter, parameter))) {
            shared.push_back(parameter);
        }
    }
    if (shared.size() != 1) {
        return;
    }
    if (shorter.arguments.empty() && longer.arguments.size() == 1) {
        action.cargo.push_back(shared.front());
        action.unnamed_holder = shorter.symbol;
    } else if (!shorter.arguments.empty() && longer.arguments.size() > 1) {
        (shorter.arguments.size() == 1 ? action.holders : action.cargo).push_back(shared.front());
    }
}

// Infers what the actions do to their parameters, from the action schemas alone. Names are never interpreted.
IdVector<ActionId, Transitions> find_transitions(const Signature& domain) {
    IdVector<ActionId, Transitions> transitions;
    std::set<std::pair<SymbolId, SymbolId>> known;  // The predicates of each replacement.
    std::set<SymbolId> unbalanced;
    for (const ActionId action : domain.actions.ids()) {
        transitions.add({.facts = domain.actions[action].facts});
        note_unbalanced(transitions[action].facts, unbalanced);
        for (const auto& [removed, added] : list_replacements(transitions[action].facts)) {
            known.emplace(removed.symbol, added.symbol);
        }
    }
    for (const ActionId action : domain.actions.ids()) {
        Transitions& own = transitions[action];
        for (const auto& [removed, added] : list_replacements(own.facts)) {
            if (removed.symbol != added.symbol) {
                if (known.contains({added.symbol, removed.symbol})) {
                    note_handover(removed, added, domain.actions[action].parameters.size(), own);
                }
            } else if (std::optional<Relocation> relocation = find_relocation(removed, added);
                       relocation && (relocation->mover || !unbalanced.contains(removed.symbol))) {
                relocation->needs_origin = is_among(removed, own.facts.needed);
                own.relocations.push_back(*relocation);
            }
        }
    }
    return transitions;
}

// One mark of what a parameter stands for. A typed parameter has a mark for each of its types and their subtypes. An
// untyped parameter has one for each static predicate that acts as a type, such as (truck ?t), or else for each
// argument position that it has in a predicate. Two parameters are of the same sort if they share a mark.
struct SortMark {
    TypeId type;
    SymbolId predicate;
    std::size_t position = 0;

    auto operator<=>(const SortMark&) const = default;
};
using Sort = std::set<SortMark>;

// What the whole domain does with the objects of one sort.
struct SortUsage {
    bool moves = false;
    bool holds = false;
    bool is_place = false;
    bool is_cargo = false;
    std::set<ActionId> actions;
    std::set<ActionId> work;  // The subset of `actions` in which the object does not move.

    void include(const SortUsage& other) {
        moves = moves || other.moves;
        holds = holds || other.holds;
        is_place = is_place || other.is_place;
        is_cargo = is_cargo || other.is_cargo;
        actions.insert(other.actions.begin(), other.actions.end());
        work.insert(other.work.begin(), other.work.end());
    }
};

// An action's agent. At most one of the two fields is set.
struct AgentChoice {
    std::optional<Argument> argument;
    SymbolId predicate;
};

struct ActionRoles {
    AgentChoice agent;
    std::vector<Relocation> journeys;
    std::vector<std::pair<int, std::size_t>> subjects;  // Pairs of rank and parameter, sorted.
};

class RoleFinder {
public:
    explicit RoleFinder(const Signature& domain) : domain_(domain), transitions_(find_transitions(domain)) {
        for (const Transitions& each : transitions_) {
            note_predicates(each);
        }
        for (const ActionId action : domain.actions.ids()) {
            for (std::size_t parameter = 0; parameter < domain.actions[action].parameters.size(); ++parameter) {
                const SortUsage own = usage_in(action, parameter);
                std::ranges::for_each(sort_of(action, parameter), [&](SortMark mark) { usages_[mark].include(own); });
            }
        }
    }

    ActionRoles roles_of(ActionId action) const {
        ActionRoles roles{choose_agent(action), list_journeys(action)};
        for (std::size_t parameter = 0; parameter < domain_.actions[action].parameters.size(); ++parameter) {
            roles.subjects.emplace_back(rank_as_subject(action, parameter), parameter);
        }
        std::ranges::sort(roles.subjects);
        return roles;
    }

private:
    // A parameter's score as the agent, compared in this order: it can act here; it moves in this action; its sort is
    // never carried; the number of actions in which its sort works; its sort ever moves; the number of actions with its
    // sort. So a hoist, which works in every handover, beats the truck that it loads, and a truck beats its dock.
    using Fitness = std::tuple<bool, bool, bool, std::size_t, bool, std::size_t>;

    AgentChoice choose_agent(ActionId action) const {
        std::optional<std::size_t> best;
        Fitness best_fitness;
        for (std::size_t parameter = 0; parameter < domain_.actions[action].parameters.size(); ++parameter) {
            if (const std::optional<Fitness> fitness = fitness_of(action, parameter);
                fitness && (!best || *fitness > best_fitness)) {
                best = parameter;
                best_fitness = *fitness;
            }
        }
        if (!best || !std::get<0>(best_fitness)) {
            if (const AgentChoice unnamed = find_unnamed_agent(action, best.has_value());
                unnamed.argument || unnamed.predicate.valid()) {
                return unnamed;
            }
        }
        return best ? AgentChoice{Argument{.slot = static_cast<std::uint32_t>(*best)}} : AgentChoice();
    }

    // Returns the action's relocations that are travel, unlike a counter's or a fuel level's; the likeliest first.
    std::vector<Relocation> list_journeys(ActionId action) const {
        std::vector<Relocation> journeys = transitions_[action].relocations;
        std::erase_if(journeys, [&](const Relocation& each) { return !is_position(each.predicate); });
        stable_sort_by(journeys, [&](const Relocation& each) { return -reads_of(each.predicate); });
        stable_sort_by(journeys, [](const Relocation& each) { return each.needs_origin ? 0 : 1; });
        return journeys;
    }

    // Ranks a parameter for the label: 0 if it is carried, 1 if changed for good, 2 if otherwise changed, else 3.
    int rank_as_subject(ActionId action, std::size_t parameter) const {
        const ActionFacts& facts = transitions_[action].facts;
        const auto has_it = [&](const Atom& atom) { return mentions(atom, parameter); };
        const auto is_result = [&](const Atom& atom) { return has_it(atom) && !removed_.contains(atom.symbol); };
        if (const SortUsage own = usage_in(action, parameter); own.is_cargo || own.moves) {
            return 0;
        }
        if (std::ranges::any_of(facts.added, is_result)) {
            return 1;
        }
        return std::ranges::any_of(facts.added, has_it) || std::ranges::any_of(facts.removed, has_it) ? 2 : 3;
    }

    void note_predicates(const Transitions& action) {
        const ActionFacts& facts = action.facts;
        std::ranges::for_each(facts.added, [&](const Atom& atom) { changed_.insert(atom.symbol); });
        for (const Atom& atom : facts.removed) {
            changed_.insert(atom.symbol);
            removed_.insert(atom.symbol);
        }
        for (const Atom& atom : facts.needed) {
            if (!is_among(atom, facts.removed)) {
                ++reads_[atom.symbol];
            }
        }
        std::ranges::for_each(action.relocations, [&](const Relocation& each) { relocated_.insert(each.predicate); });
    }

    int reads_of(SymbolId predicate) const { return reads_.contains(predicate) ? reads_.at(predicate) : 0; }

    // Returns whether a relocated predicate is a position: some action needs it without changing it. If the domain has
    // no such predicate, every relocated predicate counts.
    bool is_position(SymbolId predicate) const {
        const auto is_read = [&](SymbolId each) { return reads_of(each) > 0; };
        return relocated_.contains(predicate) && (is_read(predicate) || std::ranges::none_of(relocated_, is_read));
    }

    Sort sort_of(ActionId action, std::size_t parameter) const {
        const std::vector<TypeId>& types = domain_.actions[action].parameters[parameter].types;
        const ActionFacts& facts = transitions_[action].facts;
        Sort sort;
        if (!types.empty() && std::ranges::count(types, any_type) == 0) {
            for (const TypeId type : domain_.types.ids()) {
                if (is_instance(domain_, {.types = {type}}, types)) {
                    sort.insert({.type = type});
                }
            }
            return sort;
        }
        for (const Atom& atom : facts.needed) {
            if (atom.arguments.size() == 1 && mentions(atom, parameter) && !changed_.contains(atom.symbol)) {
                sort.insert({.predicate = atom.symbol});
            }
        }
        return sort.empty() ? list_positions(facts, parameter) : sort;
    }

    static Sort list_positions(const ActionFacts& facts, std::size_t parameter) {
        Sort sort;
        for (const std::vector<Atom>* atoms : {&facts.needed, &facts.added, &facts.removed}) {
            for (const Atom& atom : *atoms) {
                for (std::size_t at = 0; at < atom.arguments.size(); ++at) {
                    if (is_parameter(atom.arguments[at], parameter)) {
                        sort.insert({.predicate = atom.symbol, .position = at});
                    }
                }
            }
        }
        return sort;
    }

    SortUsage usage_in(ActionId action, std::size_t parameter) const {
        const Transitions& own = transitions_[action];
        SortUsage usage{.holds = std::ranges::count(own.holders, parameter) > 0,
                        .is_cargo = std::ranges::count(own.cargo, parameter) > 0,
                        .actions = {action}};
        for (const Relocation& each : own.relocations) {
            const bool is_mover = each.mover && is_parameter(*each.mover, parameter);
            usage.moves = usage.moves || (is_mover && is_position(each.predicate));
            usage.is_place = usage.is_place || is_parameter(each.from, parameter) || is_parameter(each.to, parameter);
        }
        usage.work = usage.moves ? std::set<ActionId>() : usage.actions;
        return usage;
    }

    // Returns nothing for a parameter that cannot be the agent.
    std::optional<Fitness> fitness_of(ActionId action, std::size_t parameter) const {
        const SortUsage own = usage_in(action, parameter);
        SortUsage all = own;
        std::ranges::for_each(sort_of(action, parameter), [&](SortMark mark) { all.include(usages_.at(mark)); });
        if (!own.moves && (own.is_place || (!all.moves && (all.is_place || all.is_cargo)))) {
            return std::nullopt;
        }
        const bool acts = own.moves || ((all.moves || all.holds) && !own.is_cargo);
        return Fitness{acts, own.moves, !all.is_cargo, all.work.size(), all.moves, all.actions.size()};
    }

    // Finds an agent that is no parameter: a constant, or an agent that only a predicate stands for. If a parameter
    // could be the agent (`has_candidate`), it is preferred to a mere counter that the action changes.
    AgentChoice find_unnamed_agent(ActionId action, bool has_candidate) const {
        const Transitions& own = transitions_[action];
        for (const Relocation& journey : list_journeys(action)) {
            if (journey.mover && journey.mover->object.valid()) {
                return {journey.mover};
            }
            if (!journey.mover && (!has_candidate || reads_of(journey.predicate) > 0)) {
                return {.predicate = journey.predicate};
            }
        }
        for (const Atom& atom : own.facts.needed) {
            if (!is_position(atom.symbol) || !own.relocations.empty()) {
                continue;
            }
            if (atom.arguments.size() == 1) {
                return {.predicate = atom.symbol};
            }
            if (atom.arguments.front().object.valid()) {
                return {atom.arguments.front()};
            }
        }
        return {.predicate = own.unnamed_holder};
    }

    const Signature& domain_;
    IdVector<ActionId, Transitions> transitions_;
    std::set<SymbolId> changed_;
    std::set<SymbolId> removed_;
    std::set<SymbolId> relocated_;
    std::map<SymbolId, int> reads_;  // By predicate: the number of conditions on a fact that their action keeps.
    std::map<SortMark, SortUsage> usages_;
};

StepRoles roles_of_step(const Task& task, StepId step, const ActionRoles& action, std::optional<TypeId> type) {
    const std::span<const ObjectId> arguments = task.plan.arguments[step];
    const auto bound = [&](const Argument& each) { return each.object.valid() ? each.object : arguments[each.slot]; };
    StepRoles roles;
    if (type) {
        const auto found = std::ranges::find_if(
            arguments, [&](ObjectId object) { return is_instance(task.domain, task.objects[object], {*type}); });
        roles.agent = found == arguments.end() ? ObjectId() : *found;
    } else if (action.agent.argument) {
        roles.agent = bound(*action.agent.argument);
    } else if (action.agent.predicate.valid()) {
        roles.lane = '(' + task.domain.predicates[action.agent.predicate].name + ')';
    }
    if (roles.agent.valid()) {
        roles.lane = task.objects[roles.agent].name;
    }
    const auto journey = std::ranges::find_if(action.journeys, [&](const Relocation& each) {
        const bool is_of_agent = each.mover ? type || bound(*each.mover) == roles.agent : !roles.agent.valid();
        return is_of_agent && bound(each.from) != bound(each.to);
    });
    if (journey != action.journeys.end()) {
        roles.from = bound(journey->from);
        roles.to = bound(journey->to);
    }
    for (const auto& [rank, parameter] : action.subjects) {
        const ObjectId object = arguments[parameter];
        const bool is_shown = object == roles.agent || object == roles.from || object == roles.to;
        // Next to a journey's two places, the label has room only for what is carried.
        if (!is_shown && (rank == 0 || !roles.to.valid()) && std::ranges::count(roles.subjects, object) == 0) {
            roles.subjects.push_back(object);
        }
    }
    return roles;
}

}  // namespace

std::vector<StepRoles> find_roles(const Task& task, std::size_t first, std::optional<TypeId> type) {
    const RoleFinder finder(task.domain);
    std::map<ActionId, ActionRoles> actions;
    std::vector<StepRoles> roles;
    for (std::size_t at = first; at < task.step_count(); ++at) {
        const StepId step(at);
        const ActionId action = task.plan.steps[step].action;
        if (!actions.contains(action)) {
            actions.emplace(action, finder.roles_of(action));
        }
        roles.push_back(roles_of_step(task, step, actions.at(action), type));
    }
    return roles;
}

std::set<SymbolId> find_location_predicates(const Signature& domain) {
    std::set<SymbolId> predicates;
    for (const Transitions& action : find_transitions(domain)) {
        for (const Relocation& relocation : action.relocations) {
            if (relocation.mover) {
                predicates.insert(relocation.predicate);
            }
        }
    }
    return predicates;
}

IdVector<StepId, std::size_t> number_agents(const Task& task) {
    const TypeId type = task.domain.completed_type;
    std::map<std::string, std::size_t> numbers;
    IdVector<StepId, std::size_t> agents;
    for (const StepRoles& roles : find_roles(task, 0, type.valid() ? std::optional(type) : std::nullopt)) {
        agents.add(numbers.try_emplace(roles.lane, numbers.size()).first->second);
    }
    return agents;
}

}  // namespace leeway::model
