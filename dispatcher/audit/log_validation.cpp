#include "leeway/dispatcher/audit/log_validation.h"

#include <algorithm>
#include <array>

#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/model/reader.h"
#include "leeway/model/uses.h"
#include "leeway/model/validation.h"
#include "leeway/support/assertion.h"
#include "leeway/support/errors.h"

namespace leeway::audit {
namespace {

using model::Change;
using model::EventId;

// Converts the log to a plan. An instantaneous action takes effect at its end, as in a run. An action that never ended
// continues past the horizon.
model::PrintedPlan as_plan(const model::Task& problem, const Log& log, Time horizon,
                           IdVector<StepId, bool>& has_failed) {
    model::PrintedPlan plan{.precision = stn::one_tick};
    for (const LoggedAction& logged : log.actions) {
        const model::GroundAction action = model::find_action(problem.domain, problem.objects, logged.name);
        const bool is_durative = problem.domain.actions[action.action].durative;
        if (logged.has_failed && !is_durative) {
            continue;
        }
        const Time end = logged.end.value_or(horizon + Time::whole(1));
        const Time start = is_durative ? logged.start : end;
        // A durative action that is too short for the log's clock must still start before it ends.
        const bool is_too_short = is_durative && start == end;
        plan.precision = is_too_short ? Time::from_ticks(4) : plan.precision;
        plan.steps.add({action.action, logged.line, start, is_too_short ? stn::one_tick : end - start, stn::one_tick});
        plan.arguments.add_row(action.arguments);
        has_failed.add(logged.has_failed);
    }
    return plan;
}

// Returns the effect that undoes a start effect. Returns nothing if the value before the start is not known.
std::optional<model::Effect> reversal_of(const model::Task& task, StepId step, model::Effect effect) {
    constexpr std::array opposites{Change::remove, Change::add,        Change::decrease, Change::increase,
                                   Change::assign, Change::scale_down, Change::scale_up};
    effect.change = opposites.at(static_cast<std::size_t>(effect.change));
    const auto was_so = [&](model::Condition condition) {
        return condition.is_literal() && condition.fact() == effect.target &&
               condition.wanted() == (effect.change == Change::add);
    };
    const auto does_so = [&](const model::Effect& other) {
        return other.target == effect.target && other.change == effect.change;
    };
    const bool is_known = model::is_numeric(effect.change)
                              ? effect.change != Change::assign
                              : std::ranges::any_of(task.conditions[model::start_of(step)], was_so) ||
                                    std::ranges::any_of(task.effects[model::end_of(step)], does_so);
    return is_known && effect.when.kind == model::Condition::Kind::always ? std::optional(effect) : std::nullopt;
}

// Replaces the end of each failed attempt by an event that has no conditions and only undoes the start's effects.
void replace_failed_ends(model::Task& task, const IdVector<StepId, bool>& has_failed) {
    Rows<EventId, model::Condition> conditions;
    Rows<EventId, model::Effect> effects;
    for (const EventId event : task.events()) {
        const StepId step = model::step_of(event);
        if (!task.is_end(event) || task.is_inner(event) || !has_failed[step]) {
            conditions.add_row(task.conditions[event]);
            effects.add_row(task.effects[event]);
            continue;
        }
        for (const model::Effect& effect : task.effects[model::start_of(step)]) {
            if (const std::optional<model::Effect> reversal = reversal_of(task, step, effect)) {
                effects.push(*reversal);
            }
        }
        conditions.close_row();
        effects.close_row();
    }
    task.conditions = std::move(conditions);
    task.effects = std::move(effects);
    model::list_accesses(task);
}

}  // namespace

std::optional<LoggedViolation> find_logged_violation(model::Task problem, const Log& log) {
    assert_that(problem.step_count() == 0, "a log is validated against a task with no steps");
    const Time horizon = log.horizon();
    IdVector<StepId, bool> has_failed;
    model::PrintedPlan plan;
    try {
        plan = as_plan(problem, log, horizon, has_failed);
    } catch (const InputError& error) {
        throw InputError(log.name + ": " + error.what());
    }
    problem.plan = {.precision = plan.precision};  // An extension takes only the steps from `plan`.
    model::Task task = model::extend_task(problem, [&](const auto&, const auto&) { return plan; }, std::nullopt);
    replace_failed_ends(task, has_failed);
    const std::optional<model::Violation> violation = model::validate_log(task);
    if (const LoggedAction* open = log.first_open(); open != nullptr && (!violation || violation->time > horizon)) {
        return LoggedViolation{{.time = horizon, .message = open->name + " never ended"}, open->name, open->line};
    }
    if (violation && violation->step.valid()) {
        return LoggedViolation{*violation, model::describe(task, violation->step),
                               task.plan.steps[violation->step].line};
    }
    return violation ? std::optional(LoggedViolation{*violation}) : std::nullopt;
}

std::optional<LoggedViolation> find_unmet_timing_constraint(const model::Task& task, const dispatcher::Policy& policy,
                                                            const Matching& matching) {
    dispatcher::RunRecord record;
    for (const StepId step : task.steps()) {
        const LoggedAction* action = matching.steps[step].last;
        if (action == nullptr) {
            return std::nullopt;
        }
        if (const Time release = policy[step].release.value_or(Time()); action->start < release) {
            const std::string message = action->name + " began before its release time, " + release.text();
            return LoggedViolation{{step, action->start, "", message}, action->name, action->line};
        }
        record.steps.add(
            {.phase = dispatcher::StepRecord::Phase::finished, .start = action->start, .end = action->end.value()});
    }
    const std::optional<std::string> unmet = dispatcher::find_unmet_timing_constraint(task, policy, record);
    return unmet ? std::optional(LoggedViolation{{.time = record.makespan(), .message = *unmet}}) : std::nullopt;
}

}  // namespace leeway::audit
