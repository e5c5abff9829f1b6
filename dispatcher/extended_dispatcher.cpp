#include "leeway/dispatcher/extended_dispatcher.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "leeway/dispatcher/dispatcher_run.h"
#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/given_plan.h"

namespace leeway::dispatcher {

ExtendedPlan::ExtendedPlan(LoadedPlan loaded, const DispatchSettings& settings)
    : Plan(std::make_shared<const Parts>(std::move(loaded), settings, "the configuration")) {}

const LoadedPlan& ExtendedPlan::loaded() const {
    return *parts_;
}

stn::Time ExtendedPlan::input_makespan() const {
    return parts_->input_makespan;
}

model::Schedule ExtendedPlan::earliest_schedule() const {
    const auto& earliest = parts_->compiled.windows.earliest;
    model::Schedule schedule;
    for (const StepId step : parts_->task.steps()) {
        schedule.add(
            {earliest[model::start_of(step)], earliest[model::end_of(step)] - earliest[model::start_of(step)]});
    }
    return schedule;
}

std::string ExtendedPlan::orderings() const {
    const model::Task& task = parts_->task;
    const model::Schedule earliest = partialize::earliest_schedule(task, parts_->ordered).value();
    return partialize::with_derivation(partialize::write_json(task, parts_->ordered, earliest), task.plan);
}

ExtendedDispatcher::ExtendedDispatcher(const Plan& plan, const RunOptions& options, const trace::Header& header)
    : Dispatcher(std::make_unique<Run>(plan.parts_, options.repair)) {
    options.trace.empty() ? run_->engine.keep_header(header) : run_->begin_trace(options.trace, header);
}

ExtendedDispatcher::ExtendedDispatcher(const Plan& plan, std::shared_ptr<const Repair> repair,
                                       const trace::Header& header, const RunSnapshot& snapshot)
    : ExtendedDispatcher(plan, {.repair = std::move(repair)}, header) {
    run_->engine.read_snapshot(snapshot.text);
    const std::vector<AttemptId>& ids = snapshot.ids;
    if (ids.size() != run_->executive().record().attempts.size() || snapshot.last_id < std::ssize(ids) ||
        snapshot.last_id > INT64_MAX / 2 || std::ranges::adjacent_find(ids, std::greater_equal()) != ids.end() ||
        (!ids.empty() && (ids.front() < 1 || ids.back() > snapshot.last_id))) {
        throw InputError("the snapshot's ids are not those of its run");
    }
    run_->ids = {ids, snapshot.last_id};
    run_->now = snapshot.time;
    run_->is_paused = run_->executive().is_paused();
}

void ExtendedDispatcher::keep_parts(std::size_t count) {
    run_->kept_parts = count;
}

void ExtendedDispatcher::add_job(AddJob job) {
    run_->queued_for_jobs.emplace_back(std::move(job));
}

void ExtendedDispatcher::command(JobCommand command) {
    run_->queued_for_jobs.emplace_back(std::move(command));
}

const std::vector<JobStatus>& ExtendedDispatcher::changed_jobs() const {
    return run_->changed_jobs;
}

const std::vector<std::string>& ExtendedDispatcher::jobs_of_releases() const {
    return run_->jobs_of_releases;
}

std::vector<JobStatus> ExtendedDispatcher::list_jobs() const {
    return list_recent_jobs(run_->executive(), run_->now);
}

RunSnapshot ExtendedDispatcher::snapshot() {
    if (run_->has_queued() || run_->is_paused != run_->executive().is_paused()) {
        throw InputError("a snapshot would lack the reports and commands that are queued; step first");
    }
    return {run_->engine.write_snapshot(run_->now), run_->now, run_->ids.of_attempt, run_->ids.last};
}

}  // namespace leeway::dispatcher
