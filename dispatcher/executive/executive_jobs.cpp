// An open run: taking jobs, following their states, taking them back, and retiring what is over.

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/jobs/dependent_jobs.h"
#include "leeway/dispatcher/executive/revision/extensible_task.h"
#include "leeway/model/describe.h"
#include "leeway/model/uses.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

// Returns the helper that the job's due time bounds; invalid if it has none.
Timepoint finish_of(const RunNetwork& network, const Job& job) {
    for (const Ordering& ordering : network.edges().leaving(model::end_of(job.first))) {
        if (network.job_ending_at(ordering.after) != nullptr) {
            return ordering.after;
        }
    }
    return {};
}

}  // namespace

bool Executive::require_open() {
    if (!policy().takes_jobs) {
        reject("this run has one plan, and takes no jobs; an open one begins with --open", RefusalCause::not_open);
    }
    return policy().takes_jobs;
}

void Executive::take(const AddJob& job) {
    if (!require_open() || !may_revise()) {
        return;
    }
    const StepId first(task_->step_count());
    const std::shared_ptr<PlanTail> tail_before = tail_;
    CompiledSteps steps;
    try {
        if (const JobStatus* earlier = jobs_.find_repeated(job)) {
            outputs_.emplace_back(*earlier);
            return;
        }
        if (trimmed(job.goal).empty()) {
            throw InputError("it has no goal");
        }
        steps = compile_addition({job.plan, &job}, max_job_steps);
    } catch (const InputError& error) {
        tail_ = tail_before;
        const auto* particular = dynamic_cast<const JobError*>(&error);
        refuse_revision(
            fmt::format("the job '{}' is refused: {}", printable(excerpt(job.name, max_job_name_bytes)), error.what()),
            particular != nullptr ? particular->cause : RefusalCause::invalid_job);
        return;
    }
    if (steps.extension.step_count > 0) {
        begin_job(first, steps, [&]() -> Job& { return jobs_.add(job, *task_, first, now_); });
        return;
    }
    grow(first, steps);
    std::vector<model::ObjectId> named = steps.extension.named;
    std::ranges::copy(steps.extension.objects, std::back_inserter(named));
    const Job& added = jobs_.add_unplanned(job, std::move(named), now_);
    take_init(steps);
    outputs_.emplace_back(added.status);
    make_way_for(added);
}

void Executive::take_init(const CompiledSteps& steps) {
    for (const auto& [variable, value] : steps.news) {
        take(StateUpdate{variable, value});
    }
}

// Joins a job's steps to the run. `enter` puts the job among those in hand.
void Executive::begin_job(StepId first, CompiledSteps& steps, const std::function<Job&()>& enter) {
    timetable_.refresh_if_cheap(now_);
    grow(first, steps);
    timetable_.add(PlanPart(*task_, *plan_, plan_->sizes_before_extensions.size()), now_);
    Job& added = enter();
    added.safe_ends = std::move(steps.borrowing.safe_ends);
    bookings_.book(steps.borrowing.loans, now_);
    take_init(steps);
    update_monitors();
    added.status.end = expected_end(added, timetable_);
    added.status.is_late = is_going_to_be_late(added);
    outputs_.emplace_back(added.status);
}

void Executive::take(const JobCommand& command) {
    report_troubles();
    if (!require_open()) {
        return;
    }
    if (record_.done) {
        reject("the run is over", RefusalCause::closed);
    } else if (command.kind == JobCommand::Kind::close) {
        jobs_.close();
    } else if (command.kind == JobCommand::Kind::drop) {
        take_back(command.name);
    } else if (command.kind == JobCommand::Kind::prioritize) {
        prioritize(command.name, command.priority);
    } else {
        set_withdrawn(lower_case(command.name), command.kind == JobCommand::Kind::withdraw);
    }
}

