#include "leeway/pddl/grounding.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>
#include <limits>
#include <memory>
#include <tuple>
#include <utility>

#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/pddl/counters.h"
#include "leeway/pddl/derivations.h"
#include "leeway/pddl/domain_reader.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/pddl/problem_reader.h"
#include "leeway/pddl/problem_writer.h"
#include "leeway/support/errors.h"

namespace leeway::pddl {
namespace {

using Statics = FormulaGrounder::Statics;

IdVector<SymbolId, bool> static_predicates(const Domain& domain, const Problem& problem, Sensed sensed) {
    IdVector<SymbolId, bool> is_static;
    for (const SymbolId symbol : domain.predicates.ids()) {
        is_static.add(!domain.predicates[symbol].is_derived && !domain.predicates[symbol].is_changed_by_actions);
    }
    for (const std::string& name : sensed) {
        if (!domain.predicates.find(name).valid()) {
            throw InputError(printable("sensed: " + domain.predicates.unknown("predicate", name)));
        }
        is_static[domain.predicates.find(name)] = false;
    }
    for (const lifted::TimedEffect& timed : problem.timed_effects) {
        if (!is_numeric(timed.effect.change)) {
            is_static[timed.effect.target.symbol] = false;
        }
    }
    return is_static;
}

class Grounder {
public:
    Grounder(Task& task, const Domain& domain, const Problem& problem, const SourceText& domain_source,
             const SourceText& problem_source, Sensed sensed)
        : task_(task),
          domain_(domain),
          problem_(problem),
          domain_source_(domain_source),
          problem_source_(problem_source),
          formulas_(task, static_predicates(domain, problem, sensed)) {}

    void run() {
        task_.is_built_in.resize(task_.domain.predicates.size());
        ground_initial_state();
        ground_spans();
        ground_constraints(domain_.constraints, domain_source_);
        ground_constraints(problem_.constraints, problem_source_);
        ground_timed_literals();
        const std::span<const Condition> goal = formulas_.conjuncts(problem_.goal);
        task_.goal.assign(goal.begin(), goal.end());
        if (problem_.metric) {
            task_.metric = formulas_.expression(problem_.metric->value);
        }
        ground_derivations(task_, formulas_, domain_, domain_source_);
    }

private:
    void ground_initial_state() {
        formulas_.begin(problem_source_, {});
        for (const lifted::InitialValue& fact : problem_.initial_facts) {
            task_.initial_values[formulas_.atom(fact.variable, false)] = 1;
        }
        for (const lifted::InitialValue& entry : problem_.initial_fluents) {
            const Variable fluent = formulas_.atom(entry.variable, true);
            if (const double known = task_.initial_values[fluent]; !std::isnan(known) && known != entry.value) {
                task_.notices.push_back(fmt::format("{}: {} is given two initial values; taking the last, {}",
                                                    problem_source_.name(), describe(task_, fluent), entry.value));
            }
            task_.initial_values[fluent] = entry.value;
        }
    }

    void ground_spans() {
        std::vector<const lifted::Part*> parts;
        for (const StepId step : task_.steps()) {
            const lifted::Schema& action = domain_.schemas[task_.plan.steps[step].action];
            ground_span(step, action.start, action.invariants, action.end);
            for (const lifted::Effect& flow : action.flows) {
                ground_effect(step, flow, task_.flows);
            }
            task_.flows.close_row();
            for (const lifted::Part& part : action.parts) {
                task_.spans_inside.push(StepId(task_.span_count()));
                task_.inner_spans.push_back({step, part.from, part.to});
                parts.push_back(&part);
            }
            task_.spans_inside.close_row();
        }
        for (std::size_t at = 0; at < parts.size(); ++at) {
            ground_span(task_.inner_spans[at].owner, {}, parts[at]->invariants, parts[at]->event);
            task_.flows.close_row();
        }
        task_.latches = Rows<StepId, Latch>::grouped(task_.span_count(), [&](const auto& emit) {
            for (const auto& [step, latch] : latches_) {
                emit(step, latch);
            }
        });
    }

    void ground_span(StepId step, const lifted::Event& start, const std::vector<lifted::Condition>& invariants,
                     const lifted::Event& end) {
        formulas_.begin(domain_source_, task_.plan.arguments[step]);
        for (const lifted::Event* event : {&start, &end}) {
            task_.conditions.add_row(formulas_.conjuncts(event->conditions));
            for (const lifted::DurationBound& bound : event->duration_bounds) {
                task_.duration_bounds.push({bound.comparator, formulas_.expression(bound.value)});
            }
            task_.duration_bounds.close_row();
            for (const lifted::Effect& effect : event->effects) {
                ground_effect(step, effect, task_.effects);
            }
            task_.effects.close_row();
        }
        task_.invariants.add_row(formulas_.conjuncts(invariants));
    }

