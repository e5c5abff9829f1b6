#include "leeway/pddl/grounding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "leeway/pddl/describe.h"
#include "leeway/pddl/domain_reader.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/pddl/problem_reader.h"

namespace leeway::pddl {
namespace {

class Grounder {
public:
    Grounder(Task& task, const std::string& problem_file) : task_(task), problem_file_(problem_file) {}

    void ground_step(StepId step) {
        const Action& action = task_.action(step);
        bindings_ = task_.plan.arguments[step];
        ground_event(action.start);
        ground_event(action.end);
        task_.invariants.add_row(ground_conditions(action.invariants));
    }

    void ground_problem(const Problem& problem) {
        ground_timed_literals(problem.timed_effects);
        task_.goal = ground_conditions(problem.goal);
        if (problem.metric) {
            task_.metric = ground_expression(problem.metric->value);
        }
        for (const lifted::InitialValue& fact : problem.initial_facts) {
            task_.initial_values[ground_atom(fact.variable, false)] = 1;
        }
        for (const lifted::InitialValue& entry : problem.initial_fluents) {
            const Variable fluent = ground_atom(entry.variable, true);
            if (const double known = task_.initial_values[fluent]; !std::isnan(known) && known != entry.value) {
                task_.notices.push_back(fmt::format("{}: {} is given two initial values; taking the last, {}",
                                                    problem_file_, describe(task_, fluent), entry.value));
            }
            task_.initial_values[fluent] = entry.value;
        }
    }

private:
    void ground_event(const lifted::Event& event) {
        task_.conditions.add_row(ground_conditions(event.conditions));
        for (const lifted::DurationBound& bound : event.duration_bounds) {
            task_.duration_bounds.push({bound.comparator, ground_expression(bound.value)});
        }
        task_.duration_bounds.close_row();
        for (const lifted::Effect& effect : event.effects) {
            const bool numeric = is_numeric(effect.change);
            const Variable target = ground_atom(effect.target, numeric);
            task_.effects.push({effect.change, target, numeric ? ground_expression(effect.value) : ExpressionId()});
        }
        task_.effects.close_row();
    }

    // Where one window closes just as the next opens, the fact stays true: deletes apply before adds.
    void ground_timed_literals(const std::vector<lifted::TimedEffect>& timed_effects) {
        std::vector<std::tuple<Time, Variable, Change>> literals;
        literals.reserve(timed_effects.size());
        for (const lifted::TimedEffect& timed : timed_effects) {
            literals.emplace_back(timed.time, ground_atom(timed.effect.target, false), timed.effect.change);
        }
        std::ranges::sort(literals);
        Variable previous;
        for (const auto& [time, fact, change] : literals) {
            if (fact != previous || time != task_.literal_times.back()) {
                task_.literal_times.push_back(time);
                task_.conditions.close_row();
                task_.duration_bounds.close_row();
                task_.effects.push({change, fact});
                task_.effects.close_row();
            }
            previous = fact;
        }
    }

    const std::vector<Condition>& ground_conditions(const std::vector<lifted::Condition>& conditions) {
        conditions_.clear();
        const auto add = [&](Condition::Kind kind, std::size_t index) {
            conditions_.push_back({kind, static_cast<std::uint32_t>(index)});
        };
        for (const lifted::Condition& condition : conditions) {
            if (condition.kind == lifted::Condition::Kind::fact) {
                add(condition.positive ? Condition::Kind::is_true : Condition::Kind::is_false,
                    ground_atom(condition.atom, false).index());
            } else if (condition.kind == lifted::Condition::Kind::comparison) {
                const ExpressionId left = ground_expression(condition.left);
                const ExpressionId right = ground_expression(condition.right);
                add(Condition::Kind::comparison, task_.comparisons.add({condition.comparator, left, right}).index());
            } else if (const ObjectId a = bound(condition.atom.arguments[0]), b = bound(condition.atom.arguments[1]);
                       (a == b) != condition.positive) {
                const std::string equality = fmt::format("(= {} {})", task_.objects[a].name, task_.objects[b].name);
                add(Condition::Kind::impossible, task_.impossibilities.size());
                task_.impossibilities.push_back(condition.positive ? equality : "(not " + equality + ")");
            }
        }
        return conditions_;
    }

