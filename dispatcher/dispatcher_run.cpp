#include "leeway/dispatcher/dispatcher_run.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {

AttemptId UserIds::to_own(AttemptId id) const {
    if (id < 1 || id > last) {
        throw InputError(fmt::format("no action was released with id {}", id));
    }
    const auto found = std::ranges::lower_bound(of_attempt, id);
    return found != of_attempt.end() && *found == id ? found - of_attempt.begin() + 1 : 0;
}

Dispatcher::Run::Run(std::shared_ptr<const Plan::Parts> parts, std::shared_ptr<const Repair> given)
    : plan(std::move(parts)),
      repair(given ? std::move(given) : std::make_shared<const Repair>()),
      engine(plan->task, plan->compiled, Pacing::logical, *repair) {}

Time Dispatcher::Run::recordable(Time time) const {
    if (storage && (time > max_time || time < -max_time)) {
        throw InputError(fmt::format("a trace cannot hold the time {}; the limit is {}", time.text(), Time::max_units));
    }
    return time;
}

void Dispatcher::Run::begin_trace(const std::string& path, const trace::Header& header) {
    storage = trace::create_live_trace(path);
    engine.begin_trace(*storage, header);
    open_trace();
}

void Dispatcher::Run::open_trace() {
    engine.record(now, trace::Opened{});
    engine.commit();
}

Decisions Dispatcher::Run::step(Time time) {
    if (fault) {
        std::rethrow_exception(fault);
    }
    now = recordable(std::max(time, now));
    changed_jobs.clear();
    jobs_of_releases.clear();
    if (!has_stepped && !result && engine.is_choosing_waits()) {
        return {.search = take_search()};  // The first waits are chosen before anything is released.
    }
    // A loop may turn far more often than anything happens, and must not fill its trace with ticks.
    const bool is_due = !executive().record().done && (has_input() || engine.next_wake().value_or(Time::max()) <= now);
    if (storage && !has_queued() && !is_due) {
        return {};
    }
    Decisions decisions;
    try {
        std::vector<Output> outputs;
        apply_inputs(outputs);
        engine.commit();
        decisions = to_decisions(outputs);
    } catch (...) {
        fault = storage ? std::current_exception() : nullptr;
        throw;
    }
    // The caller acts on the decisions only after this call, so a snapshot waits a while for a call that has none.
    engine.take_due_snapshot(decisions.releases.empty() && decisions.cancels.empty() ? 1 : 2);
    if (engine.is_retirement_due()) {
        retire(decisions);
    }
    for (std::string& notice : engine.take_notices()) {
        decisions.warnings.push_back({Warning::Kind::controller, std::move(notice)});
    }
    decisions.search = take_search();
    return decisions;
}

void Dispatcher::Run::command(RunCommand::Kind kind, bool is_automatic, std::vector<Output>& outputs) {
    if (!executive().record().done) {
        engine.step(now, RunCommand{kind}, outputs, is_automatic);
    }
}

void Dispatcher::Run::apply_inputs(std::vector<Output>& outputs) {
    // Pause while several inputs are applied. Otherwise the executive would release after each input, although the
    // next input may make that release unsafe.
    const bool is_batch = queued.size() + queued_for_jobs.size() + (result ? 1 : 0) > 1;
    if (is_paused ? !engine.is_paused_by_operator() : is_batch && !executive().is_paused()) {
        command(RunCommand::Kind::pause, !is_paused, outputs);
    }
    for (const Input& input : std::exchange(queued, {})) {
        engine.step(now, input, outputs);
    }
    // Revisions and jobs come last, because the queued inputs name the variables of the present task.
    if (const std::optional<RepairResult> found = std::exchange(result, std::nullopt)) {
        engine.finish_job(*found, [&] { propose(*found, outputs); });
    }
    for (const Input& input : std::exchange(queued_for_jobs, {})) {
        finder.reset();
        engine.step(now, input, outputs);
    }
    if (!is_paused && executive().is_paused()) {
        command(RunCommand::Kind::resume, engine.is_paused_for_batch(), outputs);
    }
    engine.step(now, Tick{}, outputs);
    has_stepped = true;
}

void Dispatcher::Run::propose(const RepairResult& found, std::vector<Output>& outputs) {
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

Release Dispatcher::Run::to_release(const Dispatch& order) const {
    return {ids.to_user(order.id),
            task().action(order.step).name,
            model::argument_names(task(), order.step),
            model::describe(task(), order.step),
            order.time,
            order.duration,
            order.latest_end};
}

Decisions Dispatcher::Run::to_decisions(const std::vector<Output>& outputs) {
    while (ids.of_attempt.size() < executive().record().attempts.size()) {
        ids.of_attempt.push_back(++ids.last);
    }
    const auto for_user = [this](Warning warning) {
        std::erase(warning.ids, 0);  // Those that are retired.
        std::ranges::for_each(warning.ids, [this](AttemptId& id) { id = ids.to_user(id); });
        return warning;
    };
    Decisions decisions;
    for (const Output& output : outputs) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            decisions.releases.push_back(to_release(*order));
            const Job* job = executive().jobs().job_of(order->step);
            jobs_of_releases.push_back(job != nullptr ? job->status.name : "");
        } else if (const auto* cancel = std::get_if<Cancel>(&output)) {
            decisions.cancels.push_back({ids.to_user(cancel->id), cancel->reason});
        } else if (const auto* warning = std::get_if<Warning>(&output)) {
            decisions.warnings.push_back(for_user(*warning));
        } else if (const auto* withdrawal = std::get_if<Withdrawal>(&output)) {
            decisions.withdrawn.push_back(for_user(withdrawal->warning));
        } else if (const auto* rejection = std::get_if<Rejection>(&output)) {
            decisions.rejections.push_back(rejection->message);
        } else if (const auto* revised = std::get_if<Revised>(&output)) {
            decisions.revisions.push_back(describe(*revised));
        } else if (const auto* job = std::get_if<JobStatus>(&output)) {
            changed_jobs.push_back(*job);
        }
    }
    return decisions;
}

// The step's decisions are in the trace already, so a fault here must not keep them from the caller.
void Dispatcher::Run::retire(Decisions& decisions) {
    try {
        std::vector<Output> outputs;
        engine.step(now, Retirement{}, outputs);
        engine.commit();
        const Decisions more = to_decisions(outputs);
        std::ranges::copy(more.releases, std::back_inserter(decisions.releases));
        std::ranges::copy(more.cancels, std::back_inserter(decisions.cancels));
        std::ranges::copy(more.warnings, std::back_inserter(decisions.warnings));
        if (const std::optional<Selection> kept = engine.retire(kept_parts)) {
            AttemptId own = 0;
            std::erase_if(ids.of_attempt, [&](AttemptId /*user*/) { return kept->attempt(++own) == 0; });
            finder.reset();
        }
    } catch (const EnvironmentError&) {
        fault = std::current_exception();
    }
}

std::optional<RepairSearch> Dispatcher::Run::take_search() {
    std::optional<RepairJob> job = fault ? std::nullopt : engine.take_job(now);
    if (!job) {
        return std::nullopt;
    }
    search = std::make_shared<RepairSearch::State>(RepairSearch::State{repair, plan, std::move(*job)});
    return RepairSearch(search);
}

}  // namespace leeway::dispatcher