void Executive::set_withdrawn(const std::string& name, bool is_withdrawn) {
    const model::ObjectId agent = task_->objects.find(name);
    if (!agent.valid()) {
        reject(printable(task_->objects.unknown("agent", name)), RefusalCause::unknown_agent);
        return;
    }
    if (jobs_.withdrawn().contains(agent) != is_withdrawn) {
        is_withdrawn ? plan_waiting_jobs_again(name + " is withdrawn") : note_agent_is_back(name + " is restored");
    }
    jobs_.set_withdrawn(agent, is_withdrawn);
    decider_.wake_held(WaitReason::Kind::withdrawn);
}

// Jobs that the run has planned, and that have not begun, are planned again in their new order.
void Executive::prioritize(const std::string& name, std::int64_t priority) {
    Job* job = jobs_.in_hand(name) != nullptr ? jobs_.in_hand(name) : jobs_.unplanned().find(name);
    if (job == nullptr) {
        const std::string shown = printable(excerpt(name, max_job_name_bytes));
        const bool is_over = jobs_.find(name) != nullptr;
        reject(is_over ? "the job '" + shown + "' is over already" : "there is no job '" + shown + "'",
               is_over ? RefusalCause::job_done : RefusalCause::unknown_job);
        return;
    }
    if (job->status.priority != priority) {
        jobs_.set_priority(*job, priority);
        take_plans_back([&](const Job& other) { return other.status.priority < priority || other.status.name == name; },
                        fmt::format("the job '{}' has a new priority", name));
        if (const Job* planned = jobs_.in_hand(name); planned != nullptr && planned->status.state != JobState::failed) {
            bookings_.promote(*planned, now_);
            timetable_.refresh(now_);
            touched_jobs_.insert(planned->first);
            owed_answer_ = planned->first;  // Whether it is still late is known only then.
            return;
        }
    }
    outputs_.emplace_back(*jobs_.find(name));
}

// Taking jobs back

void Executive::take_back(const std::string& name) {
    constexpr const char* reason = "an operator has dropped it";
    if (Job* unplanned = jobs_.unplanned().find(name)) {
        end_unplanned(*unplanned, JobState::dropped, reason);
        return;
    }
    Job* job = jobs_.in_hand(name);
    if (job == nullptr) {
        const JobStatus* over = jobs_.find(name);
        if (over == nullptr || over->state == JobState::done) {
            const std::string shown = printable(excerpt(name, max_job_name_bytes));
            reject(over == nullptr ? "there is no job '" + shown + "'" : "the job '" + shown + "' is done already",
                   over == nullptr ? RefusalCause::unknown_job : RefusalCause::job_done);
        } else {
            outputs_.emplace_back(*over);
        }
        return;
    }
    std::size_t kept = 0;
    for (const StepId step : job->steps()) {
        kept = record_.steps[step].attempts > 0 || record_.steps[step].is_queued ? step.index() - job->first.index() + 1
                                                                                 : kept;
    }
    if (job->status.state == JobState::failed) {
        kept = 0;  // No safe end can be reached through a step that has failed.
    } else if (kept > 0) {
        kept = *std::ranges::lower_bound(job->safe_ends, kept);
    }
    owed_answer_ = job->first;
    if (kept == job->step_count && !job->ending) {
        job->status.reason = "it was dropped, but had no safe end before its own";
    } else if (!job->ending || kept == 0) {
        end_early(*job, kept, job->ending.value_or(JobState::dropped), reason);
    }
    touched_jobs_.insert(job->first);
}

// Drops the job's steps after the first `kept`. A job that counted on them is planned again if it can be, or else
// fails.
void Executive::end_early(Job& job, std::size_t kept, JobState ending, const std::string& reason) {
    job.ending = ending;
    const std::string name = job.status.name;
    take_plans_back([&](const Job& other) { return other.first > job.first; }, "the job '" + name + "' ends early");
    cut_short(job, kept, ending, reason);
    fail_dependent_jobs("without the job '" + name + "'");
}

// Must follow `drop_steps`. It also takes the dropped steps out of the tail.
void Executive::fail_dependent_jobs(const std::string& cause) {
    const JobsInHand run{jobs_, network_, monitor_, bookings_, record_};
    for (const auto& [first, lack] : find_dependent_jobs(run, std::exchange(lost_changes_, {}), *tail_)) {
        if (Job& job = *jobs_.job_of(first); job.is_movable()) {
            take_plan_back(job, lack);
        } else {
            cut_short(job, 0, JobState::failed, fmt::format("{}, {}", cause, lack));
        }
    }
    lost_changes_.clear();  // The search has allowed for those of the dependent jobs.
    relist_users(run, std::exchange(dropped_uses_, {}), *tail_);
}

