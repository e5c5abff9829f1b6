#include "leeway/pddl/problem_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "leeway/model/describe.h"
#include "leeway/model/transition_model.h"
#include "leeway/model/validation.h"
#include "leeway/pddl/syntax.h"

namespace leeway::pddl {
namespace {

void append_text(const Node& node, std::string& text) {
    if (!node.is_list()) {
        text += node.word;
        return;
    }
    text += '(';
    for (const Node& item : node.items_from(0)) {
        text += &item == node.first_item ? "" : " ";
        append_text(item, text);
    }
    text += ')';
}

// Returns the wanted sections as text, one on each line.
template <class IsWanted>
std::string sections_of(const Syntax& syntax, const IsWanted& is_wanted) {
    std::string text;
    for (const Node& section : syntax.root().items_from(2)) {
        if (is_wanted(section.head())) {
            text += "  ";
            append_text(section, text);
            text += '\n';
        }
    }
    return text;
}

std::string opening_of(const Syntax& syntax) {
    std::string text = "(define ";
    append_text(syntax.root()[1], text);
    return text;
}

// Formats a number with no exponent, because planners cannot read exponents.
std::string number_text(double value) {
    std::string text = fmt::format("{:.10f}", value);
    text.erase(text.find_last_not_of('0') + 1);
    return text.ends_with('.') ? text.substr(0, text.size() - 1) : text;
}

// Returns the condition's full text. `describe` would abbreviate a long formula.
std::string condition_text(const Task& task, Condition condition) {
    if (!condition.is_formula()) {
        return describe(task, condition);
    }
    std::string text = condition.kind == Condition::Kind::all_of ? "(and" : "(or";
    for (const Condition part : task.formulas[condition.formula()]) {
        text += " " + condition_text(task, part);
    }
    return text + ")";
}

std::string constraints_text(const Task& task, Time now) {
    std::string text;
    for (const Constraint& constraint : task.constraints) {
        text += fmt::format("\n    ({}", name_of(constraint.modality));
        for (const Time time : std::span(constraint.times).first(time_count(constraint.modality))) {
            text +=
                ' ' + (constraint.modality == Modality::always_within ? time : std::max(time - now, Time())).text(0);
        }
        for (const Condition condition : std::span(constraint.conditions).first(condition_count(constraint.modality))) {
            text += ' ' + condition_text(task, condition);
        }
        text += ")";
    }
    return text.empty() ? "" : "  (:constraints (and" + text + "))\n";
}

class InitialState {
public:
    InitialState(const Task& task, const Schedule& schedule, Time now)
        : task_(task), schedule_(schedule), now_(now), values_(task.initial_values) {}

    void add_timed_literals() {
        for (std::size_t literal = 0; literal < task_.literal_times.size(); ++literal) {
            for (const Effect& effect : task_.effects[task_.timed_event(literal)]) {
                const bool is_fluent = is_numeric(effect.change);
                add_timed(task_.literal_times[literal], effect.target,
                          is_fluent ? task_.expressions[effect.value].front().number
                                    : static_cast<double>(effect.change == Change::add));
            }
        }
    }

    void add_effects_to_come(std::span<const StepId> steps) {
        model::TransitionModel model(task_);
        std::vector<std::pair<Time, EventId>> events;
        for (const StepId step : steps) {
            model.set_duration(step, schedule_[step].duration);
            model.apply(std::array{start_of(step)});
            task_.for_each_event_after_start(
                step, [&](EventId event) { events.emplace_back(time_of(task_, schedule_, event), event); });
        }
        std::ranges::sort(events);
        model.advance_to(now_);
        const model::State before = model.state();
        for (const auto& [time, event] : events) {
            model.advance_to(std::max(time, now_));
            for (const Effect& effect : task_.effects[event]) {
                if (time > now_ && !is_numeric(effect.change) && model.fires(event, effect)) {
                    add_timed(time, effect.target, static_cast<double>(effect.change == Change::add));
                }
            }
            model.apply(std::array{event});
            for (const Effect& effect : task_.effects[event]) {
                if (time <= now_ && !is_numeric(effect.change)) {
                    values_[effect.target] = model.state()[effect.target];
                }
            }
        }
        for (const Variable variable : task_.variables.ids()) {
            if (task_.variables.is_fluent(variable)) {
                const double change = model.state()[variable] - before[variable];
                values_[variable] = task_.is_flowing[variable] ? values_[variable] + change : model.state()[variable];
            }
        }
    }

