#include "leeway/partialize/export.h"

#include <fmt/core.h>

#include <array>
#include <utility>

#include "leeway/model/describe.h"

namespace leeway::partialize {
namespace {

using LiteralId = Id<struct LiteralTag>;

// Appends a JSON list, with one item a line. A JSON tree would take many times the memory of a large plan.
template <class Items, class ToJson>
void append_list(std::string& text, std::string_view key, const Items& items, const ToJson& to_json) {
    text += fmt::format(",\n \"{}\": [", key);
    bool is_empty = true;
    for (const auto& item : items) {
        text += std::exchange(is_empty, false) ? "\n  " : ",\n  ";
        text += to_json(item);
    }
    text += is_empty ? "]" : "\n ]";
}

std::string json_timepoint(const model::Task& task, const OrderedPlan& plan, Timepoint timepoint) {
    if (plan.is_helper(timepoint)) {
        return fmt::format(R"({{"helper": {}}})", timepoint.index() - plan.origin.index());
    }
    if (task.is_timed(timepoint)) {
        return fmt::format(R"({{"timed": {}}})", task.literal_of(timepoint) + 1);
    }
    if (task.is_inner(timepoint)) {
        return fmt::format(R"({{"inner": {}}})", timepoint.index() - (2 * task.step_count()) + 1);
    }
    return fmt::format(R"({{"{}": {}}})", task.is_start(timepoint) ? "start" : "end",
                       model::step_of(timepoint).index() + 1);
}

std::string json_step(const model::Task& task, StepId step, model::Interval interval) {
    std::string arguments;
    for (const model::ObjectId argument : task.plan.arguments[step]) {
        arguments += (arguments.empty() ? "" : ", ") + json_quoted(task.objects[argument].name);
    }
    return fmt::format(R"({{"id": {}, "action": {}, "args": [{}], "duration": {}, "earliest_start": {}}})",
                       step.index() + 1, json_quoted(task.action(step).name), arguments, interval.duration.text(0),
                       interval.start.text(0));
}

std::string json_literal(const model::Task& task, std::size_t literal) {
    std::string text = fmt::format(R"({{"id": {}, "time": {})", literal + 1, task.literal_times[literal].text(0));
    for (const model::Effect& effect : task.effects[task.timed_event(literal)]) {
        const std::string value = model::is_numeric(effect.change)
                                      ? model::describe(task, effect.value)
                                      : fmt::format("{}", effect.change == model::Change::add);
        text += fmt::format(R"(, "fact": {}, "value": {})", json_quoted(model::describe(task, effect.target)), value);
    }
    return text + "}";
}

std::string dot_escaped(std::string_view text) {
    std::string escaped;
    for (const char c : text) {
        escaped += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
    }
    return escaped;
}

std::string dot_node(const model::Task& task, Timepoint timepoint) {
    return task.is_of_step(timepoint) ? fmt::format("step{}", task.owner(timepoint).index() + 1)
                                      : fmt::format("point{}", timepoint.index());
}

// Returns an ordering's arrow. The label names the two sides, unless the arrow goes from an end to a start.
std::string dot_edge(const model::Task& task, const Ordering& ordering) {
    const bool is_plain = !task.is_inner(ordering.before) && !task.is_inner(ordering.after) &&
                          !task.is_start(ordering.before) && !task.is_end(ordering.after);
    const auto side = [&](Timepoint timepoint) {
        constexpr std::array names{"start", "end", "inner point"};
        return names.at(task.is_inner(timepoint) ? 2 : timepoint.index() % 2);
    };
    const std::string sides =
        is_plain ? ""
                 : fmt::format("\\n({} before {})", task.is_of_step(ordering.before) ? side(ordering.before) : "this",
                               task.is_of_step(ordering.after) ? side(ordering.after) : "that");
    return fmt::format("  {} -> {} [label=\"{}{}\", style={}];\n", dot_node(task, ordering.before),
                       dot_node(task, ordering.after), dot_escaped(describe(task, ordering.reason)), sides,
                       ordering.reason.kind == Reason::Kind::causal_link ? "solid" : "dashed");
}

}  // namespace

std::string write_json(const model::Task& task, const OrderedPlan& plan, const model::Schedule& earliest) {
    std::string text =
        fmt::format("{{\"format\": \"leeway-ordered-plan\", \"version\": {}, \"domain\": {}, \"separation\": {}",
                    ordered_plan_version, json_quoted(task.domain.name), plan.separation.text(0));
    append_list(text, "steps", task.steps(), [&](StepId step) { return json_step(task, step, earliest[step]); });
    append_list(text, "timed_literals", IdRange<LiteralId>(task.literal_times.size()),
                [&](auto literal) { return json_literal(task, literal.index()); });
    constexpr std::array reasons{"causal_link", "threat", "resource",   "value", "kept",
                                 "offset",      "inside", "constraint", "given", "configured"};
    append_list(text, "orderings", plan.orderings, [&](const Ordering& ordering) {
        return fmt::format(
            R"({{"before": {}, "after": {}, "gap": {}, "reason": "{}", "on": {}}})",
            json_timepoint(task, plan, ordering.before), json_timepoint(task, plan, ordering.after),
            ordering.gap.text(0), reasons.at(static_cast<std::size_t>(ordering.reason.kind)),
            ordering.reason.variable.valid() ? json_quoted(model::describe(task, ordering.reason.variable)) : "\"\"");
    });
    return text + "}\n";
}

std::string write_dot(const model::Task& task, const OrderedPlan& plan, const model::Schedule& earliest) {
    std::string text =
        "digraph plan {\n"
        "  node [shape=box, style=rounded, fontname=Helvetica, fontsize=11];\n"
        "  edge [fontname=Helvetica, fontsize=9];\n";
    for (const StepId step : task.steps()) {
        text += fmt::format("  {} [label=\"{}\\n{} to {}\"];\n", dot_node(task, model::start_of(step)),
                            dot_escaped(model::describe(task, step)), earliest[step].start.text(),
                            earliest[step].end().text());
    }
    IdVector<Timepoint, bool> is_drawn(plan.timepoint_count);
    for (const Ordering& ordering : plan.orderings) {
        for (const Timepoint timepoint : {ordering.before, ordering.after}) {
            if (!is_drawn[timepoint] && plan.is_helper(timepoint)) {
                text += fmt::format("  {} [shape=point];\n", dot_node(task, timepoint));
            } else if (!is_drawn[timepoint] && task.is_timed(timepoint)) {
                text += fmt::format("  {} [shape=ellipse, label=\"{}\"];\n", dot_node(task, timepoint),
                                    dot_escaped(model::describe(task, timepoint)));
            }
            is_drawn[timepoint] = true;
        }
        text +=
            ordering.is_precedence() && ordering.reason.kind != Reason::Kind::inside ? dot_edge(task, ordering) : "";
    }
    return text + "}\n";
}

}  // namespace leeway::partialize