// Leaves the steps that are under way or queued.
void Executive::cut_short(Job& job, std::size_t kept, JobState ending, const std::string& reason) {
    job.ending = ending;
    job.status.reason = reason;
    touched_jobs_.insert(job.first);
    std::vector<StepId> steps = job.steps();
    std::erase_if(steps, [&](StepId step) {
        const Phase phase = record_.steps[step].phase;
        return step.index() < job.first.index() + kept || (phase != Phase::pending && phase != Phase::failed) ||
               record_.steps[step].is_queued;
    });
    drop_steps(steps);
}

// Returns the variables that the steps change, but for those that they take or give back as loans.
std::set<model::Variable> Executive::lasting_changes(std::span<const StepId> steps) const {
    std::set<model::Variable> changed;
    for (const StepId step : steps) {
        task_->for_each_effect(step, [&](const model::Effect& effect) {
            if (!bookings_.has_loan(step, effect.target)) {
                changed.insert(effect.target);
            }
        });
    }
    return changed;
}

void Executive::drop_steps(std::span<const StepId> steps) {
    for (const model::Variable variable : lasting_changes(steps)) {
        StepId& first = lost_changes_.try_emplace(variable, steps.front()).first->second;
        first = std::min(first, steps.front());
    }
    for (const StepId step : steps) {
        task_->for_each_event(step, [&](EventId event) {
            std::ranges::for_each(task_->accesses[event],
                                  [&](const auto& access) { dropped_uses_.insert(access.variable); });
        });
        decider_.lift_hold(step);
        warning_registry_.withdraw({WarningRegistry::Topic::hold, step.index()});
        warning_registry_.drop({WarningRegistry::Topic::duration, step.index()});
        drop(step);
        decider_.wake_if_free(step);
        lookahead_.on_dropped(step);
        bookings_.note_phase(step, now_);
    }
}

// Following the jobs' states

// Call this when a step's phase may have changed.
void Executive::note_job_step(StepId step) {
    if (Job* job = jobs_.job_of(step)) {
        touched_jobs_.insert(job->first);
        bookings_.note_phase(step, now_);
        timetable_.note_event();
        job->still_since = now_;
        job->overtaken = 0;
        if (const StepRecord& entry = record_.steps[step]; !job->status.begun && entry.phase != Phase::pending) {
            job->status.begun = entry.attempts > 0 || entry.is_settled ? std::optional(entry.start) : std::nullopt;
        }
    }
}

// An operator has settled the step as failed for good, so its job cannot be finished.
void Executive::give_up_job(StepId step) {
    Job& job = *jobs_.job_of(step);
    end_early(job, 0, JobState::failed, ledger_.failure_of(step));
}

bool Executive::is_going_to_be_late(const Job& job) const {
    const Timepoint finish = job.status.due ? finish_of(network_, job) : Timepoint();
    // A job that is planned after its due time gets no deadline, which would only repeat the warning.
    return finish.valid() ? deadlines_.watch().is_missed(*network_.edges().leaving(finish))
                          : now_ >= job.status.due.value_or(Time::max());
}

Time Executive::expected_end(const Job& job, const Timetable& timetable) const {
    Time end;
    for (const StepId step : job.steps()) {
        end = std::max(end, timetable.time(model::end_of(step), now_));
    }
    return end;
}

