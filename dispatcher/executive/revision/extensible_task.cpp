#include "leeway/dispatcher/executive/revision/extensible_task.h"

#include <fmt/core.h>

#include <set>
#include <utility>
#include <variant>

#include "leeway/model/describe.h"
#include "leeway/model/transition_model.h"
#include "leeway/partialize/partialize.h"
#include "leeway/support/assertion.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr const char* whole_plan_advice = ", so it can only come in a whole plan";

// Returns the run's rules for the new steps, which are numbered from 0.
Policy policy_from(const model::Task& task, StepId first, const Policy& whole) {
    Policy policy{.deadline = whole.deadline};
    for (std::size_t index = first.index(); index < task.step_count(); ++index) {
        policy.rule_of.add(policy.rules.add(whole.rules[whole.rule_for_new_step(task, StepId(index))]));
    }
    return policy;
}

IdVector<model::Variable, double> values_after(const model::Task& task, const model::Timeline& timeline) {
    model::TransitionModel model(task, timeline.durations);
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        model.advance_to(timeline.times[happening]);
        model.apply(timeline.happenings[happening]);
    }
    IdVector<model::Variable, double> values;
    for (const model::Variable variable : task.variables.ids()) {
        values.add(model.state()[variable]);
    }
    return values;
}

}  // namespace

ExtensibleTask::ExtensibleTask(const model::Task& task, std::size_t spare_steps)
    : task_(std::make_shared<model::Task>(model::with_spare_steps(task, spare_steps))),
      appender_(model::reader_of(task).appender_for(*task_)),
      is_constrained_(task.variables.size()) {
    model::BasicVariables basics(task);
    goals_of_ = Rows<model::Variable, std::size_t>::grouped(task.variables.size(), [&](const auto& emit) {
        for (std::size_t at = 0; at < task.goal.size(); ++at) {
            std::ranges::for_each(basics.all_of(task.goal[at]), [&](model::Variable variable) { emit(variable, at); });
        }
    });
    for (const model::Constraint& constraint : task.constraints) {
        for (const model::Condition condition : constraint.conditions) {
            std::ranges::for_each(basics.all_of(condition),
                                  [&](model::Variable each) { is_constrained_[each] = true; });
        }
    }
}

CompiledSteps ExtensibleTask::add(const Addition& addition, const Setting& setting) {
    assert_that(setting.max_steps <= task_->spare_steps, "appended steps fit into the spare ids");
    const StepId first(task_->step_count());
    const std::size_t first_variable = task_->variables.size();
    CompiledSteps compiled;
    try {
        if (addition.job != nullptr) {
            add_objects(*addition.job, setting, compiled);
        }
        const bool has_plan = addition.job == nullptr || !trimmed(addition.plan).empty();
        if (has_plan) {
            add_steps(addition.plan, setting.max_steps);
        }
        const std::vector<model::Condition> goal =
            addition.job != nullptr ? appender_->add_condition(addition.job->goal) : std::vector<model::Condition>();
        compiled.extension.named = objects_named(first, first_variable, goal);
        has_plan ? compile_from(first, addition.job, goal, setting, compiled)
                 : compile_from(first, nullptr, {}, setting, compiled);
    } catch (const InputError&) {
        appender_->roll_back();
        throw;
    }
    compiled.extension.first_step = first;
    compiled.extension.step_count = task_->step_count() - first.index();
    return compiled;
}

// What a job says of known objects takes effect at once. So it may change nothing that accepted work counts on.
void ExtensibleTask::add_objects(const AddJob& job, const Setting& setting, CompiledSteps& compiled) {
    if (trimmed(job.objects).empty() && trimmed(job.init).empty()) {
        return;
    }
    const std::size_t first_object = task_->objects.size();
    const std::string text = model::reader_of(*task_).objects_text(job.objects, job.init);
    for (const auto& [variable, value] : appender_->add_objects({"its objects and init", text})) {
        if (setting.last_value(variable) == value) {
            continue;
        }
        const model::GroundSymbol symbol = task_->variables.symbol(variable);
        if (!symbol.is_function && task_->is_built_in[symbol.id]) {
            throw InputError("its init changes " + model::describe(*task_, variable) +
                             ", which the run takes to be fixed; list its predicate under 'sensed'");
        }
        if (setting.is_in_use(variable) || (variable.index() < is_constrained_.size() && is_constrained_[variable])) {
            throw InputError("its init changes " + model::describe(*task_, variable) +
                             ", which accepted work or a constraint still uses");
        }
        compiled.news.emplace_back(variable, value);
    }
    for (std::size_t object = first_object; object < task_->objects.size(); ++object) {
        compiled.extension.objects.emplace_back(object);
    }
    compiled.extension.objects_text = compiled.extension.objects.empty() ? "" : text;
}

