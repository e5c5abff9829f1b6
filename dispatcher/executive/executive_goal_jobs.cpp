// Jobs that bring only a goal. A planner outside the executive answers each with a `JobPlan`. Until such a job has
// begun, its steps can be taken back, and it waits for a plan again.

#include <fmt/core.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/jobs/job_problem.h"
#include "leeway/dispatcher/executive/revision/extensible_task.h"
#include "leeway/dispatcher/executive/revision/plan_tail.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::size_t max_answer_reason_bytes = 1000;

}  // namespace

JobProblem Executive::problem_for(const Job& job, const model::Task& site, Time now) const {
    now = std::max(now, now_);
    Timetable fresh = timetable_;  // To refresh the run's own would change its later decisions.
    fresh.refresh(now);
    const auto last_value = [this](Variable variable) {
        return tail_->last_value(network_, variable, monitor_.state()[variable]);
    };
    JobProblem problem = make_job_problem(job, {site, *task_, jobs_, record_, bookings_, fresh, last_value}, now);
    problem.other_facts.assign(unmodelled_.unknown().begin(), unmodelled_.unknown().end());
    problem.separation = plan_->ordered.separation;
    return problem;
}

void Executive::take(const JobPlan& answer) {
    if (!require_open() || !may_revise()) {
        return;
    }
    Job* job = jobs_.unplanned().find(answer.name);
    if (job == nullptr) {
        reject("no job '" + printable(excerpt(answer.name, max_job_name_bytes)) + "' waits for a plan",
               RefusalCause::unknown_job);
    } else if (!answer.reason.empty()) {
        leave_unplanned(*job, "it cannot be planned now: " + answer.reason);
    } else if (!answer.awaited.empty()) {
        leave_unplanned(*job, "the agents that could do it have enough work waiting", answer.awaited);
    } else if (trimmed(answer.plan).empty()) {
        end_if_reached(*job);
    } else if (make_way_for(*job)) {
        job->planning->is_blocked = false;  // Its plan counted on the work that has made way.
        job->planning->awaited.clear();
    } else {
        adopt_job_plan(*job, answer);
    }
}

void Executive::leave_unplanned(Job& job, const std::string& reason, std::span<const std::string> awaited) {
    GoalJob& planning = job.planning.value();
    const bool was_blocked = std::exchange(planning.is_blocked, awaited.empty());
    planning.awaited.clear();
    for (const std::string& name : awaited) {
        if (const model::ObjectId agent = task_->objects.find(name); agent.valid()) {
            planning.awaited.push_back(agent);
        }
    }
    const std::string shown = printable(excerpt(reason, max_answer_reason_bytes));
    if (std::exchange(job.status.reason, shown) != shown) {
        outputs_.emplace_back(job.status);
    }
    if (planning.is_blocked && !was_blocked) {
        warning_registry_.tell({Warning::Kind::condition, describe(job.status)});
    }
}

// The planner has found the goal true once the accepted work is done.
void Executive::end_if_reached(Job& job) {
    bool is_reached = true;
    for (const model::Condition condition : extensible_->appender().add_condition(job.goal)) {
        is_reached = is_reached && monitor_.state().holds(condition, Time());
    }
    extensible_->appender().roll_back();
    if (is_reached) {
        job.status.begun = now_;
        end_unplanned(job, JobState::done, "");
        return;
    }
    job.planning->is_blocked = true;
    job.planning->awaited.clear();
    constexpr std::string_view reason = "other jobs are going to reach its goal";
    if (std::exchange(job.status.reason, reason) != reason) {
        outputs_.emplace_back(job.status);
    }
}

void Executive::end_unplanned(Job& job, JobState state, const std::string& reason) {
    job.status.state = state;
    job.status.is_over = true;
    job.status.is_late = state == JobState::done && now_ > job.status.due.value_or(Time::max());
    job.status.end = now_;
    job.status.reason = reason;
    outputs_.emplace_back(job.status);
    jobs_.end(job);
}