void Executive::review_jobs() {
    const StepId answer = std::exchange(owed_answer_, StepId());
    std::vector<std::pair<std::string, bool>> changed_agents;  // Each with whether it has failed, or has recovered.
    for (const StepId first : std::exchange(touched_jobs_, {})) {
        Job* job = jobs_.job_of(first);
        if (job == nullptr) {
            continue;
        }
        const std::pair before(job->status.state, job->status.is_late);
        update_status(*job);
        if (job->status.is_over || first == answer || before != std::pair(job->status.state, job->status.is_late)) {
            outputs_.emplace_back(job->status);
        }
        const bool has_failed = job->status.state == JobState::failed && !job->status.is_over;
        if (has_failed != (before.first == JobState::failed) && !job->status.agent.empty()) {
            changed_agents.emplace_back(job->status.agent, has_failed);
        }
        if (job->status.state == JobState::done) {
            warn_of_starved_jobs(*job);
        }
        if (job->status.is_over) {
            jobs_.end(*job);
        }
    }
    for (const auto& [agent, has_failed] : changed_agents) {
        has_failed ? plan_waiting_jobs_again(agent + " has failed") : note_agent_is_back(agent + " may work again");
    }
    if (!changed_agents.empty()) {
        update_monitors();
        review_jobs();
    }
}

void Executive::warn_of_starved_jobs(const Job& done) {
    const std::vector<const Job*> starved = jobs_.count_overtaking(done, record_);
    if (starved.empty()) {
        return;
    }
    const Job& worst = **std::ranges::min_element(starved, {}, &Job::still_since);
    warning_registry_.tell(
        {Warning::Kind::controller,
         fmt::format("the job '{}' has waited since {}, while {} more urgent jobs have come and gone{}",
                     worst.status.name, worst.still_since.text(), worst.overtaken,
                     starved.size() > 1 ? fmt::format("; {} more jobs wait likewise", starved.size() - 1) : "")});
}

void Executive::forget_due_time(const Job& job) {
    if (const Timepoint finish = finish_of(network_, job); finish.valid()) {
        deadlines_.forget(*network_.edges().leaving(finish));
    }
}

void Executive::update_status(Job& job) {
    JobStatus& status = job.status;
    const std::vector<StepId> steps = job.steps();
    const auto has_phase = [&](Phase phase) {
        return [this, phase](StepId step) { return record_.steps[step].phase == phase; };
    };
    const auto failed = std::ranges::find_if(steps, has_phase(Phase::failed));
    if (std::ranges::count_if(steps, has_phase(Phase::finished)) +
            std::ranges::count_if(steps, has_phase(Phase::dropped)) ==
        std::ssize(steps)) {
        conclude_job(job);
        return;
    }
    if (failed != steps.end()) {
        status.state = JobState::failed;
        status.reason = ledger_.failure_of(*failed);
    } else {
        status.reason = status.state == JobState::failed && !job.ending ? "" : status.reason;
        status.state = status.begun ? JobState::running : JobState::waiting;
    }
    status.is_late = is_going_to_be_late(job);
    // The timetable may not have caught up with the delay that the warning of lateness has found.
    const Time end = std::max(expected_end(job, timetable_), status.is_late ? status.end.value_or(Time()) : Time());
    status.end = failed != steps.end() ? std::nullopt : std::optional(end);
}

void Executive::conclude_job(Job& job) {
    JobStatus& status = job.status;
    status.is_over = true;
    status.state = job.ending.value_or(JobState::done);
    status.end = job.ending ? now_ : Time();
    for (const StepId step : job.steps()) {
        const Time end = record_.steps[step].end;
        status.end = std::max(*status.end, end);
        if (const std::optional<Time> deadline = policy()[step].deadline; deadline && end > *deadline) {
            jobs_.note_failure(fmt::format("{} ended at {}, after its deadline, {}", model::describe(*task_, step),
                                           end.text(), deadline->text()));
        }
    }
    if (const std::optional<std::string> unmet = job.ending ? std::nullopt : find_unmet_goal(job)) {
        status.state = JobState::failed;
        status.reason = fmt::format("its steps have finished, but its goal {} does not hold", *unmet);
    }
    status.is_late = status.state == JobState::done && *status.end > status.due.value_or(Time::max());
    forget_due_time(job);
}

