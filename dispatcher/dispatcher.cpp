#include "leeway/dispatcher/dispatcher.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "leeway/dispatcher/dispatcher_run.h"
#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

void require_valid_age(std::string_view subject, Time age) {
    if (age < Time() || age > max_time) {
        throw InputError(
            fmt::format("the age of {} must be from 0 to {}, not {}", subject, Time::max_units, age.text()));
    }
}

}  // namespace

RepairSearch::RepairSearch(std::shared_ptr<State> state) : state_(std::move(state)) {}

void RepairSearch::run(const std::stop_token& stop) const {
    state_->result = state_->repair->find_revision(state_->job, stop);
}

Dispatcher::Dispatcher(std::unique_ptr<Run> run) : run_(std::move(run)) {}
Dispatcher::Dispatcher(Plan plan) : Dispatcher(std::move(plan), {}) {}

Dispatcher::Dispatcher(Plan plan, const RunOptions& options) {
    std::shared_ptr<const Plan::Parts> parts = std::move(plan.parts_);
    DispatchSettings settings = parts->settings;
    if (options.repair) {
        settings.repairs = options.repair->reorders;
        settings.repair_budget_seconds = options.repair->budget_seconds;
        settings.repair_threshold = options.repair->threshold;
        settings.repairs_for_completion = options.repair->minimizes_completion;
        settings.policy.replans = options.repair->replans;
    }
    // A run that expects new plans has another policy, which is part of the compiled plan.
    if (settings.policy.replans) {
        parts = std::make_shared<const Plan::Parts>(parts->sources, settings, "the configuration");
    }
    run_ = std::make_unique<Run>(parts, options.repair);
    if (!options.trace.empty()) {
        run_->begin_trace(options.trace, header_for(*parts, to_configuration(settings).line(), true));
    }
}

Dispatcher Dispatcher::restore(const RunOptions& options) {
    std::unique_ptr<trace::Storage> storage = trace::open_to_resume(options.trace);
    const trace::Header header = trace::Reader(*storage).header();
    if (!header.is_live) {
        throw InputError(options.trace + ": is the trace of a simulation; 'leeway replay' reruns it");
    }
    const SourceText configuration = settings_in(header, options.trace);
    const DispatchSettings settings = read_recorded_settings(configuration);
    if (options.repair && options.repair->replans && !settings.policy.replans) {
        throw InputError(options.trace + ": its run began without a planner, and cannot be given one now");
    }
    auto run = std::make_unique<Run>(
        std::make_shared<const Plan::Parts>(sources_in(header, options.trace), settings, configuration.name()),
        options.repair);
    run->storage = std::move(storage);
    Engine& engine = run->engine;
    engine.begin_restoring(*run->storage);
    engine.catch_up();
    // The program's controllers know attempts by other ids, and its executive waits for them to connect.
    if (engine.summary().is_of_program) {
        throw InputError(options.trace + ": this run is the program's; 'leeway resume' goes on with it");
    }
    const RunRecord& record = run->executive().record();
    for (AttemptId id = 1; record.has_attempt(id); ++id) {
        run->ids.of_attempt.push_back(engine.summary().attempts.at(static_cast<std::size_t>(id - 1)).delivery.id);
        if (record.is_open(id)) {
            run->restored.push_back(engine.summary().dispatch(record, id));
            run->restored.back().id = run->ids.to_user(id);
        }
    }
    run->ids.last = engine.summary().last_id;
    engine.end_restoring();
    engine.trigger().look_again();
    run->now = engine.restored_time().value();
    run->is_paused = engine.is_paused_by_operator();
    if (!run->executive().record().done) {
        run->open_trace();
    }
    return Dispatcher(std::move(run));
}

Dispatcher::Dispatcher(Dispatcher&& other) noexcept = default;
Dispatcher& Dispatcher::operator=(Dispatcher&& other) noexcept = default;
Dispatcher::~Dispatcher() = default;

Decisions Dispatcher::step(stn::Time now) {
    return run_->step(now);
}

std::optional<stn::Time> Dispatcher::next_wake() const {
    if (done()) {
        return std::nullopt;
    }
    return run_->has_input() ? run_->now : run_->engine.next_wake();
}

