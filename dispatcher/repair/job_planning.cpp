#include "leeway/dispatcher/repair/job_planning.h"

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/executive/jobs/job_problem.h"
#include "leeway/model/describe.h"
#include "leeway/model/reader.h"
#include "leeway/model/uses.h"
#include "leeway/model/validation.h"
#include "leeway/planner/agent_choice.h"
#include "leeway/planner/planner.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

using model::ObjectId;

struct JobTask {
    model::Task task;
    planner::JobRequest request;
};

// A job waits for the last timed literal of what it uses, and sees the value that this leaves.
void replace_timed_literals(JobTask& job, Time now) {
    model::Task& task = job.task;
    for (std::size_t literal = 0; literal < task.literal_times.size(); ++literal) {
        for (const model::Effect& effect : task.effects[task.timed_event(literal)]) {
            job.request.timing.outside[effect.target].written = std::max(task.literal_times[literal] - now, Time());
        }
    }
    task.literal_times.clear();
    model::for_each_span_table(task, [](auto& rows, std::size_t /*rows_per_span*/) { rows = {}; });
}

void restrict(JobTask& job, Variable variable, Allowance allowance) {
    if (allowance == Allowance::nothing) {
        job.request.unreadable.insert(variable);
        job.task.is_changed[variable] = true;  // Or the steps that only read it would list no access.
    } else if (allowance == Allowance::borrowing && !job.task.variables.is_fluent(variable)) {
        job.task.goal.push_back(model::Condition::literal(variable, job.task.initial_values[variable] != 0));
    } else if (allowance == Allowance::reading) {
        job.request.unchangeable.insert(variable);
    }
}

JobTask make_task(const JobProblem& problem) {
    JobTask job{*problem.site, {.timing = {problem.separation}, .absent = problem.absent, .busy = problem.busy}};
    model::Task& task = job.task;
    replace_timed_literals(job, problem.now);
    for (const model::Object& object : problem.objects) {
        task.objects[task.objects.find_or_add(object.name)] = object;
    }
    const std::unique_ptr<model::Appender> appender = model::reader_of(task).appender_for(task);
    for (const JobProblem::Entry& entry : problem.entries) {
        appender->add_variable(entry.symbol, entry.arguments);
        const Variable variable = task.variables.find(entry.symbol, entry.arguments);
        task.initial_values[variable] = entry.value;
        planner::OutsideUse& use = job.request.timing.outside[variable];
        use = {std::max(use.written, entry.written), entry.read, entry.loans};
        restrict(job, variable, entry.allowance);
    }
    for (const std::string& fact : problem.other_facts) {
        appender->commit();
        try {
            task.initial_values[appender->add_condition(fact).at(0).fact()] = 1;
        } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): it is about another job's objects.
        }
    }
    appender->commit();
    std::ranges::copy(appender->add_condition(problem.goal), std::back_inserter(job.request.goal));
    model::BasicVariables basics(task);
    for (const model::Constraint& constraint : std::exchange(task.constraints, {})) {
        for (const model::Condition condition : constraint.conditions) {
            std::ranges::for_each(basics.all_of(condition),
                                  [&](auto each) { restrict(job, each, Allowance::reading); });
        }
    }
    return job;
}

// Asks a user's planner for one plan for each agent, and keeps the one that would end first.
class OwnPlanner {
public:
    OwnPlanner(const JobTask& job, const planner::AgentChoice& choice, const Planner& planner, std::stop_token stop)
        : job_(job), choice_(choice), planner_(planner), stop_(std::move(stop)) {}

    JobPlan plan() {
        std::vector<std::string> awaited;
        for (const ObjectId agent : choice_.agents()) {
            if (job_.request.busy.contains(agent)) {
                awaited.push_back(job_.task.objects[agent].name);
            } else {
                ask(agent);
            }
        }
        if (!best_ && awaited.empty()) {
            ask({});
        }
        if (best_) {
            return {.plan = std::move(best_->second)};
        }
        return awaited.empty() ? JobPlan{.reason = std::move(failure_)} : JobPlan{.awaited = std::move(awaited)};
    }

private:
    void ask(ObjectId agent) {
        if (stop_.stop_requested()) {
            return;
        }
        std::set<ObjectId> others = job_.request.absent;
        std::ranges::copy_if(choice_.agents(), std::inserter(others, others.end()),
                             [&](ObjectId each) { return agent.valid() && each != agent; });
        try {
            const std::string goal = write_goal(agent, others);
            const SourceText& domain = model::reader_of(job_.task).domain_text();
            std::string plan = planner_(domain, {"problem.pddl", write_problem(goal, others)}, stop_);
            if (const Time end = expected_end(plan, goal); !best_ || end < best_->first) {
                best_.emplace(end, std::move(plan));
            }
        } catch (const std::runtime_error& error) {
            failure_ = first_line(error.what());
        }
    }

    static bool is_about(const model::Task& task, Variable variable, const std::set<ObjectId>& objects) {
        return std::ranges::any_of(task.variables.objects(variable), [&](auto each) { return objects.contains(each); });
    }

