#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "leeway/model/task.h"
#include "leeway/pddl/lifted.h"
#include "leeway/support/source_text.h"

namespace leeway::pddl {

// Limit on the bindings of one quantifier, multiplied by those of the enclosing quantifiers.
inline constexpr std::size_t max_bindings = 1'000'000;
// Limit on the bindings of all quantifiers in a task.
inline constexpr std::size_t max_total_bindings = 50'000'000;

// Substitutes objects into formulas, expands their quantifiers, and stores the result in the task.
class FormulaGrounder {
public:
    // Whether static facts (which no action or timed literal changes) are replaced by their values. A step's own
    // conditions keep them, because every fact that they mention counts in a conflict.
    enum class Statics : std::uint8_t { kept, decided };

    // `is_static` marks the static predicates. The initial facts must be stored before `Statics::decided` is used.
    FormulaGrounder(Task& task, IdVector<SymbolId, bool> is_static)
        : task_(task), is_static_(std::move(is_static)), earlier_bindings_(task.binding_count) {}

    // Counts the bindings of what is ground from now on as a new grounder would, so that ids depend only on the input.
    void begin_addition() { earlier_bindings_ = task_.binding_count; }
    // Makes equal expressions of one term share a row. Not for additions, whose ids must not depend on a cache.
    void share_expressions() { shares_expressions_ = true; }
    // Lists in advance the objects of the types that the task's quantifiers range over.
    void prepare_quantifiers();
    // Forgets the objects that the task has lost, and any formula that an error has interrupted.
    void roll_back();

    // Sets the values of the parameters, and the file that error messages point into.
    void begin(const SourceText& source, std::span<const ObjectId> arguments);

    Variable atom(const lifted::Atom& atom, bool is_function);
    ExpressionId expression(const lifted::Expression& expression);
    Condition conjunction(std::span<const lifted::Condition> conditions, Statics statics);
    // Grounds a conjunction as a flat list. The result is valid until the next call.
    std::span<const Condition> conjuncts(std::span<const lifted::Condition> conditions,
                                         Statics statics = Statics::kept);
    Condition combine(Condition::Kind kind, std::span<const Condition> parts);
    // Adds an internal fact that has no name in PDDL.
    Variable add_flag();

    // Calls `visit` for each way to bind the variables. Throws InputError beyond the limits, before the first call.
    void for_each_binding(std::span<const lifted::Binder> binders, const std::function<void()>& visit);

private:
    struct Instances {
        std::vector<ObjectId> objects;
        std::size_t examined = 0;  // How many of the task's objects have been considered.
    };

    void append(const lifted::Condition& condition, Condition::Kind parent, Statics statics);
    Condition leaf(const lifted::Condition& condition, Statics statics);
    Condition close(Condition::Kind kind, std::size_t first, Statics statics);
    ExpressionId shared_expression(const lifted::Term& term);
    void bind_arguments(const lifted::Atom& atom);
    const std::vector<ObjectId>& instances(const std::vector<TypeId>& types);

    Task& task_;
    IdVector<SymbolId, bool> is_static_;
    std::size_t earlier_bindings_;  // The task's count before the present addition.
    const SourceText* source_ = nullptr;
    std::vector<ObjectId> bindings_;
    std::vector<ObjectId> argument_space_;
    std::span<ObjectId> arguments_;  // The arguments of the last atom, in `argument_space_`.
    std::vector<Condition> stack_;   // The parts of the formulas under construction.
    std::map<std::vector<TypeId>, Instances> instances_;
    std::size_t outer_bindings_ = 1;

    bool shares_expressions_ = false;
    IdVector<Variable, ExpressionId> fluent_expressions_;
    std::map<std::uint64_t, ExpressionId> number_expressions_;  // By the number's bits.
};

// Returns whether the ground condition is false in every state.
bool is_never(const Task& task, Condition condition);

}  // namespace leeway::pddl