    ExpressionId ground_expression(const lifted::Expression& expression) {
        for (const lifted::Term& term : expression) {
            const Variable fluent = term.operation == Operation::fluent ? ground_atom(term.fluent, true) : Variable();
            task_.expressions.push({term.operation, term.operand_count, fluent, term.number});
        }
        return task_.expressions.close_row();
    }

    Variable ground_atom(const lifted::Atom& atom, bool is_function) {
        arguments_.clear();
        for (const lifted::Argument& argument : atom.arguments) {
            arguments_.push_back(bound(argument));
        }
        const Variable variable = task_.variables.find_or_add({atom.symbol, is_function}, arguments_);
        if (variable.index() == task_.initial_values.size()) {
            task_.initial_values.add(is_function ? std::numeric_limits<double>::quiet_NaN() : 0);
        }
        return variable;
    }

    ObjectId bound(const lifted::Argument& argument) const {
        return argument.object.valid() ? argument.object : bindings_[argument.parameter];
    }

    Task& task_;
    const std::string& problem_file_;
    std::span<const ObjectId> bindings_;
    std::vector<ObjectId> arguments_;
    std::vector<Condition> conditions_;
};

Use use_of(Change change) {
    switch (change) {
        case Change::add:
            return Use::add;
        case Change::remove:
            return Use::remove;
        case Change::assign:
            return Use::assign;
        default:
            return Use::shift;
    }
}

void list_accesses(Task& task) {
    task.is_changed.resize(task.variables.size());
    for (const EventId event : task.events()) {
        for (const Effect& effect : task.effects[event]) {
            task.is_changed[effect.target] = true;
        }
    }
    std::vector<Access> accesses;
    IdVector<Variable, std::uint32_t> place(task.variables.size());  // In `accesses`, if it is there.
    const auto noting = [&](Use use) {
        return [&, use](Variable variable) {
            if (!task.is_changed[variable]) {
                return;
            }
            if (place[variable] >= accesses.size() || accesses[place[variable]].variable != variable) {
                place[variable] = static_cast<std::uint32_t>(accesses.size());
                accesses.push_back({variable});
            }
            accesses[place[variable]].uses.include({use});
        };
    };
    for (const EventId event : task.events()) {
        accesses.clear();
        for (const Condition condition : task.conditions[event]) {
            task.for_each_variable(condition, noting(Use::read));
        }
        task.for_each_input(event, noting(Use::read));
        for (const Effect& effect : task.effects[event]) {
            noting(use_of(effect.change))(effect.target);
        }
        if (!task.is_timed(event)) {
            for (const Condition invariant : task.invariants[step_of(event)]) {
                task.for_each_variable(invariant, noting(Use::bracket));
            }
        }
        task.accesses.add_row(accesses);
    }
}

}  // namespace

Task read_task(const SourceText& domain, const SourceText& problem, const SourceText& plan) {
    Task task{.domain = read_domain(domain)};
    Problem lifted_problem = read_problem(problem, task.domain);
    task.plan = read_plan(plan, task.domain, lifted_problem);
    task.objects = std::move(lifted_problem.objects);
    task.notices = task.plan.notices;
    if (!lifted_problem.domain_name.empty() && lifted_problem.domain_name != task.domain.name) {
        task.notices.push_back(fmt::format("{}: names the domain '{}', but is read with '{}'", problem.name(),
                                           lifted_problem.domain_name, task.domain.name));
    }
    Grounder grounder(task, problem.name());
    for (const StepId step : task.steps()) {
        grounder.ground_step(step);
    }
    grounder.ground_problem(lifted_problem);
    list_accesses(task);
    return task;
}

}  // namespace leeway::pddl
