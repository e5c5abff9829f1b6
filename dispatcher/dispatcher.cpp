#include "leeway/dispatcher/dispatcher.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <utility>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/plan_parts.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"

namespace leeway::dispatcher {
namespace {

constexpr Time max_time = Time::from_ticks(Time::max_units * Time::ticks_per_unit);

Release to_release(const model::Task& task, const Dispatch& order) {
    return {order.id,
            task.action(order.step).name,
            model::argument_names(task, order.step),
            model::describe(task, order.step),
            order.time,
            order.duration,
            order.latest_end};
}

Decisions to_decisions(const model::Task& task, const std::vector<Output>& outputs) {
    Decisions decisions;
    for (const Output& output : outputs) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            decisions.releases.push_back(to_release(task, *order));
        } else if (const auto* cancel = std::get_if<Cancel>(&output)) {
            decisions.cancels.push_back(*cancel);
        } else if (const auto* warning = std::get_if<Warning>(&output)) {
            decisions.warnings.push_back(*warning);
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&output)) {
            decisions.withdrawn.push_back(withdrawal->warning);
        } else if (const auto* rejection = std::get_if<Rejection>(&output)) {
            decisions.rejections.push_back(rejection->message);
        } else if (const auto* revised = std::get_if<Revised>(&output)) {
            decisions.revisions.push_back(describe(*revised));
        }
    }
    return decisions;
}

void require_valid_age(std::string_view subject, Time age) {
    if (age < Time() || age > max_time) {
        throw InputError(
            fmt::format("the age of {} must be from 0 to {}, not {}", subject, Time::max_units, age.text()));
    }
}

}  // namespace

struct RepairSearch::State {
    std::shared_ptr<const Repair> repair;
    std::shared_ptr<const void> plan;  // The job refers to the plan's task, and may outlive its run.
    RepairJob job;
    RepairResult result;
};

RepairSearch::RepairSearch(std::shared_ptr<State> state) : state_(std::move(state)) {}

void RepairSearch::run(const std::stop_token& stop) const {
    state_->result = state_->repair->find_revision(state_->job, stop);
}

struct Dispatcher::Run {
    Run(std::shared_ptr<const Plan::Parts> parts, std::shared_ptr<const Repair> given)
        : plan(std::move(parts)),
          repair(given ? std::move(given) : std::make_shared<const Repair>()),
          engine(plan->task, plan->compiled, Pacing::logical, *repair) {}

    const Executive& executive() const { return engine.executive(); }
    const model::Task& task() const { return executive().task(); }

    AttemptId released(AttemptId id) const {
        if (!executive().record().has_attempt(id)) {
            throw InputError(fmt::format("no action was released with id {}", id));
        }
        return id;
    }

    // A time that a trace's reader refuses would make the whole trace useless.
    Time recordable(Time time) const {
        if (storage && (time > max_time || time < -max_time)) {
            throw InputError(
                fmt::format("a trace cannot hold the time {}; the limit is {}", time.text(), Time::max_units));
        }
        return time;
    }

    bool has_input() const { return !has_stepped || !queued.empty() || result || is_paused != executive().is_paused(); }

    void open_trace() {
        engine.record(now, trace::Opened{});
        engine.commit();
    }

    void command(RunCommand::Kind kind, bool is_automatic, std::vector<Output>& outputs) {
        if (!executive().record().done) {
            engine.step(now, RunCommand{kind}, outputs, is_automatic);
        }
    }

    void apply_inputs(std::vector<Output>& outputs) {
        // Pause while several inputs are applied. Otherwise the executive would release after each input, although the
        // next input may make that release unsafe.
        const bool is_batch = queued.size() + (result ? 1 : 0) > 1;
        if (is_paused ? !engine.is_paused_by_operator() : is_batch && !executive().is_paused()) {
            command(RunCommand::Kind::pause, !is_paused, outputs);
        }
        for (const Input& input : std::exchange(queued, {})) {
            engine.step(now, input, outputs);
        }
        // The revision comes last, because the queued inputs name the variables of the present task.
        if (const std::optional<RepairResult> found = std::exchange(result, std::nullopt)) {
            engine.finish_job(*found, [&] { propose(*found, outputs); });
        }
        if (!is_paused && executive().is_paused()) {
            command(RunCommand::Kind::resume, engine.is_paused_for_batch(), outputs);
        }
        engine.step(now, Tick{}, outputs);
        has_stepped = true;
    }

