#include "leeway/dispatcher/dispatcher.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/plan_parts.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {
namespace {

Decisions to_decisions(const model::Task& task, const std::vector<Output>& outputs) {
    Decisions decisions;
    for (const Output& output : outputs) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            decisions.releases.push_back({order->id, task.action(order->step).name,
                                          model::argument_names(task, order->step), model::describe(task, order->step),
                                          order->time, order->duration, order->latest_end});
        } else if (const auto* cancel = std::get_if<Cancel>(&output)) {
            decisions.cancels.push_back(*cancel);
        } else if (const auto* warning = std::get_if<Warning>(&output)) {
            decisions.warnings.push_back(*warning);
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&output)) {
            decisions.withdrawn.push_back(withdrawal->warning);
        } else if (const auto* rejection = std::get_if<Rejection>(&output)) {
            decisions.rejections.push_back(rejection->message);
        }
    }
    return decisions;
}

void require_valid_age(std::string_view subject, Time age) {
    if (age < Time() || age > Time::from_ticks(Time::max_units * Time::ticks_per_unit)) {
        throw InputError(
            fmt::format("the age of {} must be from 0 to {}, not {}", subject, Time::max_units, age.text()));
    }
}

}  // namespace

struct Dispatcher::Run {
    explicit Run(std::shared_ptr<const Plan::Parts> parts)
        : plan(std::move(parts)), executive(plan->task, plan->compiled, Pacing::logical) {}

    AttemptId released(AttemptId id) const {
        if (!executive.record().has_attempt(id)) {
            throw InputError(fmt::format("no action was released with id {}", id));
        }
        return id;
    }

    void pause_or_resume(Time now, RunCommand::Kind kind, std::vector<Output>& outputs) {
        if (!executive.record().done && executive.is_paused() != (kind == RunCommand::Kind::pause)) {
            executive.step(now, RunCommand{kind}, outputs);
        }
    }

    std::shared_ptr<const Plan::Parts> plan;
    Executive executive;
    std::vector<Input> queued;
    bool is_paused = false;  // The state that the user asked for. `step` passes it on to the executive.
    std::optional<Time> last_step;
    std::optional<model::StepFinder> finder;
};

Dispatcher::Dispatcher(Plan plan) : run_(std::make_unique<Run>(std::move(plan.parts_))) {}
Dispatcher::Dispatcher(Dispatcher&& other) noexcept = default;
Dispatcher& Dispatcher::operator=(Dispatcher&& other) noexcept = default;
Dispatcher::~Dispatcher() = default;

Decisions Dispatcher::step(stn::Time now) {
    std::vector<Output> outputs;
    now = std::max(now, run_->last_step.value_or(Time()));
    // Pause while several inputs are applied. Otherwise the executive would release after each input, although the next
    // input may make that release unsafe.
    if (run_->queued.size() > 1 || run_->is_paused) {
        run_->pause_or_resume(now, RunCommand::Kind::pause, outputs);
    }
    for (const Input& input : std::exchange(run_->queued, {})) {
        run_->executive.step(now, input, outputs);
    }
    if (!run_->is_paused) {
        run_->pause_or_resume(now, RunCommand::Kind::resume, outputs);
    }
    run_->executive.step(now, Tick{}, outputs);
    run_->last_step = now;
    return to_decisions(run_->plan->task, outputs);
}

std::optional<stn::Time> Dispatcher::next_wake() const {
    const bool is_due = !run_->last_step || !run_->queued.empty() || run_->is_paused != run_->executive.is_paused();
    return is_due && !done() ? run_->last_step.value_or(Time()) : run_->executive.next_wake();
}

void Dispatcher::started(AttemptId id) {
    run_->queued.emplace_back(Started{run_->released(id)});
}

void Dispatcher::progress(AttemptId id, stn::Time remaining) {
    run_->queued.emplace_back(Progress{run_->released(id), remaining});
}

void Dispatcher::finished(AttemptId id) {
    run_->queued.emplace_back(Finished{run_->released(id)});
}

void Dispatcher::failed(AttemptId id, std::string reason) {
    run_->queued.emplace_back(Failed{run_->released(id), std::move(reason)});
}

void Dispatcher::cancelled(AttemptId id) {
    run_->queued.emplace_back(Cancelled{run_->released(id)});
}

void Dispatcher::reading(std::string_view fluent, double value) {
    past_reading(fluent, value, Time());
}

void Dispatcher::fact(std::string_view fact, bool value) {
    past_fact(fact, value, Time());
}

void Dispatcher::past_reading(std::string_view fluent, double value, stn::Time age) {
    require_valid_age(fluent, age);
    if (!std::isfinite(value)) {
        throw InputError(fmt::format("the reading of {} is {}, and not a number that can be used", fluent, value));
    }
    run_->queued.emplace_back(StateUpdate{model::find_fluent(run_->plan->task, fluent), value, "", age});
}

void Dispatcher::past_fact(std::string_view fact, bool value, stn::Time age) {
    require_valid_age(fact, age);
    const model::Variable variable = model::find_observed(run_->plan->task, fact, true, value ? 1 : 0);
    if (variable.valid()) {
        run_->queued.emplace_back(StateUpdate{variable, value ? 1.0 : 0.0, "", age});
    }
}

void Dispatcher::pause() {
    run_->is_paused = true;
}

void Dispatcher::resume() {
    run_->is_paused = false;
}

void Dispatcher::retry(AttemptId id) {
    const RunRecord& record = run_->executive.record();
    const StepId step = record.attempt(run_->released(id)).step;
    // Only a failed step may be retried. The executive would give up a running attempt, and the action might then be
    // performed twice at once.
    if (record.steps[step].id != id || record.steps[step].phase != StepRecord::Phase::failed) {
        throw InputError(fmt::format("id {} cannot be tried again: {} {}", id, model::describe(run_->plan->task, step),
                                     run_->executive.explain_state(step)));
    }
    run_->queued.emplace_back(StepCommand{StepCommand::Kind::retry, step});
}

void Dispatcher::abort() {
    run_->queued.emplace_back(RunCommand{RunCommand::Kind::abort});
}

void Dispatcher::give_up() {
    run_->queued.emplace_back(Stop{.reason = "the run was given up"});
}

const std::optional<std::string>& Dispatcher::obstacle() const {
    return run_->executive.obstacle();
}

const std::optional<Done>& Dispatcher::done() const {
    return run_->executive.record().done;
}

std::string Dispatcher::explain(std::string_view step) const {
    if (!run_->finder) {
        run_->finder.emplace(run_->plan->task);
    }
    return run_->executive.explain_state(run_->finder->find_one(step));
}

std::string Dispatcher::executed_plan() const {
    return write_executed_plan(run_->plan->task, run_->executive.record());
}

}  // namespace leeway::dispatcher
