#include "leeway/dispatcher/executive/revision/extensible_task.h"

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

constexpr const char* whole_plan_advice = ", so it can only come in a whole new plan";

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

CompiledSteps ExtensibleTask::add(const model::PrintedPlan& steps, const Setting& setting) {
    assert_that(steps.steps.size() <= task_->spare_steps, "appended steps fit into the spare ids");
    const StepId first(task_->step_count());
    const std::size_t inner_count = task_->inner_spans.size();
    appender_->add_steps([&](const model::Signature& /*domain*/, const model::Objects& /*objects*/) { return steps; },
                         std::nullopt);
    try {
        if (task_->inner_spans.size() > inner_count) {
            throw InputError(model::describe(*task_, task_->inner_spans.back().owner) +
                             " has conditions or effects between its start and its end" + whole_plan_advice);
        }
        return compile_from(first, setting);
    } catch (const InputError&) {
        appender_->roll_back();
        throw;
    }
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

CompiledSteps ExtensibleTask::compile_from(StepId first, const Setting& setting) const {
    const std::size_t count = task_->step_count() - first.index();
    CompiledSteps compiled{model::slice(*task_, first, count, setting.last_value, goals_touched_from(first))};
    const model::Task& task = compiled.slice.task;
    std::vector<std::string> liberties;
    auto ordered = partialize::validate_and_partialize(task, {.epsilon = setting.plan.ordered.separation}, liberties);
    if (const auto* violation = std::get_if<model::Violation>(&ordered)) {
        throw InputError(std::string("in the state that the run's other steps") +
                         (task_->literal_times.empty() ? "" : " and its last timed literals") + " will leave, " +
                         violation->message);
    }
    auto& [timeline, orderings] = std::get<partialize::Partialization>(ordered);
    auto result =
        compile_rest(task, std::move(orderings), setting.plan.ordering_mode,
                     policy_from(*task_, first, setting.plan.policy), RunProgress(count, {.time = setting.now}));
    if (const auto* conflict = std::get_if<Conflict>(&result)) {
        throw InputError("with the configuration they have no schedule: " + listed(conflict->lines));
    }
    compiled.plan = std::get<DispatchPlan>(std::move(result));
    compiled.last_values = values_after(task, timeline);
    compiled.timeline = std::move(timeline);
    return compiled;
}

}  // namespace leeway::dispatcher
