#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "leeway/pddl/model.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {

// Reads the conditions, effects and expressions of one action, or of a problem.
class FormulaReader {
public:
    // Decides which of ?duration and total-time have a meaning.
    enum class Place : std::uint8_t { plain, durative_action, metric };
    // Gives the object that a word names, or throws.
    using ObjectFinder = std::function<ObjectId(const Node&)>;

    FormulaReader(const Syntax& syntax, const Domain& domain, ObjectFinder find_object, Place place,
                  std::span<const Parameter> parameters = {});

    // These two append the conjuncts of `node`.
    void read_condition(const Node& node, std::vector<lifted::Condition>& conditions, bool positive = true) const;
    void read_effect(const Node& node, std::vector<lifted::Effect>& effects) const;

    lifted::Expression read_expression(const Node& node) const;
    lifted::Atom read_fact(const Node& node) const;
    lifted::Atom read_fluent(const Node& node) const;

    // Throws, naming the construct, if `node` is PDDL that Leeway does not take.
    void refuse_unsupported(const Node& node) const;

private:
    void read_terms(const Node& node, lifted::Expression& terms) const;
    lifted::Condition read_comparison(const Node& node, Comparator comparator, bool positive) const;
    lifted::Atom read_atom(const Node& node, const Named<SymbolId, Symbol>& symbols, std::string_view kind) const;
    lifted::Argument read_argument(const Node& node) const;
    bool is_object(const Node& node) const;

    const Syntax& syntax_;
    const Domain& domain_;
    ObjectFinder find_object_;
    Place place_;
    std::span<const Parameter> parameters_;
};

}  // namespace leeway::pddl
