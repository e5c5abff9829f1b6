#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/names.h"
#include "leeway/pddl/operators.h"
#include "leeway/stn/time.h"

// A domain and a problem as they are written: with parameters, and every name resolved.
namespace leeway::pddl {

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
};

// A predicate or a function.
struct Symbol {
    std::string name;
    std::size_t arity = 0;
};

struct Parameter {
    std::string name;
    std::vector<TypeId> types;  // Several for `either`.
};

namespace lifted {

// An object, or, where that is invalid, a parameter by its position.
struct Argument {
    ObjectId object;
    std::uint32_t parameter = 0;
};

struct Atom {
    SymbolId symbol;
    std::vector<Argument> arguments;
};

struct Term {
    Operation operation = Operation::number;
    std::uint32_t operand_count = 0;
    double number = 0;
    Atom fluent;
};

using Expression = std::vector<Term>;

struct Condition {
    enum class Kind : std::uint8_t { fact, same_object, comparison };

    Kind kind = Kind::fact;
    bool positive = true;  // Of `fact` and `same_object`, which both use `atom`.
    Atom atom;
    Comparator comparator = Comparator::equal;
    Expression left;
    Expression right;
};

struct Effect {
    Change change = Change::add;
    Atom target;
    Expression value;
};

struct DurationBound {
    Comparator comparator = Comparator::equal;
    Expression value;
};

// One instant of an action.
struct Event {
    std::vector<Condition> conditions;
    std::vector<Effect> effects;
    std::vector<DurationBound> duration_bounds;
};

struct TimedEffect {
    Time time;
    Effect effect;
};

struct InitialValue {
    Atom variable;
    double value = 1;  // A fact is 1 or 0.
};

}  // namespace lifted

// An instantaneous action has an empty start. All of it is in `end`, since it takes effect when it reports.
struct Action {
    std::string name;
    std::vector<Parameter> parameters;
    bool durative = false;
    lifted::Event start;
    std::vector<lifted::Condition> invariants;
    lifted::Event end;
};

// A name that the domain uses and leaves for the problem to declare.
struct BorrowedObject {
    ObjectId object;
    std::string error_if_undeclared;
};

struct Domain {
    std::string name;
    Named<TypeId, Type> types;
    Named<ObjectId, Object> constants;
    Named<SymbolId, Symbol> predicates;
    Named<SymbolId, Symbol> functions;
    Named<ActionId, Action> actions;
    std::vector<BorrowedObject> borrowed_objects;
};

struct Metric {
    bool minimize = true;
    lifted::Expression value;
};

struct Problem {
    std::string name;
    std::string domain_name;
    Named<ObjectId, Object> objects;  // The domain's constants come first.
    std::vector<lifted::InitialValue> initial_facts;
    std::vector<lifted::InitialValue> initial_fluents;
    std::vector<lifted::TimedEffect> timed_effects;
    std::vector<lifted::Condition> goal;
    std::optional<Metric> metric;
};

// Whether the object has one of `types`, or a subtype of one.
bool is_instance(const Domain& domain, const Object& object, const std::vector<TypeId>& types);

}  // namespace leeway::pddl
