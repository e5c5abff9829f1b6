#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/pddl/lifted.h"
#include "leeway/pddl/syntax.h"

// Shared parts of the domain and problem readers: the (define ...) form, and lists of typed names.
namespace leeway::pddl {

// Returns the NAME of (define (KIND NAME) ...).
std::string_view read_definition_name(const Syntax& syntax, std::string_view kind);

// Returns the definition's sections, sorted in the order of `keywords`, so that a file may have them in any order.
std::vector<const Node*> read_sections(const Syntax& syntax, std::span<const std::string_view> keywords);

// Checks only the syntax of :requirements. Each construct is accepted or refused where it is used.
void check_requirements(const Syntax& syntax, const Node& section);

struct TypedName {
    const Node* name = nullptr;
    std::vector<Node> types;  // Empty if the name is untyped. `either` gives several.
};

// Reads a list such as "a b - t c - (either u v) d".
std::vector<TypedName> read_typed_list(const Syntax& syntax, std::span<const Node> items);

std::vector<Parameter> read_parameters(const Syntax& syntax, const Domain& domain, std::span<const Node> items);

// Reads parameters, and throws if a name appears twice.
std::vector<Parameter> read_distinct_parameters(const Syntax& syntax, const Domain& domain,
                                                std::span<const Node> items);

// Reads typed objects. A type that the domain lacks is read as `object`, and adds a line to `notices`.
void read_objects(const Syntax& syntax, const Domain& domain, std::span<const Node> items, Objects& objects,
                  std::vector<std::string>& notices);

// Throws if `count`, the number of undeclared types in the file, is past a limit, or if this one looks like a
// misspelling. Accepting that as a new type would drop its objects from the quantifiers over the intended type.
void check_undeclared_type(const Syntax& syntax, const Domain& domain, const Node& type, std::size_t count);

}  // namespace leeway::pddl