    Effect bound_effect(const lifted::Effect& effect, Condition when) {
        const bool numeric = is_numeric(effect.change);
        const Variable target = formulas_.atom(effect.target, numeric);
        return {effect.change, target, numeric ? formulas_.expression(effect.value) : ExpressionId(), when};
    }

    template <class Effects>
    void ground_effect(StepId step, const lifted::Effect& effect, Effects& effects) {
        const lifted::Context& context = effect.context;
        if (context.binders.empty() && context.when.empty() && context.when_started.empty() &&
            context.when_throughout.empty()) {
            effects.push(bound_effect(effect, {}));
            return;
        }
        formulas_.for_each_binding(context.binders, [&] {
            Condition when = formulas_.conjunction(context.when, Statics::decided);
            Latch latch{.at_start = formulas_.conjunction(context.when_started, Statics::decided),
                        .throughout = formulas_.conjunction(context.when_throughout, Statics::decided)};
            if (is_never(task_, when) || is_never(task_, latch.at_start) || is_never(task_, latch.throughout)) {
                return;
            }
            if (latch.at_start.kind != Condition::Kind::always || latch.throughout.kind != Condition::Kind::always) {
                latch.flag = formulas_.add_flag();
                latches_.emplace_back(step, latch);
                when =
                    formulas_.combine(Condition::Kind::all_of, std::array{Condition::literal(latch.flag, true), when});
            }
            effects.push(bound_effect(effect, when));
        });
    }

    void ground_constraints(const std::vector<lifted::Constraint>& constraints, const SourceText& source) {
        formulas_.begin(source, {});
        for (const lifted::Constraint& constraint : constraints) {
            formulas_.for_each_binding(constraint.binders, [&] {
                const Condition first = formulas_.conjunction(constraint.conditions[0], Statics::kept);
                const Condition second = formulas_.conjunction(constraint.conditions[1], Statics::kept);
                task_.constraints.push_back({constraint.modality, constraint.times, {first, second}});
            });
        }
    }

    // If one window closes exactly when the next opens, the fact stays true: deletes apply before adds.
    void ground_timed_literals() {
        std::vector<std::pair<Time, Effect>> literals;
        literals.reserve(problem_.timed_effects.size());
        for (const lifted::TimedEffect& timed : problem_.timed_effects) {
            literals.emplace_back(timed.time, bound_effect(timed.effect, {}));
        }
        for (const Constraint& constraint : task_.constraints) {
            for (const Time time : std::span(constraint.times).first(time_count(constraint.modality))) {
                literals.emplace_back(time, Effect());
            }
        }
        std::ranges::stable_sort(literals, {},
                                 [](const auto& l) { return std::tuple(l.first, l.second.target, l.second.change); });
        for (std::size_t at = 0; at < literals.size(); ++at) {
            const auto& [time, effect] = literals[at];
            if (at == 0 || time != literals[at - 1].first || effect.target != literals[at - 1].second.target) {
                task_.literal_times.push_back(time);
                task_.conditions.close_row();
                task_.duration_bounds.close_row();
                task_.effects.add_row(std::span(&effect, effect.target.valid() ? 1 : 0));
            }
        }
    }

