#include "leeway/dispatcher/engine/job_planning_trigger.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/executive/jobs/job_problem.h"

namespace leeway::dispatcher {
namespace {

// A plan is refused if the run has moved on meanwhile. If that goes on, the fault is more likely the plan's.
constexpr std::size_t max_refusals = 2;

}  // namespace

void JobPlanningTrigger::observe(const Executive& executive, const Input& input, std::span<const Output> outputs) {
    const auto* answer = std::get_if<JobPlan>(&input);
    const auto* added = std::get_if<AddJob>(&input);
    bool has_changed = executive.has_had_change() || std::holds_alternative<JobCommand>(input) ||
                       std::holds_alternative<StepCommand>(input) || (added != nullptr && !added->plan.empty());
    bool is_refused = false;
    bool has_job_news = answer != nullptr;
    for (const Output& output : outputs) {
        is_refused = is_refused || std::holds_alternative<Rejection>(output);
        if (const auto* job = std::get_if<JobStatus>(&output)) {
            has_job_news = true;
            has_changed = has_changed || job->is_over;
            if (job->is_over || !job->agent.empty()) {
                tries_.erase(job->name);
            }
        }
    }
    if (answer != nullptr) {
        refusals_ = is_refused ? refusals_ + 1 : 0;
        if (is_refused) {
            tries_.erase(answer->name);
        }
    }
    world_ += has_changed ? 1 : 0;
    may_be_due_ = (may_be_due_ || has_changed || has_job_news) && !executive.jobs().unplanned().all().empty();
}

const Job* JobPlanningTrigger::choose(const Executive& executive) {
    const JobRegistry& jobs = executive.jobs();
    const Job* stalest = nullptr;
    std::uint64_t stalest_world = world_;
    std::optional<std::pair<std::int64_t, std::set<model::ObjectId>>> busy;  // For the priority at hand.
    for (const auto& [rank, job] : jobs.unplanned().all()) {
        const GoalJob& planning = job.planning.value();
        if (planning.is_blocked) {
            const auto last = tries_.find(job.status.name);
            if (const std::uint64_t world = last != tries_.end() ? last->second.world : 0; world < stalest_world) {
                stalest = &job;
                stalest_world = world;
            }
            continue;
        }
        if (!planning.awaited.empty() && (!busy || busy->first != job.status.priority)) {
            busy.emplace(job.status.priority, jobs.busy_agents(executive.task(), job.status.priority));
        }
        if (planning.awaited.empty() ||
            !std::ranges::all_of(planning.awaited, [&](auto agent) { return busy->second.contains(agent); })) {
            tries_.erase(job.status.name);
            return &job;
        }
    }
    return stalest;
}

std::shared_ptr<const JobProblem> JobPlanningTrigger::take(const Executive& executive, const model::Task& site,
                                                           Time now) {
    if (is_running_ || !may_be_due_) {
        return nullptr;
    }
    const Job* job = executive.record().done || executive.is_halting() ? nullptr : choose(executive);
    is_running_ = may_be_due_ = job != nullptr;
    if (job == nullptr) {
        return nullptr;
    }
    tries_[job->status.name].world = world_;
    JobProblem problem = executive.problem_for(*job, site, now);
    problem.is_last_try = refusals_ >= max_refusals;
    return std::make_shared<const JobProblem>(std::move(problem));
}

bool JobPlanningTrigger::finish(const JobPlan& answer) {
    is_running_ = false;
    const auto last = tries_.find(answer.name);
    // The job has been dropped if it has no entry.
    return last != tries_.end() &&
           (std::exchange(last->second.failure, answer.reason) != answer.reason || answer.reason.empty());
}

}  // namespace leeway::dispatcher
