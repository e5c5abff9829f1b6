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
    const bool is_command = std::holds_alternative<JobCommand>(input) || std::holds_alternative<StepCommand>(input);
    bool has_changed = executive.has_had_change() || is_command || (added != nullptr && !added->plan.empty());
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
    changes_.all += has_changed ? 1 : 0;
    changes_.news += executive.has_had_change() ? 1 : 0;
    changes_.commands += is_command ? 1 : 0;
    may_be_due_ = (may_be_due_ || has_changed || has_job_news) && !executive.jobs().unplanned().all().empty();
    if (has_job_news) {
        interrupt_if_outranked(executive);
    }
}

void JobPlanningTrigger::interrupt_if_outranked(const Executive& executive) {
    if (!running_) {
        return;
    }
    const Job* ready = find_ready(executive);
    if (ready != nullptr && (running_->is_retry || ready->status.priority > running_->priority)) {
        running_->interrupt->request_stop();
    }
}

const Job* JobPlanningTrigger::find_ready(const Executive& executive) const {
    const JobRegistry& jobs = executive.jobs();
    std::optional<std::pair<std::int64_t, std::set<model::ObjectId>>> busy;  // For the priority at hand.
    for (const auto& [rank, job] : jobs.unplanned().all()) {
        const GoalJob& planning = job.planning.value();
        if (!planning.awaited.empty() && (!busy || busy->first != job.status.priority)) {
            busy.emplace(job.status.priority, jobs.busy_agents(executive.task(), job.status.priority));
        }
        if (planning.awaited.empty() ? !planning.is_blocked : !std::ranges::all_of(planning.awaited, [&](auto agent) {
                return busy->second.contains(agent);
            })) {
            return &job;
        }
    }
    return nullptr;
}

// The end of another job seldom helps, and a search that has run out of time is costly. So those are tried ever less
// often, but always once the run has nothing else to do.
bool JobPlanningTrigger::is_worth_a_retry(const Executive& executive, const Try& last) const {
    const std::uint64_t patience = executive.jobs().in_hand().empty() && !last.was_out_of_time ? 1 : last.patience;
    return changes_.commands > last.seen.commands || (changes_.news > last.seen.news && !last.was_out_of_time) ||
           changes_.all - last.seen.all >= patience;
}

// The job whose last try is oldest goes first, so that steady news keeps none from its turn.
const Job* JobPlanningTrigger::find_retry(const Executive& executive) const {
    const Job* oldest = nullptr;
    std::uint64_t oldest_seen = changes_.all;
    for (const auto& [rank, job] : executive.jobs().unplanned().all()) {
        if (!job.planning.value().is_blocked) {
            continue;
        }
        const auto last = tries_.find(job.status.name);
        if (last == tries_.end()) {
            return &job;
        }
        if (last->second.seen.all < oldest_seen && is_worth_a_retry(executive, last->second)) {
            oldest = &job;
            oldest_seen = last->second.seen.all;
        }
    }
    return oldest;
}

std::shared_ptr<const JobProblem> JobPlanningTrigger::take(const Executive& executive, const model::Task& site,
                                                           Time now) {
    if (running_ || !may_be_due_) {
        return nullptr;
    }
    const Job* ready = find_ready(executive);
    const Job* job = ready != nullptr ? ready : find_retry(executive);
    may_be_due_ = job != nullptr && !executive.record().done && !executive.is_halting();
    if (!may_be_due_) {
        return nullptr;
    }
    running_ = Running{job->status.priority, ready == nullptr};
    Try& last = tries_[job->status.name];
    last = ready != nullptr ? Try() : last;
    last.seen = changes_;
    JobProblem problem = executive.problem_for(*job, site, now);
    problem.is_last_try = refusals_ >= max_refusals;
    problem.interrupt = running_->interrupt->get_token();
    return std::make_shared<const JobProblem>(std::move(problem));
}

bool JobPlanningTrigger::finish(const JobPlan& answer) {
    const bool was_interrupted = std::exchange(running_, std::nullopt).value().interrupt->stop_requested();
    const auto found = tries_.find(answer.name);
    if (found == tries_.end()) {
        return false;  // The job has been dropped.
    }
    if (was_interrupted) {
        tries_.erase(found);
        return false;
    }
    Try& last = found->second;
    const bool is_repeated = !answer.reason.empty() && std::exchange(last.failure, answer.reason) == answer.reason;
    last.was_out_of_time = answer.is_out_of_time;
    last.patience = is_repeated || answer.is_out_of_time ? 2 * last.patience : 1;
    last.failure = answer.reason;
    return !is_repeated;
}

}  // namespace leeway::dispatcher
