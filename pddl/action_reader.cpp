#include "leeway/pddl/action_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <utility>

#include "leeway/pddl/declarations.h"
#include "leeway/pddl/formula_reader.h"

namespace leeway::pddl {
namespace {

using namespace std::string_view_literals;

constexpr Offset at_start{false};
constexpr Offset at_end{true};

// A condition or effect (`body`) with the interval in which it applies. For `at`, `from` equals `to`.
struct Timed {
    Offset from;
    Offset to;
    const Node* body = nullptr;

    bool is_point() const { return from == to; }
    bool is_whole_action() const { return from == at_start && to == at_end; }
};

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

// Splits the body of a durative action by time: start, end, throughout, and the points and intervals inside it (Do and
// Kambhampati, section 2.1), which are written (at (+ start 2) ...) and (over start (- end 1) ...).
class DurativeReader {
public:
    DurativeReader(const Syntax& syntax, FormulaReader& formulas, lifted::Schema& action)
        : syntax_(syntax), formulas_(formulas), action_(action) {}

    void read_duration(const Node& node, lifted::Event& event) {
        for_each_conjunct(node, [&](const Node& part) {
            if (const std::optional<Timed> timed = read_timed(part);
                timed && timed->is_point() && timed->from.amount == Time()) {
                read_duration(*timed->body, event_at(timed->from));
                return;
            }
            const std::optional<Comparator> comparator = model::comparator_named(part.head());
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

    // Calls `take(timed, condition)` for each timed part.
    template <class Take>
    void read_conditions(const Node& node, const std::vector<lifted::Binder>& binders, bool is_wanted,
                         const Take& take) {
        for_each_conjunct(node, [&](const Node& part) {
            if (formulas_.is_form(part, "forall")) {
                const FormulaReader::Scope scope(formulas_, part);
                read_conditions(part[2], scope.inside(binders), is_wanted, take);
            } else if (formulas_.is_form(part, "preference")) {
                read_conditions(formulas_.open_preference(part), binders, false, take);
            } else if (const std::optional<Timed> timed = read_timed(part)) {
                lifted::Condition condition{.kind = lifted::Condition::Kind::all_of, .binders = binders};
                formulas_.read_condition(*timed->body, condition.parts);
                if (is_wanted) {
                    take(*timed, std::move(condition));
                }
            } else {
                syntax_.fail(part, "expected (at start CONDITION), (over all CONDITION) or (at end CONDITION)");
            }
        });
    }

    void add_condition(const Timed& timed, lifted::Condition condition) {
        if (timed.is_point()) {
            event_at(timed.from).conditions.push_back(std::move(condition));
        } else {
            (timed.is_whole_action() ? action_.invariants : part_for(timed).invariants).push_back(std::move(condition));
        }
    }

    // Reads timed and continuous effects. `context.when` holds the conditions that are checked at the action's end.
    void read_effects(const Node& node, const lifted::Context& context) {
        for_each_conjunct(node, [&](const Node& part) {
            const std::optional<Change> change = model::numeric_change_named(part.head());
            if (formulas_.is_form(part, "forall")) {
                const FormulaReader::Scope scope(formulas_, part);
                lifted::Context inner = context;
                inner.binders = scope.inside(context.binders);
                read_effects(part[2], inner);
            } else if (formulas_.is_form(part, "when")) {
                syntax_.expect_list(part, 3, "(when CONDITION EFFECT)");
                read_effects(part[2], with_trigger(context, part[1]));
            } else if (const std::optional<Timed> timed = read_timed(part); timed && timed->is_point()) {
                formulas_.read_effect(*timed->body, context_at(timed->from, context, part),
                                      event_at(timed->from).effects);
            } else if ((change == Change::increase || change == Change::decrease) && part.size == 3) {
                require_known_at_start(context, part);
                lifted::Atom target = formulas_.read_fluent(part[1]);
                action_.flows.push_back({*change, std::move(target), read_rate(part[2], part), context, part.offset});
            } else {
                syntax_.fail(part, "expected (at start EFFECT) or (at end EFFECT)");
            }
        });
    }

private:
    std::optional<Timed> read_timed(const Node& node) const {
        if (node.head() == "at" && node.size == 3 && node[2].is_list()) {
            const Offset offset = read_offset(node[1]);
            return Timed{offset, offset, &node[2]};
        }
        if (node.head() == "over" && node.size == 3 && node[1].word == "all") {
            return Timed{at_start, at_end, &node[2]};
        }
        if (node.head() != "over" || node.size != 4 || !node[3].is_list()) {
            return std::nullopt;
        }
        const Timed timed{read_offset(node[1]), read_offset(node[2]), &node[3]};
        const bool is_backwards =
            timed.from.from_end ? timed.from.amount <= timed.to.amount : timed.from.amount >= timed.to.amount;
        if (timed.from.from_end == timed.to.from_end ? is_backwards : timed.from.from_end) {
            syntax_.fail(node, "this stretch does not end after it begins");
        }
        return timed;
    }

    Offset read_offset(const Node& node) const {
        if (node.word == "start" || node.word == "end") {
            return {node.word == "end"};
        }
        if (node.size != 3 ||
            !((node.head() == "+" && node[1].word == "start") || (node.head() == "-" && node[1].word == "end"))) {
            syntax_.fail(node, "expected start, end, (+ start NUMBER) or (- end NUMBER)");
        }
        return {node.head() == "-", formulas_.read_time(node[2])};
    }

    lifted::Event& event_at(Offset offset) {
        if (offset.amount == Time()) {
            return offset.from_end ? action_.end : action_.start;
        }
        return part_for({offset, offset}).event;
    }

    lifted::Part& part_for(const Timed& timed) {
        const auto known = std::ranges::find_if(
            action_.parts, [&](const lifted::Part& part) { return part.from == timed.from && part.to == timed.to; });
        return known != action_.parts.end() ? *known : action_.parts.emplace_back(lifted::Part{timed.from, timed.to});
    }

    lifted::Context with_trigger(lifted::Context context, const Node& trigger) {
        read_conditions(trigger, {}, true, [&](const Timed& timed, lifted::Condition condition) {
            if (timed.is_whole_action()) {
                context.when_throughout.push_back(std::move(condition));
            } else if (timed.is_point() && timed.from.amount == Time()) {
                (timed.from.from_end ? context.when : context.when_started).push_back(std::move(condition));
            } else {
                syntax_.refuse(trigger, "a 'when' whose condition lies inside the action");
            }
        });
        return context;
    }

    void require_known_at_start(const lifted::Context& context, const Node& effect) const {
        if (!context.when.empty() || !context.when_throughout.empty()) {
            syntax_.fail(effect, "this effect comes before the condition of its 'when' is known");
        }
    }

    lifted::Context context_at(Offset offset, lifted::Context context, const Node& effect) const {
        if (offset != at_end) {
            require_known_at_start(context, effect);
        }
        if (offset == at_start) {
            std::swap(context.when, context.when_started);
        }
        return context;
    }

    // Returns the rate of a continuous effect: `value` with its single factor #t replaced by 1.
    lifted::Expression read_rate(const Node& value, const Node& effect) const {
        const auto has_time = [](const Node& node, const auto& recurse) -> bool {
            return node.word == "#t" ||
                   std::ranges::any_of(node.items_from(0), [&](const Node& item) { return recurse(item, recurse); });
        };
        const auto is_timed = [&](const Node& node) { return has_time(node, has_time); };
        if (!is_timed(value)) {
            syntax_.fail(effect, "expected (at start EFFECT) or (at end EFFECT), or a rate with #t");
        }
        if (value.word == "#t") {
            return {{.number = 1}};
        }
        const bool is_quotient = value.head() == "/" && value.size == 3 && !is_timed(value[2]);
        if (!is_quotient && (value.head() != "*" || std::ranges::count_if(value.items_from(1), is_timed) != 1)) {
            syntax_.refuse(value, "non-linear continuous change; write (* #t RATE)");
        }
        lifted::Expression rate{
            {.operation = is_quotient ? Operation::divide : Operation::multiply, .operand_count = value.size - 1}};
        for (const Node& factor : value.items_from(1)) {
            const lifted::Expression terms =
                is_timed(factor) ? read_rate(factor, effect) : formulas_.read_expression(factor);
            rate.insert(rate.end(), terms.begin(), terms.end());
        }
        return rate;
    }

    const Syntax& syntax_;
    FormulaReader& formulas_;
    lifted::Schema& action_;
};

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
    FormulaReader formulas = domain_formulas(syntax, domain, action.parameters, action.durative);
    lifted::Schema schema;
    if (!action.durative) {
        formulas.read_condition(field(":precondition"), schema.end.conditions);
        formulas.read_effect(field(":effect"), {}, schema.end.effects);
    } else if (fields.contains(":duration")) {
        DurativeReader reader(syntax, formulas, schema);
        reader.read_duration(field(":duration"), schema.start);
        reader.read_conditions(field(":condition"), {}, true, std::bind_front(&DurativeReader::add_condition, &reader));
        reader.read_effects(field(":effect"), {});
    } else {
        syntax.fail(section, fmt::format("the durative action '{}' has no :duration", name));
    }
    action.facts = summarize(schema, domain.predicates);
    domain.schemas.add(std::move(schema));
}

}  // namespace leeway::pddl
