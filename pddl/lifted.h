#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "leeway/pddl/model_names.h"

// A domain and a problem in lifted form: with parameters, and with every name resolved to an id.
namespace leeway::pddl {

namespace lifted {

using model::Argument;
using model::Atom;

struct Term {
    Operation operation = Operation::number;
    std::uint32_t operand_count = 0;
    double number = 0;
    Atom fluent;
};

using Expression = std::vector<Term>;

// A quantified variable.
struct Binder {
    std::uint32_t slot = 0;
    std::vector<TypeId> types;
    std::uint32_t offset = 0;  // Position of its quantifier in the file.
};

// A condition in negation normal form. A quantifier is `all_of` or `any_of` with binders.
struct Condition {
    enum class Kind : std::uint8_t { fact, same_object, comparison, all_of, any_of };

    Kind kind = Kind::fact;
    bool positive = true;  // The sign of `fact` and `same_object`, which both use `atom`.
    Atom atom;
    Comparator comparator = Comparator::equal;
    Expression left;
    Expression right;
    std::vector<Binder> binders;
    std::vector<Condition> parts;
    std::uint32_t offset = 0;  // Position of a comparison in the file.
};

// The `forall`s and `when`s that enclose an effect.
struct Context {
    std::vector<Binder> binders;
    std::vector<Condition> when;  // Conditions that are checked at the instant of the effect.
    std::vector<Condition> when_started;
    std::vector<Condition> when_throughout;
};

struct Effect {
    Change change = Change::add;
    Atom target;
    Expression value;  // The operand of a numeric effect, or the rate of a continuous effect.
    Context context;
    std::uint32_t offset = 0;  // Position in the file.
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

// A point inside an action, with `event`, or an interval inside it, with `invariants`.
struct Part {
    Offset from;
    Offset to;
    Event event;
    std::vector<Condition> invariants;
};

struct TimedEffect {
    Time time;
    Effect effect;
};

struct InitialValue {
    Atom variable;
    double value = 1;  // A fact is 1 or 0.
};

// One way to derive a fact.
struct Rule {
    std::vector<Parameter> parameters;
    std::vector<Condition> body;
    std::uint32_t offset = 0;  // Position in the file.
};

struct Constraint {
    Modality modality = Modality::always;
    std::vector<Binder> binders;
    std::array<Time, 2> times;
    std::array<std::vector<Condition>, 2> conditions;
};

// The body of an action. An instantaneous action has only an `end`, since it takes effect when it is reported.
struct Schema {
    Event start;
    std::vector<Condition> invariants;
    Event end;
    std::vector<Effect> flows;  // Continuous effects.
    std::vector<Part> parts;
};

}  // namespace lifted

// A name that the domain uses and leaves for the problem to declare.
struct UndeclaredConstant {
    ObjectId object;
    std::uint32_t offset = 0;  // Position of its first use in the file.
};

struct Domain : Signature {
    Objects constants;
    IdVector<ActionId, lifted::Schema> schemas;
    IdVector<SymbolId, std::vector<lifted::Rule>> rules;  // By predicate. Empty unless it is derived.
    std::vector<lifted::Constraint> constraints;
    std::vector<UndeclaredConstant> undeclared_constants;
    std::size_t preference_count = 0;
    std::vector<std::string> notices;  // Messages about input that was read leniently.
};

struct Problem {
    std::string name;
    std::string domain_name;
    Objects objects;  // The domain's constants come first.
    std::vector<lifted::InitialValue> initial_facts;
    std::vector<lifted::InitialValue> initial_fluents;
    // In an addition, the values that are about none of the new objects, each with whether it is of a fluent.
    std::vector<std::pair<lifted::InitialValue, bool>> other_values;
    std::vector<lifted::TimedEffect> timed_effects;
    std::vector<lifted::Condition> goal;
    std::vector<lifted::Constraint> constraints;
    std::optional<lifted::Expression> metric;
    std::size_t preference_count = 0;
    std::vector<std::string> notices;  // Messages about input that was read leniently.
};

}  // namespace leeway::pddl
