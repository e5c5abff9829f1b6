#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "leeway/pddl/lifted.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {

// Reads the conditions, effects and expressions of one action, rule or problem.
class FormulaReader {
public:
    // Where a formula appears. This decides whether ?duration and total-time are allowed.
    enum class Place : std::uint8_t { plain, durative_action, metric };
    // A function that returns the object that a word names, or throws.
    using ObjectFinder = std::function<ObjectId(const Node&)>;

    // The scope of a quantifier's variables. The destructor removes them from the reader.
    class Scope {
    public:
        Scope(FormulaReader& reader, const Node& quantifier);
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope() { reader_.variables_.resize(reader_.variables_.size() - binders_.size()); }

        // Returns `outer`, the binders of the enclosing quantifiers, followed by this quantifier's binders.
        std::vector<lifted::Binder> inside(std::vector<lifted::Binder> outer) const;

    private:
        FormulaReader& reader_;
        std::vector<lifted::Binder> binders_;
    };

    // Preferences are read, counted and dropped.
    FormulaReader(const Syntax& syntax, const Domain& domain, ObjectFinder find_object, Place place,
                  std::size_t& preference_count, std::span<const Parameter> parameters = {});

    // Each of the next three functions appends the conjuncts of `node` to its output vector.
    void read_condition(const Node& node, std::vector<lifted::Condition>& conditions);
    void read_effect(const Node& node, const lifted::Context& context, std::vector<lifted::Effect>& effects);
    void read_constraint(const Node& node, std::vector<lifted::Constraint>& constraints,
                         const std::vector<lifted::Binder>& binders = {});

    lifted::Expression read_expression(const Node& node) const;
    lifted::Atom read_fact(const Node& node) const;
    // Reads a fact that can be set. Throws for a derived fact.
    lifted::Atom read_basic_fact(const Node& node) const;
    lifted::Atom read_fluent(const Node& node) const;
    Time read_time(const Node& node) const;

    // Returns whether the list begins with this PDDL keyword, and not with a predicate of the same name.
    bool is_form(const Node& node, std::string_view keyword) const;
    // Counts a (preference [NAME] CONDITION), and returns its condition.
    const Node& open_preference(const Node& node);

private:
    lifted::Condition read_formula(const Node& node, bool positive);
    lifted::Condition read_connective(const Node& node, bool positive);
    void read_terms(const Node& node, lifted::Expression& terms) const;
    lifted::Condition read_comparison(const Node& node, Comparator comparator, bool positive) const;
    lifted::Atom read_atom(const Node& node, const Named<SymbolId, Symbol>& symbols, std::string_view kind) const;
    lifted::Argument read_argument(const Node& node) const;
    bool is_object(const Node& node) const;

    const Syntax& syntax_;
    const Domain& domain_;
    ObjectFinder find_object_;
    Place place_;
    std::size_t& preference_count_;
    std::vector<std::pair<std::string, std::uint32_t>> variables_;  // Names and slots in scope, innermost last.
    std::uint32_t slot_count_ = 0;
};

// Returns a reader for a part of the domain. It adds each undeclared constant, which the problem must then declare.
FormulaReader domain_formulas(const Syntax& syntax, Domain& domain, std::span<const Parameter> parameters,
                              bool is_durative = false);

}  // namespace leeway::pddl
