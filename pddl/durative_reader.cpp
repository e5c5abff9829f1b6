#include "leeway/pddl/durative_reader.h"

#include <algorithm>

namespace leeway::pddl {
namespace {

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

}  // namespace

void read_durative_body(const Syntax& syntax, FormulaReader& formulas, const DurativeBody& body,
                        lifted::Schema& action) {
    DurativeReader reader(syntax, formulas, action);
    reader.read_duration(body.duration, action.start);
    reader.read_conditions(body.condition, {}, true, [&](const Timed& timed, lifted::Condition condition) {
        reader.add_condition(timed, std::move(condition));
    });
    reader.read_effects(body.effect, {});
}

}  // namespace leeway::pddl
