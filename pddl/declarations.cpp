#include "leeway/pddl/declarations.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "leeway/support/sorting.h"

namespace leeway::pddl {
namespace {

std::vector<Node> read_type(const Syntax& syntax, const Node& node) {
    std::vector<Node> types{node};
    if (node.head() == "either" && node.size > 1) {
        types.assign(node.items_from(1).begin(), node.items_from(1).end());
    }
    for (const Node& type : types) {
        syntax.expect_name(type, "a type, or (either TYPE...)");
    }
    return types;
}

std::vector<TypeId> resolve_types(const Syntax& syntax, const Domain& domain, const TypedName& entry) {
    std::vector<TypeId> types;
    for (const Node& type : entry.types) {
        types.push_back(domain.types.find(type.word));
        if (!types.back().valid()) {
            syntax.fail(type, domain.types.unknown("type", type.word));
        }
    }
    return types.empty() ? std::vector{model::any_type} : types;
}

}  // namespace

std::string_view read_definition_name(const Syntax& syntax, std::string_view kind) {
    const Node& root = syntax.root();
    const Node& header = root.size > 1 ? root[1] : root;
    if (header.head() != kind && (header.head() == "domain" || header.head() == "problem")) {
        syntax.fail(header,
                    fmt::format("this is a {}, where a {} belongs; the files go in the order DOMAIN PROBLEM PLAN",
                                header.head(), kind));
    }
    if (header.head() != kind || header.size != 2) {
        syntax.fail(header, fmt::format("expected ({} NAME)", kind));
    }
    return syntax.expect_name(header[1], fmt::format("the {}", kind));
}

std::vector<const Node*> read_sections(const Syntax& syntax, std::span<const std::string_view> keywords) {
    const auto rank = [&](const Node* section) { return std::ranges::find(keywords, section->head()); };
    std::vector<const Node*> sections;
    for (const Node& section : syntax.root().items_from(2)) {
        if (!section.head().starts_with(':')) {
            syntax.fail(section, "expected a section, (:KEYWORD ...); is there a ')' too many before this?");
        }
        if (section.head() == ":axiom") {
            syntax.refuse(section, "axioms of PDDL 1 (:axiom); write them as :derived");
        } else if (section.head() == ":process" || section.head() == ":event") {
            syntax.refuse(section, fmt::format("processes and events of PDDL+ ({})", section.head()));
        } else if (rank(&section) == keywords.end()) {
            syntax.fail(section[0],
                        fmt::format("unknown section '{}'{}", section.head(), suggestion(section.head(), keywords)));
        }
        sections.push_back(&section);
    }
    stable_sort_by(sections, [&](const Node* section) { return rank(section) - keywords.begin(); });
    return sections;
}

void check_requirements(const Syntax& syntax, const Node& section) {
    for (const Node& requirement : section.items_from(1)) {
        if (requirement.is_list()) {
            syntax.fail(requirement, "expected a requirement, such as :typing");
        }
    }
}

std::vector<TypedName> read_typed_list(const Syntax& syntax, std::span<const Node> items) {
    std::vector<TypedName> entries;
    std::size_t first_untyped = 0;
    for (std::size_t at = 0; at < items.size(); ++at) {
        if (!items[at].word.starts_with('-')) {
            entries.push_back({.name = &items[at]});
            continue;
        }
        Node type = items[at];
        type.word.remove_prefix(1);  // "?t -truck" is common.
        if (type.word.empty()) {
            if (at + 1 == items.size()) {
                syntax.fail(items[at], "expected a type after '-'");
            }
            type = items[++at];
        }
        const std::vector<Node> types = read_type(syntax, type);
        for (; first_untyped < entries.size(); ++first_untyped) {
            entries[first_untyped].types = types;
        }
    }
    return entries;
}

std::vector<Parameter> read_parameters(const Syntax& syntax, const Domain& domain, std::span<const Node> items) {
    std::vector<Parameter> parameters;
    for (const TypedName& entry : read_typed_list(syntax, items)) {
        if (!entry.name->word.starts_with('?')) {
            syntax.fail(*entry.name, "expected a parameter, such as ?x");
        }
        parameters.push_back({std::string(entry.name->word), resolve_types(syntax, domain, entry)});
    }
    return parameters;
}

std::vector<Parameter> read_distinct_parameters(const Syntax& syntax, const Domain& domain,
                                                std::span<const Node> items) {
    std::set<std::string_view> names;
    for (const Node& item : items) {
        if (item.word.starts_with('?') && !names.insert(item.word).second) {
            syntax.fail(item, fmt::format("the parameter {} is declared twice", item.word));
        }
    }
    return read_parameters(syntax, domain, items);
}

void read_objects(const Syntax& syntax, const Domain& domain, std::span<const Node> items, Objects& objects,
                  std::vector<std::string>& notices) {
    std::set<std::string_view> unknown_types;
    for (const TypedName& entry : read_typed_list(syntax, items)) {
        // An object that is declared twice has both types.
        Object& object = objects[objects.find_or_add(syntax.expect_name(*entry.name, "an object"))];
        if (entry.types.empty()) {
            object.types.push_back(model::any_type);
        }
        for (const Node& name : entry.types) {
            const TypeId type = domain.types.find(name.word);
            object.types.push_back(type.valid() ? type : model::any_type);
            if (type.valid()) {
                continue;
            }
            object.unknown_type = name.word;
            if (unknown_types.insert(name.word).second) {
                check_undeclared_type(syntax, domain, name, unknown_types.size());
                notices.push_back(printable(fmt::format("{}: the domain has no type '{}'; taking it as 'object'",
                                                        syntax.position(name), name.word)));
            }
        }
    }
}

void check_undeclared_type(const Syntax& syntax, const Domain& domain, const Node& type, std::size_t count) {
    constexpr std::size_t max_count = 100;  // Each costs a notice, and a pass over the declared types.
    const auto is_meant = [&](TypeId known) { return is_misspelling(type.word, domain.types[known].name); };
    if (count > max_count || std::ranges::any_of(domain.types.ids().to_vector(), is_meant)) {
        syntax.fail(type, domain.types.unknown("type", type.word));
    }
}

}  // namespace leeway::pddl