    void propose(const RepairResult& found, std::vector<Output>& outputs) {
        if (executive().record().done) {
            return;
        }
        if (!found.complaint.empty()) {
            const Warning warning{Warning::Kind::controller, "the plan stays as it is: " + found.complaint};
            engine.record(now, trace::Notice{warning});
            outputs.emplace_back(warning);
        }
        if (found.revision) {
            finder.reset();
            engine.step(now, *found.revision, outputs);
        }
    }

    std::shared_ptr<const Plan::Parts> plan;
    std::shared_ptr<const Repair> repair;
    std::unique_ptr<trace::Storage> storage;
    Engine engine;
    std::vector<Input> queued;
    std::shared_ptr<RepairSearch::State> search;  // The search that has been given out.
    std::optional<RepairResult> result;           // The result of a search, until the next `step`.
    bool is_paused = false;  // The state that the user asked for. `step` passes it on to the executive.
    bool has_stepped = false;
    Time now;
    std::exception_ptr fault;        // Why the trace lacks some of the engine's decisions.
    std::vector<Dispatch> restored;  // The open releases in a restored trace.
    std::optional<model::StepFinder> finder;
};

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
        run_->storage = trace::create_live_trace(options.trace);
        run_->engine.begin_trace(*run_->storage, header_for(*parts, to_configuration(settings).line(), true));
        run_->open_trace();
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
        if (record.is_open(id)) {
            run->restored.push_back(engine.summary().dispatch(record, id));
        }
    }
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
    Run& run = *run_;
    if (run.fault) {
        std::rethrow_exception(run.fault);
    }
    run.now = run.recordable(std::max(now, run.now));
    // A loop may turn far more often than anything happens, and must not fill its trace with ticks.
    if (run.storage && run.queued.empty() && next_wake().value_or(Time::max()) > run.now) {
        return {};
    }
    std::vector<Output> outputs;
    try {
        run.apply_inputs(outputs);
        run.engine.commit();
    } catch (...) {
        run.fault = run.storage ? std::current_exception() : nullptr;
        throw;
    }
    Decisions decisions = to_decisions(run.task(), outputs);
    // The caller acts on the decisions only after this call, so a snapshot waits a while for a call that has none.
    run.engine.take_due_snapshot(decisions.releases.empty() && decisions.cancels.empty() ? 1 : 2);
    for (std::string& notice : run.engine.take_notices()) {
        decisions.warnings.push_back({Warning::Kind::controller, std::move(notice)});
    }
    if (std::optional<RepairJob> job = run.engine.take_job(run.now)) {
        run.search = std::make_shared<RepairSearch::State>(RepairSearch::State{run.repair, run.plan, std::move(*job)});
        decisions.search = RepairSearch(run.search);
    }
    return decisions;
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
    for (const Dispatch& order : run_->restored) {
        if (record.is_open(order.id)) {
            attempts.push_back({to_release(run_->task(), order),
                                record.steps[order.step].phase == StepRecord::Phase::started,
                                record.attempt(order.id).is_cancel_sent});
        }
    }
    return attempts;
}

bool Dispatcher::may_begin(AttemptId id) {
    run_->released(id);
    return !run_->fault && !run_->has_input() && !run_->is_paused && run_->engine.may_repeat(id, run_->now);
}

void Dispatcher::searched(const RepairSearch& search) {
    if (!run_->search || search.state_ != run_->search) {
        throw InputError("this run is not waiting for that search");
    }
    run_->result = std::move(std::exchange(run_->search, nullptr)->result);
}

void Dispatcher::started(AttemptId id) {
    run_->queued.emplace_back(Started{run_->released(id)});
}

void Dispatcher::progress(AttemptId id, stn::Time remaining) {
    run_->queued.emplace_back(Progress{run_->released(id), run_->recordable(remaining)});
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
    const StepId step = record.attempt(run_->released(id)).step;
    // Only a failed step may be retried. The executive would give up a running attempt, and the action might then be
    // performed twice at once.
    if (record.steps[step].id != id || record.steps[step].phase != StepRecord::Phase::failed) {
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