// The plan leaves the goal true, so only news or another job's loss can have undone it. A condition on what another job
// in hand uses is not judged, since that job may rightly have changed it.
std::optional<std::string> Executive::find_unmet_goal(const Job& job) {
    if (lookahead_.reported().empty() && record_.jobs.failed + record_.jobs.dropped == 0 &&
        !jobs_.has_had_goal_jobs()) {
        return std::nullopt;
    }
    const auto is_of_later_job = [&](Timepoint user) {
        const StepId step = task_->owner(user);
        return step.valid() && step.index() >= job.first.index() + job.step_count;
    };
    std::optional<std::string> unmet;
    for (const model::Condition condition : extensible_->appender().add_condition(job.goal)) {
        bool is_handed_on = false;
        task_->for_each_variable(condition, [&](model::Variable variable) {
            const PlanTail::Users& users = tail_->users(variable);
            is_handed_on = is_handed_on || tail_->is_in_use(network_, variable) ||
                           std::ranges::any_of(users.earlier, is_of_later_job) ||
                           std::ranges::any_of(users.latest, is_of_later_job);
        });
        if (!unmet && !is_handed_on && !monitor_.state().holds(condition, Time())) {
            unmet = model::describe(*task_, condition);
        }
    }
    extensible_->appender().roll_back();
    return unmet;
}

JobStatus Executive::present_status(const Job& job, const Timetable& timetable) const {
    JobStatus status = job.status;
    if (status.state == JobState::failed || job.step_count == 0) {
        return status;
    }
    status.end = std::max(expected_end(job, timetable), status.is_late ? status.end.value_or(Time()) : Time());
    const std::vector<StepId> steps = job.steps();
    const auto next = std::ranges::find(steps, Phase::pending, [&](StepId step) { return record_.steps[step].phase; });
    const bool is_moving = std::ranges::any_of(steps, [&](StepId step) { return record_.steps[step].is_under_way(); });
    if (next == steps.end() || is_moving || !status.reason.empty()) {
        return status;
    }
    const WaitReason reason = wait_reason(*next);
    const StepId awaited = task_->owner(reason.guard.before);
    const Job* other = awaited.valid() ? jobs_.job_of(awaited) : nullptr;
    status.reason = fmt::format("{} {}{}", model::describe(*task_, *next), describe(*task_, reason),
                                other != nullptr && other != &job ? ", in the job '" + other->status.name + "'" : "");
    return status;
}

std::vector<JobStatus> Executive::list_jobs(Time now) const {
    Timetable fresh = timetable_;
    fresh.refresh(std::max(now, now_));
    std::vector<JobStatus> listed;
    jobs_.for_each([&](const Job& job) { listed.push_back(present_status(job, fresh)); });
    return listed;
}

std::optional<JobStatus> Executive::find_job(std::string_view name, Time now) const {
    if (const Job* job = jobs_.in_hand(name)) {
        constexpr std::size_t max_refreshed_steps = 2000;
        if (jobs_.steps_in_hand() > max_refreshed_steps) {
            return present_status(*job, timetable_);
        }
        Timetable fresh = timetable_;
        fresh.refresh(std::max(now, now_));
        return present_status(*job, fresh);
    }
    const JobStatus* other = jobs_.find(name);
    return other != nullptr ? std::optional(*other) : std::nullopt;
}

// Retirement

bool Executive::has_much_to_retire() const {
    constexpr std::size_t news_per_step = 16;
    const std::size_t enough = std::max(policy().retire_after, jobs_.steps_in_hand());
    return policy().takes_jobs &&
           (task_->step_count() - jobs_.steps_in_hand() >= record_.retired.left + enough ||
            monitor_.execution_log().occurrences().size() >= record_.retired.left_in_log + (news_per_step * enough));
}

// A prediction names positions in the plan, which a retirement moves. So the lookahead begins anew with the next input.
void Executive::take(const Retirement& /*retirement*/) {
    if (require_open()) {
        record_.retired.until = std::max(record_.retired.until, monitor_.retire_past());
        record_.retired.left = task_->step_count() - jobs_.steps_in_hand();
        record_.retired.left_in_log = monitor_.execution_log().occurrences().size();
        lookahead_.forget_predictions();
        defers_releases_ = owes_predictions_ = true;
    }
}

}  // namespace leeway::dispatcher
