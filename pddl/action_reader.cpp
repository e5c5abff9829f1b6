#include "leeway/pddl/action_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>

#include "leeway/pddl/declarations.h"
#include "leeway/pddl/durative_reader.h"

namespace leeway::pddl {
namespace {

using namespace std::string_view_literals;
using Fields = std::map<std::string_view, const Node*>;

constexpr std::array instantaneous_fields{":parameters"sv, ":precondition"sv, ":effect"sv};
constexpr std::array durative_fields{":parameters"sv, ":duration"sv, ":condition"sv, ":effect"sv};

Fields read_fields(const Syntax& syntax, const Node& section, std::span<const std::string_view> keywords) {
    Fields fields;
    for (std::size_t at = 2; at < section.size; at += 2) {
        const Node& key = section[at];
        if (!key.word.starts_with(':')) {
            syntax.fail(key, "expected a keyword, such as :effect; are the parentheses before this balanced?");
        }
        if (std::ranges::find(keywords, key.word) == keywords.end()) {
            syntax.fail(key,
                        fmt::format("{} takes no '{}'{}", section.head(), key.word, suggestion(key.word, keywords)));
        }
        if (at + 1 == section.size || !section[at + 1].is_list()) {
            syntax.fail(key, fmt::format("expected a list after {}", key.word));
        }
        if (!fields.emplace(key.word, &section[at + 1]).second) {
            syntax.fail(key, fmt::format("{} is given twice", key.word));
        }
    }
    return fields;
}

void note_needed(const std::vector<lifted::Condition>& conditions, ActionFacts& facts) {
    using Kind = lifted::Condition::Kind;
    for (const lifted::Condition& condition : conditions) {
        if (condition.kind == Kind::fact && condition.positive) {
            facts.needed.push_back(condition.atom);
        } else if (condition.kind == Kind::all_of && condition.binders.empty()) {
            note_needed(condition.parts, facts);
        }
    }
}

// Returns the facts that the schema needs and changes, and marks the predicates that it changes.
ActionFacts summarize(const lifted::Schema& schema, Named<SymbolId, Symbol>& predicates) {
    ActionFacts facts;
    const auto note = [&](const lifted::Event& event) {
        note_needed(event.conditions, facts);
        for (const lifted::Effect& effect : event.effects) {
            if (is_numeric(effect.change)) {
                continue;
            }
            predicates[effect.target.symbol].is_changed_by_actions = true;
            if (effect.context.binders.empty()) {
                (effect.change == Change::add ? facts.added : facts.removed).push_back(effect.target);
            }
        }
    };
    note(schema.start);
    note_needed(schema.invariants, facts);
    for (const lifted::Part& part : schema.parts) {
        note(part.event);
        note_needed(part.invariants, facts);
    }
    note(schema.end);
    return facts;
}

}  // namespace

void read_action(const Syntax& syntax, const Node& section, Domain& domain) {
    const std::string_view name = syntax.expect_name(section.size > 1 ? section[1] : section, "the action");
    if (domain.actions.find(name).valid()) {
        syntax.fail(section[1], fmt::format("the action '{}' is defined twice", name));
    }
    Action& action = domain.actions[domain.actions.find_or_add(name)];
    action.durative = section.head() == ":durative-action";
    const Fields fields = action.durative ? read_fields(syntax, section, durative_fields)
                                          : read_fields(syntax, section, instantaneous_fields);
    const Node empty_list;
    const auto field = [&](std::string_view key) -> const Node& {
        return fields.contains(key) ? *fields.at(key) : empty_list;
    };

    action.parameters = read_distinct_parameters(syntax, domain, field(":parameters").items_from(0));
    FormulaReader formulas(
        syntax, domain, [&](const Node& node) { return find_or_add_constant(node, domain); },
        action.durative ? FormulaReader::Place::durative_action : FormulaReader::Place::plain, domain.preference_count,
        action.parameters);
    lifted::Schema schema;
    if (!action.durative) {
        formulas.read_condition(field(":precondition"), schema.end.conditions);
        formulas.read_effect(field(":effect"), {}, schema.end.effects);
    } else if (fields.contains(":duration")) {
        read_durative_body(syntax, formulas, {field(":duration"), field(":condition"), field(":effect")}, schema);
    } else {
        syntax.fail(section, fmt::format("the durative action '{}' has no :duration", name));
    }
    action.facts = summarize(schema, domain.predicates);
    domain.schemas.add(std::move(schema));
}

}  // namespace leeway::pddl
