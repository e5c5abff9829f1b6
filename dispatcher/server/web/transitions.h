#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "leeway/model/signature.h"

// What a domain's actions do to their parameters, inferred from the action schemas alone. Names are never interpreted.
namespace leeway::web {

// The replacement of a fact by one of the same predicate that differs in one argument: (at truck a) by (at truck b).
struct Relocation {
    model::SymbolId predicate;
    // The object that moves, or nothing if the fact names only the place. Such a fact counts only if no action changes
    // how many facts of its predicate hold, which distinguishes (at-robby room) from (clear block).
    std::optional<model::Argument> mover;
    model::Argument from;
    model::Argument to;
    bool needs_origin = false;  // The fact that is replaced is a condition of the action.
};

struct Transitions {
    model::ActionFacts facts;
    std::vector<Relocation> relocations;

    // A handover replaces a fact by one of another predicate, where some action of the domain does the opposite.
    // Parameters that pass from one holder to another: the crate, as (at crate a) becomes (in crate truck).
    std::vector<std::size_t> cargo;
    // Parameters that take or let go: the hand, as (free hand) becomes (holds hand crate).
    std::vector<std::size_t> holders;
    model::SymbolId unnamed_holder;  // A predicate such as (hand-empty), if the holder is no parameter.
};

IdVector<model::ActionId, Transitions> find_transitions(const model::Signature& domain);

bool is_among(const model::Atom& atom, const std::vector<model::Atom>& atoms);
bool is_parameter(const model::Argument& argument, std::size_t parameter);
bool mentions(const model::Atom& atom, std::size_t parameter);

}  // namespace leeway::web
