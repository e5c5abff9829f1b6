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

// Returns the sections with this keyword as text, one on each line.
std::string sections_of(const Syntax& syntax, std::string_view keyword) {
    std::string text;
    for (const Node& section : syntax.root().items_from(2)) {
        if (section.head() == keyword) {
            text += "  ";
            append_text(section, text);
            text += '\n';
        }
    }
    return text;
}

// Declares the objects from `first` on ahead of the problem's own, whose list may end with names that have no type.
std::string objects_text(const Syntax& syntax, const Task& task, std::size_t first) {
    constexpr std::string_view opening = "  (:objects";
    std::string added;
    for (std::size_t index = first; index < task.objects.size(); ++index) {
        const Object& object = task.objects[ObjectId(index)];
        for (const TypeId type : object.types) {
            added += " " + object.name + (task.domain.types.size() > 1 ? " - " + task.domain.types[type].name : "");
        }
    }
    std::string text = sections_of(syntax, ":objects");
    if (added.empty()) {
        return text;
    }
    return text.empty() ? std::string(opening) + added + ")\n" : text.insert(opening.size(), added);
}

// Formats a number with no exponent, because planners cannot read exponents.
std::string number_text(double value) {
    std::string text = fmt::format("{:.10f}", value);
    text.erase(text.find_last_not_of('0') + 1);
    return text.ends_with('.') ? text.substr(0, text.size() - 1) : text;
}

std::string constraints_text(const Task& task, Time now) {
    std::string text;
    for (Constraint constraint : task.constraints) {
        for (Time& time : constraint.times) {
            time = constraint.modality == Modality::always_within ? time : std::max(time - now, Time());
        }
        text += "\n    " + describe(task, constraint, std::string::npos);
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
            if (is_stated && !task_.variables.is_latch(variable) && !task_.is_derived(variable)) {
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

std::string write_problem(const ProblemText& problem, const Task& remainder, const Schedule& schedule,
                          std::span<const StepId> under_way, Time now, std::span<const std::string> other_facts) {
    InitialState initial(remainder, schedule, now);
    initial.add_timed_literals();
    initial.add_effects_to_come(under_way);
    initial.withhold_invariants(under_way);
    const Syntax syntax(problem.source);
    std::string name;
    append_text(syntax.root()[1], name);
    return fmt::format(
        "; Time 0 here is time {} of the run.\n(define {}\n  (:domain {})\n{}{}{}{}{}{})\n", now.text(), name,
        remainder.domain.name, sections_of(syntax, ":requirements"),
        objects_text(syntax, remainder, problem.object_count), initial.text(other_facts),
        problem.goal != nullptr ? sections_of(Syntax(*problem.goal), ":goal") : sections_of(syntax, ":goal"),
        constraints_text(remainder, now), sections_of(syntax, ":metric"));
}

}  // namespace leeway::pddl