void Executive::adopt_job_plan(Job& job, const JobPlan& answer) {
    const StepId first(task_->step_count());
    const AddJob planned{.name = job.status.name,
                         .goal = job.goal,
                         .plan = answer.plan,
                         .due = job.status.is_late ? std::nullopt : job.status.due};
    CompiledSteps steps;
    try {
        steps = compile_addition({planned.plan, &planned}, max_job_steps);
        for (const model::ObjectId agent : jobs_.absent_agents(*task_)) {
            if (std::ranges::any_of(steps.slice.task.steps().to_vector(), [&](StepId own) {
                    return std::ranges::count(task_->plan.arguments[StepId(first.index() + own.index())], agent) > 0;
                })) {
                extensible_->appender().roll_back();
                throw InputError(task_->objects[agent].name + " takes no work now");
            }
        }
    } catch (const InputError& error) {
        const std::string cause(first_line(error.what()));
        answer.is_last_try
            ? leave_unplanned(job, "it cannot be planned now: its plan is refused: " + cause)
            : refuse_revision(fmt::format("the plan for the job '{}' is refused: {}", answer.name, cause));
        return;
    }
    begin_job(first, steps, [&]() -> Job& { return jobs_.give_steps(job, *task_, first); });
}

bool Executive::make_way_for(const Job& urgent) {
    const std::int64_t priority = urgent.status.priority;
    return take_plans_back([&](const Job& job) { return job.status.priority < priority; },
                           fmt::format("the job '{}' is more urgent", urgent.status.name));
}

// A job keeps its plan if a later one that stays may count on it.
bool Executive::take_plans_back(const std::function<bool(const Job&)>& is_chosen, const std::string& cause) {
    const auto may_go = [&](const Job& job) { return job.is_movable() && is_chosen(job); };
    std::size_t left =
        jobs_.has_had_goal_jobs()
            ? static_cast<std::size_t>(std::ranges::count_if(std::views::values(jobs_.in_hand()), may_go))
            : 0;
    std::set<Variable> needed;
    std::vector<StepId> leaving;
    for (auto entry = jobs_.in_hand().rbegin(); left > 0; ++entry) {
        const Job& job = entry->second;
        const std::vector<StepId> steps = job.steps();
        left -= may_go(job) ? 1U : 0U;
        if (may_go(job) &&
            std::ranges::none_of(lasting_changes(steps), [&](auto each) { return needed.contains(each); })) {
            leaving.push_back(job.first);
            continue;
        }
        for (const StepId step : steps) {
            task_->for_each_event(step, [&](EventId event) {
                for (const model::Access& access : task_->accesses[event]) {
                    if (access.uses.overlaps({model::Use::read, model::Use::bracket})) {
                        needed.insert(access.variable);
                    }
                }
            });
        }
    }

    for (const StepId first : std::views::reverse(leaving)) {
        take_plan_back(*jobs_.job_of(first), cause);
    }
    if (!leaving.empty()) {
        fail_dependent_jobs("since " + cause);
    }
    return !leaving.empty();
}

void Executive::take_plan_back(const Job& job, const std::string& cause) {
    drop_steps(job.steps());
    forget_due_time(job);
    touched_jobs_.erase(job.first);
    outputs_.emplace_back(jobs_.take_steps(job, "it is planned again, since " + cause, now_).status);
}

void Executive::plan_waiting_jobs_again(const std::string& cause) {
    take_plans_back([](const Job& /*job*/) { return true; }, cause);
}

// A job that waits for the agents that could do it may now have another.
void Executive::note_agent_is_back(const std::string& cause) {
    plan_waiting_jobs_again(cause);
    jobs_.unplanned().for_each([](Job& job) { job.planning->awaited.clear(); });
}

void Executive::review_goal_jobs() {
    const auto is_of_a_condition = [](const Output& output) {
        const auto* warning = std::get_if<Warning>(&output);
        return warning != nullptr &&
               (warning->kind == Warning::Kind::resource || warning->kind == Warning::Kind::condition);
    };
    if (has_had_change_ && std::ranges::any_of(outputs_, is_of_a_condition)) {
        plan_waiting_jobs_again("the world has changed");
        update_monitors();
    }
    while (const Job* late = jobs_.unplanned().take_late(now_)) {
        warning_registry_.tell({Warning::Kind::deadline, fmt::format("the job '{}' has no plan yet at its due time, {}",
                                                                     late->status.name, late->status.due->text())});
        outputs_.emplace_back(late->status);
    }
}

}  // namespace leeway::dispatcher