    void withhold_invariants(std::span<const StepId> steps) {
        std::map<Variable, Time> needed_until;
        for (const StepId step : steps) {
            for (const Condition invariant : task_.invariants[step]) {
                if (const Variable fact = invariant.fact();
                    invariant.wanted() && values_[fact] != 0 && schedule_[step].end() > now_ &&
                    !has_timed_.contains(fact) &&
                    task_.domain.predicates[task_.variables.symbol(fact).id].is_changed_by_actions) {
                    needed_until[fact] = std::max(needed_until[fact], schedule_[step].end());
                }
            }
        }
        for (const auto& [fact, time] : needed_until) {
            values_[fact] = 0;
            add_timed(time, fact, 1);
        }
    }

    std::string text(std::span<const std::string> other_facts) const {
        std::string text = "  (:init";
        for (const Variable variable : task_.variables.ids()) {
            const bool is_stated =
                task_.variables.is_fluent(variable) ? !std::isnan(values_[variable]) : values_[variable] != 0;
            if (is_stated && task_.variables.symbol(variable).id.valid() && !task_.is_derived(variable)) {
                text += "\n    " + entry_text(variable, values_[variable]);
            }
        }
        std::ranges::for_each(other_facts, [&](const std::string& fact) { text += "\n    " + fact; });
        for (const auto& [when, value] : timed_) {
            text += fmt::format("\n    (at {} {})", when.first.text(0), entry_text(when.second, value));
        }
        return text + ")\n";
    }

private:
    // Adds a timed literal after time 0, since planners accept none at 0. An add wins over a delete at the same time.
    void add_timed(Time time, Variable variable, double value) {
        const auto [entry, is_new] =
            timed_.try_emplace({std::max(time - now_, model::default_tolerance), variable}, value);
        entry->second = std::max(entry->second, value);
        has_timed_.insert(variable);
    }

    std::string entry_text(Variable variable, double value) const {
        if (task_.variables.is_fluent(variable)) {
            return fmt::format("(= {} {})", describe(task_, variable), number_text(value));
        }
        return describe(task_, Condition::literal(variable, value != 0));
    }

    const Task& task_;
    const Schedule& schedule_;
    Time now_;
    IdVector<Variable, double> values_;
    std::map<std::pair<Time, Variable>, double> timed_;
    std::set<Variable> has_timed_;
};

}  // namespace

SourceText with_goal(const SourceText& problem, const std::string& goal) {
    const SourceText alone("the goal", "(define\n" + goal + "\n)", 0);
    const Syntax goal_syntax(alone);
    if (goal_syntax.stray_offset() || goal_syntax.root().size != 2 || !goal_syntax.root()[1].is_list()) {
        alone.fail(alone.text().find('\n') + 1, "expected one condition, such as (and (at truck depot) (open door))");
    }
    const bool is_section = goal_syntax.root()[1].head() == ":goal";
    const Syntax syntax(problem);
    return {
        alone.name(),
        fmt::format("{} {}\n{}\n{}\n{})\n", opening_of(syntax), is_section ? "" : "(:goal", goal, is_section ? "" : ")",
                    sections_of(syntax, [](std::string_view head) { return head != ":goal"; })),
        0};
}

std::string write_problem(const SourceText& problem, const Task& remainder, const Schedule& schedule,
                          std::span<const StepId> under_way, Time now, std::span<const std::string> other_facts) {
    InitialState initial(remainder, schedule, now);
    initial.add_timed_literals();
    initial.add_effects_to_come(under_way);
    initial.withhold_invariants(under_way);
    const Syntax syntax(problem);
    const auto section = [&](std::string_view keyword) {
        return sections_of(syntax, [&](std::string_view head) { return head == keyword; });
    };
    return fmt::format("; Time 0 here is time {} of the run.\n{}\n  (:domain {})\n{}{}{}{}{}{})\n", now.text(),
                       opening_of(syntax), remainder.domain.name, section(":requirements"), section(":objects"),
                       initial.text(other_facts), section(":goal"), constraints_text(remainder, now),
                       section(":metric"));
}

}  // namespace leeway::pddl