    Task& task_;
    const Domain& domain_;
    const Problem& problem_;
    const SourceText& domain_source_;
    const SourceText& problem_source_;
    FormulaGrounder formulas_;
    std::vector<std::pair<StepId, Latch>> latches_;
};

// Makes strict invariants on continuously changing fluents non-strict. An invariant holds over an open interval, so the
// fluent may reach the bound at either end.
void close_flowing_bounds(Task& task) {
    for (const StepId span : task.spans()) {
        for (const Condition invariant : task.invariants[span]) {
            bool is_flowing = false;
            task.for_each_variable(invariant,
                                   [&](Variable variable) { is_flowing = is_flowing || task.is_flowing[variable]; });
            if (is_flowing && invariant.kind == Condition::Kind::comparison) {
                Comparator& comparator = task.comparisons[invariant.comparison()].comparator;
                comparator = comparator == Comparator::less ? Comparator::at_most : comparator;
                comparator = comparator == Comparator::greater ? Comparator::at_least : comparator;
            }
        }
    }
}

void notice_short_steps(Task& task) {
    const auto does_not_fit = [&](const InnerSpan& span) {
        const bool from_both_ends = span.from.from_end != span.to.from_end;
        const Time room =
            from_both_ends ? span.from.amount + span.to.amount : std::max(span.from.amount, span.to.amount);
        return room > task.plan.steps[span.owner].duration.value_or(room);
    };
    if (const auto span = std::ranges::find_if(task.inner_spans, does_not_fit); span != task.inner_spans.end()) {
        task.notices.push_back(fmt::format(
            "{} is too short for a time that the domain names inside it; such times are taken as near as they fit",
            describe(task, span->owner)));
    }
}

void require_declared_constants(const Domain& domain, const Problem& problem, const SourceText& source) {
    for (const UndeclaredConstant& undeclared : domain.undeclared_constants) {
        if (const Object& object = problem.objects[undeclared.object]; object.types.empty()) {
            source.fail(undeclared.offset, problem.objects.unknown("constant", object.name));
        }
    }
}

// Keeps the texts that a task was read from, so that it can be grounded again with more steps.
class PddlReader final : public model::Reader, public std::enable_shared_from_this<PddlReader> {
public:
    PddlReader(SourceText domain, SourceText problem, Sensed sensed)
        : domain_(std::move(domain)), problem_(std::move(problem)), sensed_(sensed.begin(), sensed.end()) {}

    PrintedPlan read_steps(const SourceText& plan, const Signature& domain, const Objects& objects) const override {
        return read_plan(plan, domain, objects);
    }

    Task ground(const PlanSource& steps, const std::optional<std::string>& goal, Variables known) const override {
        if (goal) {
            return std::make_shared<PddlReader>(domain_, with_goal(problem_, *goal), sensed_)
                ->ground(steps, std::nullopt, std::move(known));
        }
        const Domain domain = read_domain(domain_);
        Problem problem = read_problem(problem_, domain);
        require_declared_constants(domain, problem, domain_);
        Task task{.reader = shared_from_this(),
                  .domain = static_cast<const Signature&>(domain),
                  .objects = std::move(problem.objects),
                  .variables = std::move(known)};
        task.domain.problem_name = problem.name;
        for (const Variable variable : task.variables.ids()) {
            task.initial_values.add(task.variables.is_fluent(variable) ? std::numeric_limits<double>::quiet_NaN() : 0);
        }
        task.plan = steps(task.domain, task.objects);
        task.notices = list_notices(domain, problem, task.plan);
        Grounder(task, domain, problem, domain_, problem_, sensed_).run();
        start_counters_at_zero(task, domain, problem, problem_);
        list_accesses(task);
        notice_short_steps(task);
        if (task.has_flows()) {
            close_flowing_bounds(task);
        }
        return task;
    }

    std::string write_problem(const Task& remainder, const Schedule& schedule, std::span<const StepId> under_way,
                              Time now, std::span<const std::string> other_facts) const override {
        return pddl::write_problem(problem_, remainder, schedule, under_way, now, other_facts);
    }

    const SourceText& domain_text() const override { return domain_; }

private:
    std::vector<std::string> list_notices(const Domain& domain, const Problem& problem, const PrintedPlan& plan) const {
        std::vector<std::string> notices = domain.notices;
        std::ranges::copy(problem.notices, std::back_inserter(notices));
        std::ranges::copy(plan.notices, std::back_inserter(notices));
        if (!problem.domain_name.empty() && problem.domain_name != domain.name) {
            notices.push_back(fmt::format("{}: names the domain '{}', but is read with '{}'", problem_.name(),
                                          problem.domain_name, domain.name));
        }
        if (const std::size_t count = domain.preference_count + problem.preference_count; count > 0) {
            notices.push_back(
                fmt::format("read {}; preferences are not enforced, and a metric that counts them has no value",
                            counted(count, "preference")));
        }
        return notices;
    }

    SourceText domain_;
    SourceText problem_;
    std::vector<std::string> sensed_;
};

}  // namespace

Task read_task(const SourceText& domain, const SourceText& problem, const SourceText& plan, Sensed sensed) {
    return read_task(domain, problem, std::bind_front(read_plan, std::cref(plan)), sensed);
}

Task read_task(const SourceText& domain, const SourceText& problem, const PlanSource& plan, Sensed sensed) {
    return std::make_shared<PddlReader>(domain, problem, sensed)->ground(plan, std::nullopt, {});
}

}  // namespace leeway::pddl