    std::string write_goal(ObjectId agent, const std::set<ObjectId>& others) const {
        const model::Task& ground = choice_.ground();
        std::string text = "(and";
        std::size_t count = 0;
        for (const model::Condition condition : choice_.goal_for(agent)) {
            bool is_of_others = false;
            ground.for_each_variable(condition, [&](Variable each) {
                is_of_others = is_of_others || is_about(ground, each, others) || job_.request.unreadable.contains(each);
            });
            if (count++ < job_.request.goal.size() || !is_of_others) {
                text += " " + model::describe(ground, condition, std::string::npos);
            }
        }
        return text + ")";
    }

    // The other agents are left with no fact about them, so that none of their actions applies.
    std::string write_problem(const std::string& goal, const std::set<ObjectId>& others) const {
        model::Task task = model::extend_task(job_.task, {}, goal);
        for (const Variable variable : task.variables.ids()) {
            if (!task.variables.is_fluent(variable) &&
                (is_about(task, variable, others) || job_.request.unreadable.contains(variable))) {
                task.initial_values[variable] = 0;
            }
        }
        return model::reader_of(task).write_problem(task, {}, {}, Time(), {});
    }

    // Throws InputError if the plan is not valid.
    Time expected_end(const std::string& plan, const std::string& goal) const {
        const model::Task task = planner::with_plan(job_.task, plan, goal);
        std::vector<std::string> notices;
        const model::Judgement judgement = model::validate(task, model::default_tolerance, notices);
        if (const auto* violation = std::get_if<model::Violation>(&judgement)) {
            throw InputError("the planner's plan is not valid: " + violation->message);
        }
        Time wait;
        for (const StepId step : task.steps()) {
            if (!planner::is_allowed(task, step, job_.request)) {
                throw InputError("the planner's plan has " + model::describe(task, step) +
                                 ", which cannot be used now");
            }
            for (const model::Access& access : task.accesses[task.opening_event(step)]) {
                if (const auto use = job_.request.timing.outside.find(access.variable);
                    use != job_.request.timing.outside.end()) {
                    const Time free = std::max(use->second.written, access.uses.writes() ? use->second.read : Time());
                    wait = std::max(wait, free - task.plan.steps[step].start);
                }
            }
        }
        return wait + std::get<model::Timeline>(judgement).makespan;
    }

    const JobTask& job_;
    const planner::AgentChoice& choice_;
    const Planner& planner_;
    std::stop_token stop_;
    std::optional<std::pair<Time, std::string>> best_;
    std::string failure_;
};

JobPlan find_job_plan(const JobProblem& problem, const JobPlanningOptions& options, const std::stop_token& stop) {
    const JobTask job = make_task(problem);
    planner::Budget budget({options.seconds, options.keeps_to_the_clock, stop});
    planner::AgentChoice choice(job.task, job.request, budget);
    if (options.planner) {
        return OwnPlanner(job, choice, options.planner, stop).plan();
    }
    const planner::JobAnswer found = choice.plan();
    JobPlan answer{.plan = found.plan.value_or(""), .reason = found.failure ? describe(*found.failure) : ""};
    std::ranges::for_each(found.awaited, [&](ObjectId each) { answer.awaited.push_back(job.task.objects[each].name); });
    return answer;
}

// Returns a text such as "without bob, and while the job 'x' has failed, ".
std::string describe_handicaps(const JobProblem& problem) {
    std::vector<std::string> names;
    for (const ObjectId agent : problem.absent) {
        const std::size_t lasting = problem.site->objects.size();
        names.push_back(agent.index() < lasting ? problem.site->objects[agent].name
                                                : problem.objects[agent.index() - lasting].name);
    }
    return (names.empty() ? "" : "without " + listed(names) + ", ") +
           (problem.failed_job.empty() ? ""
                                       : "and without what waits for the failed job '" + problem.failed_job + "', ");
}

JobPlan answer_for(const JobProblem& problem, const JobPlanningOptions& options, const std::stop_token& stop) {
    JobPlan answer;
    try {
        const auto source = std::make_unique<std::stop_source>();
        const std::stop_callback on_shutdown(stop, [&] { source->request_stop(); });
        const std::stop_callback on_interrupt(problem.interrupt, [&] { source->request_stop(); });
        answer = find_job_plan(problem, options, source->get_token());
        answer.reason.insert(0, answer.reason.empty() ? "" : describe_handicaps(problem));
    } catch (const planner::OutOfTime& error) {
        answer = {.reason = error.what(), .is_out_of_time = true};
    } catch (const std::exception& error) {  // No fault in planning one job may stop the run.
        answer.reason = first_line(error.what());
    }
    answer.name = problem.name;
    answer.is_last_try = problem.is_last_try;
    return answer;
}

}  // namespace

Repair make_job_planning(JobPlanningOptions options, Repair reordering) {
    Repair repair = reordering;
    repair.find_revision = [options = std::move(options), reordering = std::move(reordering)](
                               const RepairJob& job, const std::stop_token& stop) {
        return job.to_plan ? RepairResult{answer_for(*job.to_plan, options, stop)}
                           : reordering.find_revision(job, stop);
    };
    return repair;
}

}  // namespace leeway::dispatcher
