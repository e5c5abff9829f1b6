#include "leeway/pddl/action_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "leeway/pddl/declarations.h"
#include "leeway/pddl/formula_reader.h"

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

// Calls `visit` on each conjunct of nested `and`s.
template <class Visit>
void for_each_conjunct(const Node& node, const Visit& visit) {
    if (node.head() != "and" && !(node.is_list() && node.size == 0)) {
        visit(node);
        return;
    }
    for (const Node& part : node.items_from(1)) {
        for_each_conjunct(part, visit);
    }
}

bool has_time(const Node& node, std::string_view preposition, std::string_view time) {
    return node.head() == preposition && node.size == 3 && node[1].word == time;
}

class DurativeReader {
public:
    DurativeReader(const Syntax& syntax, const FormulaReader& formulas, Action& action)
        : syntax_(syntax), formulas_(formulas), action_(action) {}

    void read_duration(const Node& node, lifted::Event& event) {
        for_each_conjunct(node, [&](const Node& part) {
            if (lifted::Event* timed = event_of(part)) {
                read_duration(part[2], *timed);
                return;
            }
            const std::optional<Comparator> comparator = comparator_named(part.head());
            if (!comparator || part.size != 3 || (part[1].word == "?duration") == (part[2].word == "?duration")) {
                syntax_.fail(part, "expected (= ?duration VALUE), or the like with <= or >=");
            }
            const bool in_order = part[1].word == "?duration";
            lifted::Expression value = formulas_.read_expression(part[in_order ? 2 : 1]);
            if (std::ranges::find(value, Operation::duration, &lifted::Term::operation) != value.end()) {
                syntax_.fail(part, "a duration cannot be defined by itself");
            }
            event.duration_bounds.push_back({in_order ? *comparator : mirrored(*comparator), std::move(value)});
        });
    }

    void read_conditions(const Node& node) {
        for_each_conjunct(node, [&](const Node& part) {
            if (lifted::Event* event = event_of(part)) {
                formulas_.read_condition(part[2], event->conditions);
            } else if (has_time(part, "over", "all")) {
                formulas_.read_condition(part[2], action_.invariants);
            } else {
                fail_untimed(part, "expected (at start CONDITION), (over all CONDITION) or (at end CONDITION)");
            }
        });
    }

    void read_effects(const Node& node) {
        for_each_conjunct(node, [&](const Node& part) {
            if (lifted::Event* event = event_of(part)) {
                formulas_.read_effect(part[2], event->effects);
                return;
            }
            if (numeric_change_named(part.head()) && part.size == 3) {
                formulas_.read_expression(part[2]);  // Names #t, if that is why there is no time.
            }
            fail_untimed(part, "expected (at start EFFECT) or (at end EFFECT)");
        });
    }

private:
    lifted::Event* event_of(const Node& node) {
        if (has_time(node, "at", "start")) {
            return &action_.start;
        }
        return has_time(node, "at", "end") ? &action_.end : nullptr;
    }

    [[noreturn]] void fail_untimed(const Node& node, std::string_view expectation) const {
        formulas_.refuse_unsupported(node);
        const bool has_offset = node.size > 2 && (node[1].is_list() || (node.size == 4 && node[3].is_list()));
        if ((node.head() == "at" || node.head() == "over") && has_offset) {
            syntax_.refuse(node, "times inside an action, such as (at (+ start 2) ...)");
        }
        syntax_.fail(node, expectation);
    }

    const Syntax& syntax_;
    const FormulaReader& formulas_;
    Action& action_;
};

ObjectId find_or_borrow_constant(const Syntax& syntax, const Node& node, Domain& domain) {
    if (const ObjectId known = domain.constants.find(node.word); known.valid()) {
        return known;
    }
    std::string error = fmt::format("{}: {}", syntax.position(node), domain.constants.unknown("constant", node.word));
    domain.borrowed_objects.push_back({domain.constants.find_or_add(node.word), std::move(error)});
    return domain.borrowed_objects.back().object;
}

std::vector<Parameter> read_distinct_parameters(const Syntax& syntax, const Domain& domain, const Node& list) {
    std::vector<Parameter> parameters = read_parameters(syntax, domain, list.items_from(0));
    std::map<std::string_view, int> uses;
    for (const Node& item : list.items_from(0)) {
        if (item.word.starts_with('?') && ++uses[item.word] > 1) {
            syntax.fail(item, fmt::format("the parameter {} is declared twice", item.word));
        }
    }
    return parameters;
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

    action.parameters = read_distinct_parameters(syntax, domain, field(":parameters"));
    const FormulaReader formulas(
        syntax, domain, [&](const Node& node) { return find_or_borrow_constant(syntax, node, domain); },
        action.durative ? FormulaReader::Place::durative_action : FormulaReader::Place::plain, action.parameters);
    if (!action.durative) {
        formulas.read_condition(field(":precondition"), action.end.conditions);
        formulas.read_effect(field(":effect"), action.end.effects);
        return;
    }
    if (!fields.contains(":duration")) {
        syntax.fail(section, fmt::format("the durative action '{}' has no :duration", name));
    }
    DurativeReader reader(syntax, formulas, action);
    reader.read_duration(field(":duration"), action.start);
    reader.read_conditions(field(":condition"));
    reader.read_effects(field(":effect"));
}

}  // namespace leeway::pddl
