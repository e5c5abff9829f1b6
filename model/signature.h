#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "leeway/model/names.h"
#include "leeway/stn/time.h"

// The names that a task's facts, levels and steps are made of, whatever format they were read from.
namespace leeway::model {

using stn::Time;

using TypeId = Id<struct TypeTag>;
using ObjectId = Id<struct ObjectTag>;
using SymbolId = Id<struct SymbolTag>;
using ActionId = Id<struct ActionTag>;

inline constexpr TypeId any_type(0);

struct Type {
    std::string name;
    std::vector<TypeId> parents;
};

struct Object {
    std::string name;
    std::vector<TypeId> types;
    std::string unknown_type;  // A type that the object is declared with, but that the domain lacks.
};

using Objects = Named<ObjectId, Object>;

struct Parameter {
    std::string name;
    std::vector<TypeId> types;  // Several for `either`.
};

// A predicate or a function.
struct Symbol {
    std::string name;
    std::size_t arity = 0;
    std::vector<std::vector<Parameter>> declarations;
    bool is_derived = false;
    bool is_changed_by_actions = false;  // Set for predicates only. Actions that the plan does not use count too.
};

// An object or, if `object` is invalid, the variable in `slot`. An action's parameters have the first slots.
struct Argument {
    ObjectId object;
    std::uint32_t slot = 0;
};

struct Atom {
    SymbolId symbol;
    std::vector<Argument> arguments;
};

// The facts that an action needs and changes at any of its instants, without quantified facts and alternatives. This
// summary is for display only, and may be empty: a step's real conditions and effects are in the task.
struct ActionFacts {
    std::vector<Atom> needed;
    std::vector<Atom> added;
    std::vector<Atom> removed;
};

struct Action {
    std::string name;
    std::vector<Parameter> parameters;
    bool durative = false;
    ActionFacts facts;
};

struct Signature {
    std::string name;
    std::string problem_name;
    Named<TypeId, Type> types;
    Named<SymbolId, Symbol> predicates;
    Named<SymbolId, Symbol> functions;
    Named<ActionId, Action> actions;
    TypeId completed_type;  // If valid, the objects whose last ends count as completions, in place of the agents.
};

// Returns whether the object has one of `types`, or a subtype of one.
bool is_instance(const Signature& domain, const Object& object, const std::vector<TypeId>& types);

// Returns a text such as "truck or van".
std::string type_names(const Signature& domain, std::span<const TypeId> types);

}  // namespace leeway::model
