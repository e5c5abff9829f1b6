#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "leeway/pddl/model.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {

// Reads the conditions, effects and expressions of one action, rule or problem.
class FormulaReader {
public:
    // Decides which of ?duration and total-time have a meaning.
    enum class Place : std::uint8_t { plain, durative_action, metric };
    // Gives the object that a word names, or throws.
    using ObjectFinder = std::function<ObjectId(const Node&)>;

    // The variables of a quantifier, which can be used for as long as this lives.
    class Scope {
    public:
        Scope(FormulaReader& reader, const Node& quantifier);
        Scope(const Scope&) = delete;
        Scope& operator=(const Scope&) = delete;
        ~Scope() { reader_.variables_.resize(reader_.variables_.size() - binders_.size()); }

        // Those of the enclosing quantifiers, and then its own.
        std::vector<lifted::Binder> inside(std::vector<lifted::Binder> outer) const;

    private:
        FormulaReader& reader_;
        std::vector<lifted::Binder> binders_;
    };

    // Preferences are read, counted and dropped.
    FormulaReader(const Syntax& syntax, const Domain& domain, ObjectFinder find_object, Place place,
                  std::size_t& preference_count, std::span<const Parameter> parameters = {});

    // These three append the conjuncts of `node`.
    void read_condition(const Node& node, std::vector<lifted::Condition>& conditions);
    void read_effect(const Node& node, const lifted::Context& context, std::vector<lifted::Effect>& effects);
    void read_constraint(const Node& node, std::vector<lifted::Constraint>& constraints,
                         const std::vector<lifted::Binder>& binders = {});

    lifted::Expression read_expression(const Node& node) const;
    lifted::Atom read_fact(const Node& node) const;
    // One that can be set: not a derived one.
    lifted::Atom read_basic_fact(const Node& node) const;
    lifted::Atom read_fluent(const Node& node) const;
    Time read_time(const Node& node) const;

    // Whether the list begins with this word of PDDL, and not with a predicate of that name.
    bool is_form(const Node& node, std::string_view keyword) const;
    // The condition of a (preference [NAME] CONDITION).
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
    std::vector<std::pair<std::string, std::uint32_t>> variables_;  // With their slots; the innermost last.
    std::uint32_t slot_count_ = 0;
};

}  // namespace leeway::pddl
