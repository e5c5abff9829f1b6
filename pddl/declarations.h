#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "leeway/pddl/model.h"
#include "leeway/pddl/syntax.h"

// What the readers of domains and problems share: the outer form, and lists of typed names.
namespace leeway::pddl {

// The NAME of (define (KIND NAME) ...).
std::string_view read_definition_name(const Syntax& syntax, std::string_view kind);

// The sections of the definition, sorted into the order of `keywords`, so that a file may have them in any order.
std::vector<const Node*> read_sections(const Syntax& syntax, std::span<const std::string_view> keywords);

// Only the form is checked: a construct is accepted or refused where it is used.
void check_requirements(const Syntax& syntax, const Node& section);

struct TypedName {
    const Node* name = nullptr;
    std::vector<Node> types;  // None if untyped, several for `either`.
};

// "a b - t c - (either u v) d"
std::vector<TypedName> read_typed_list(const Syntax& syntax, std::span<const Node> items);

std::vector<Parameter> read_parameters(const Syntax& syntax, const Domain& domain, std::span<const Node> items);

// Likewise, where a name may not come twice.
std::vector<Parameter> read_distinct_parameters(const Syntax& syntax, const Domain& domain,
                                                std::span<const Node> items);

// The constant that a domain names. One that it has not declared is left for the problem to declare.
ObjectId find_or_borrow_constant(const Node& node, Domain& domain);

void read_objects(const Syntax& syntax, const Domain& domain, std::span<const Node> items,
                  Named<ObjectId, Object>& objects);

}  // namespace leeway::pddl