stn::Time Dispatcher::time() const {
    return run_->now;
}

std::vector<RestoredAttempt> Dispatcher::restored_attempts() const {
    const RunRecord& record = run_->executive().record();
    std::vector<RestoredAttempt> attempts;
    for (Dispatch order : run_->restored) {
        order.id = run_->ids.to_own(order.id);
        if (order.id != 0 && record.is_open(order.id)) {
            order.step = record.attempt(order.id).step;
            attempts.push_back({run_->to_release(order), record.steps[order.step].phase == StepRecord::Phase::started,
                                record.attempt(order.id).is_cancel_sent});
        }
    }
    return attempts;
}

bool Dispatcher::may_begin(AttemptId id) {
    const AttemptId own = run_->ids.to_own(id);
    return own != 0 && !run_->fault && !run_->has_input() && !run_->is_paused &&
           run_->engine.may_repeat(own, run_->now);
}

void Dispatcher::searched(const RepairSearch& search) {
    if (!run_->search || search.state_ != run_->search) {
        throw InputError("this run is not waiting for that search");
    }
    run_->result = std::move(std::exchange(run_->search, nullptr)->result);
}

void Dispatcher::started(AttemptId id) {
    run_->report<Started>(id);
}

void Dispatcher::progress(AttemptId id, stn::Time remaining) {
    run_->report<Progress>(id, run_->recordable(remaining));
}

void Dispatcher::finished(AttemptId id) {
    run_->report<Finished>(id);
}

void Dispatcher::failed(AttemptId id, std::string reason) {
    run_->report<Failed>(id, std::move(reason));
}

void Dispatcher::cancelled(AttemptId id) {
    run_->report<Cancelled>(id);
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
    run_->queued.emplace_back(StateUpdate{model::find_fluent(run_->task(), fluent), value, "", age});
}

void Dispatcher::past_fact(std::string_view fact, bool value, stn::Time age) {
    require_valid_age(fact, age);
    const model::Variable variable = model::find_observed(run_->task(), fact, true, value ? 1 : 0);
    if (variable.valid() || run_->repair->replans) {  // A new plan may depend on a fact that the present plan does not.
        run_->queued.emplace_back(
            StateUpdate{variable, value ? 1.0 : 0.0, variable.valid() ? "" : model::canonical(fact), age});
    }
}

void Dispatcher::pause() {
    run_->is_paused = true;
}

void Dispatcher::resume() {
    run_->is_paused = false;
}

void Dispatcher::retry(AttemptId id) {
    const RunRecord& record = run_->executive().record();
    const AttemptId own = run_->ids.to_own(id);
    if (own == 0) {
        throw InputError(fmt::format("id {} cannot be tried again: its job is over", id));
    }
    const StepId step = record.attempt(own).step;
    // Only a failed step may be retried. The executive would give up a running attempt, and the action might then be
    // performed twice at once.
    if (record.steps[step].id != own || record.steps[step].phase != StepRecord::Phase::failed) {
        throw InputError(fmt::format("id {} cannot be tried again: {} {}", id, model::describe(run_->task(), step),
                                     run_->executive().explain_state(step)));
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
    static const std::optional<std::string> none;
    return run_->search || run_->result ? none : run_->executive().obstacle();
}

const std::optional<Done>& Dispatcher::done() const {
    return run_->executive().record().done;
}

std::string Dispatcher::explain(std::string_view step) const {
    if (!run_->finder) {
        run_->finder.emplace(run_->task());
    }
    return run_->executive().explain_state(run_->finder->find_one(step));
}

std::vector<StartWindow> Dispatcher::windows() const {
    const Status status = run_->executive().status(time(), {.max_listed = 0, .lists_windows = true});
    std::vector<StartWindow> windows;
    for (const Status::Window& window : status.windows.value()) {
        windows.push_back({model::describe(run_->task(), window.step), window.earliest, window.latest});
    }
    return windows;
}

std::string Dispatcher::executed_plan() const {
    return write_executed_plan(run_->task(), run_->executive().record());
}

}  // namespace leeway::dispatcher
