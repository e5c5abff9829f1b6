#include "leeway/dispatcher/server/web/transitions.h"

#include <algorithm>
#include <functional>
#include <set>

namespace leeway::web {
namespace {

using model::ActionFacts;
using model::Argument;
using model::Atom;

bool is_same_argument(const Argument& first, const Argument& second) {
    return first.object == second.object && (first.object.valid() || first.slot == second.slot);
}

// Adds to `unbalanced` each predicate of which the action adds more or fewer facts than it removes.
void note_unbalanced(const ActionFacts& facts, std::set<model::SymbolId>& unbalanced) {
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

}  // namespace

IdVector<model::ActionId, Transitions> find_transitions(const model::Signature& domain) {
    IdVector<model::ActionId, Transitions> transitions;
    std::set<std::pair<model::SymbolId, model::SymbolId>> known;  // The predicates of each replacement.
    std::set<model::SymbolId> unbalanced;
    for (const model::ActionId action : domain.actions.ids()) {
        transitions.add({.facts = domain.actions[action].facts});
        note_unbalanced(transitions[action].facts, unbalanced);
        for (const auto& [removed, added] : list_replacements(transitions[action].facts)) {
            known.emplace(removed.symbol, added.symbol);
        }
    }
    for (const model::ActionId action : domain.actions.ids()) {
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

}  // namespace leeway::web