void ExtensibleTask::add_steps(std::string_view plan, std::size_t max_steps) {
    const std::size_t inner_count = task_->inner_spans.size();
    const auto read = [&](const model::Signature& domain, const model::Objects& objects) {
        model::PrintedPlan steps =
            model::reader_of(*task_).read_steps({"the plan", std::string(plan)}, domain, objects);
        if (steps.steps.empty()) {
            throw InputError("the plan has no steps");
        }
        if (steps.steps.size() > max_steps) {
            throw JobError(RefusalCause::too_large,
                           fmt::format("the plan has {} steps, and the limit is {}", steps.steps.size(), max_steps));
        }
        return steps;
    };
    appender_->add_steps(read, std::nullopt);
    if (task_->inner_spans.size() > inner_count) {
        throw InputError(model::describe(*task_, task_->inner_spans.back().owner) +
                         " has conditions or effects between its start and its end" + whole_plan_advice);
    }
}

std::vector<model::ObjectId> ExtensibleTask::objects_named(StepId first, std::size_t first_variable,
                                                           std::span<const model::Condition> goal) const {
    std::set<model::ObjectId> named;
    const auto note = [&](model::Variable variable) {
        named.insert(task_->variables.objects(variable).begin(), task_->variables.objects(variable).end());
    };
    for (std::size_t index = first_variable; index < task_->variables.size(); ++index) {
        note(model::Variable(index));
    }
    std::ranges::for_each(goal, [&](model::Condition condition) { task_->for_each_variable(condition, note); });
    for (std::size_t index = first.index(); index < task_->step_count(); ++index) {
        named.insert(task_->plan.arguments[StepId(index)].begin(), task_->plan.arguments[StepId(index)].end());
    }
    return {named.begin(), named.end()};
}

// Throws InputError if a step changes what a trajectory constraint reads: those are about the whole run.
std::vector<model::Condition> ExtensibleTask::goals_touched_from(StepId first) const {
    std::set<std::size_t> touched;
    for (std::size_t index = first.index(); index < task_->step_count(); ++index) {
        task_->for_each_effect(StepId(index), [&](const model::Effect& effect) {
            if (effect.target.index() >= goals_of_.size()) {
                return;
            }
            if (is_constrained_[effect.target]) {
                throw InputError(model::describe(*task_, StepId(index)) + " changes " +
                                 model::describe(*task_, effect.target) +
                                 ", which one of the problem's constraints reads" + whole_plan_advice);
            }
            touched.insert(goals_of_[effect.target].begin(), goals_of_[effect.target].end());
        });
    }
    std::vector<model::Condition> goals;
    std::ranges::for_each(touched, [&](std::size_t at) { goals.push_back(task_->goal[at]); });
    return goals;
}

void ExtensibleTask::compile_from(StepId first, const AddJob* job, std::span<const model::Condition> job_goal,
                                  const Setting& setting, CompiledSteps& compiled) const {
    const std::size_t count = task_->step_count() - first.index();
    std::vector<model::Condition> goal = goals_touched_from(first);
    const std::size_t run_goal_count = goal.size();
    goal.insert(goal.end(), job_goal.begin(), job_goal.end());
    const auto value_of = [&](model::Variable variable) {
        const auto given = std::ranges::find(compiled.news, variable, &model::Values::value_type::first);
        return given != compiled.news.end() ? given->second : setting.last_value(variable);
    };
    compiled.slice = model::slice(*task_, first, count, value_of, goal);
    const model::Task& task = compiled.slice.task;
    std::vector<std::string> liberties;
    auto ordered = partialize::validate_and_partialize(task, {.epsilon = setting.plan.ordered.separation}, liberties);
    if (const auto* violation = std::get_if<model::Violation>(&ordered)) {
        throw InputError(std::string("in the state that the run's other steps") +
                         (task_->literal_times.empty() ? "" : " and its last timed literals") + " will leave, " +
                         violation->message);
    }
    auto& [timeline, orderings] = std::get<partialize::Partialization>(ordered);
    Policy policy = policy_from(*task_, first, setting.plan.policy);
    if (job != nullptr && job->due) {
        policy.deadline = job->due;
        compiled.due_job = job->name;
    }
    auto result = compile_rest(task, std::move(orderings), setting.plan.ordering_mode, policy,
                               RunProgress(count, {.time = setting.now}));
    if (const auto* conflict = std::get_if<Conflict>(&result)) {
        throw InputError("with the configuration they have no schedule: " + listed(conflict->lines));
    }
    compiled.plan = std::get<DispatchPlan>(std::move(result));
    compiled.last_values = values_after(task, timeline);
    compiled.timeline = std::move(timeline);
    if (job != nullptr) {
        compiled.borrowing = find_borrowing(task, compiled.timeline, std::span(task.goal).first(run_goal_count));
        for (Loan& loan : compiled.borrowing.loans) {
            loan.resource = compiled.slice.original[loan.resource];
            loan.first = StepId(first.index() + loan.first.index());
            loan.last = StepId(first.index() + loan.last.index());
        }
    }
}

}  // namespace leeway::dispatcher
