#include "leeway/dispatcher/executive/jobs/job_problem.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace leeway::dispatcher {
namespace {

// A new step waits with its start for the end of any step that it interferes with.
void note_uses(const model::Task& task, StepId step, Time end, const std::set<Variable>& borrowed,
               std::map<Variable, JobProblem::Entry>& uses) {
    task.for_each_event(step, [&](EventId event) {
        for (const model::Access& access : task.accesses[event]) {
            if (!borrowed.contains(access.variable) && access.uses != model::Uses{model::Use::shift}) {
                JobProblem::Entry& entry = uses[access.variable];
                Time& last = access.uses.writes() ? entry.written : entry.read;
                last = std::max(last, end);
            }
        }
    });
}

bool is_as_at_site(const JobSurroundings& run, Variable variable, double value) {
    return variable.index() < run.site.variables.size()
               ? value == run.site.initial_values[variable]
               : std::isnan(value) || (value == 0 && !run.task.variables.is_fluent(variable));
}

std::map<Variable, JobProblem::Entry> list_uses(const JobSurroundings& run, Time now) {
    std::map<Variable, JobProblem::Entry> uses;
    const auto time_of = [&](EventId event) { return run.timetable.time(event, now) - now; };
    for (const auto& [variable, allowance] : find_restrictions(run.task, run.jobs, run.record, run.bookings)) {
        uses[variable].allowance = allowance;
    }
    std::map<const Job*, std::vector<Loan>> loans = run.bookings.loans_by_job();
    for (const auto& [first, job] : run.jobs.in_hand()) {
        std::set<Variable> borrowed;
        for (const Loan& loan : loans[&job]) {
            const bool has_begun = run.record.steps[loan.first].phase != Phase::pending;
            const Time start = has_begun ? Time() : time_of(model::start_of(loan.first));
            uses[loan.resource].loans.push_back({start, std::max(time_of(model::end_of(loan.last)) - start, Time())});
            borrowed.insert(loan.resource);
        }
        for (const StepId step : job.steps()) {
            if (const Phase phase = run.record.steps[step].phase; phase == Phase::finished || phase == Phase::dropped) {
                continue;
            }
            note_uses(run.task, step, time_of(model::end_of(step)), borrowed, uses);
        }
    }
    return uses;
}

}  // namespace

JobProblem make_job_problem(const Job& job, const JobSurroundings& run, Time now) {
    JobProblem problem{.site = &run.site, .name = job.status.name, .goal = job.goal, .now = now};
    if (const Job* failed = run.jobs.first_failed()) {
        problem.failed_job = failed->status.name;
    }
    const std::size_t lasting = run.site.objects.size();
    std::map<model::ObjectId, model::ObjectId> new_ids;
    for (const model::ObjectId object : job.planning.value().named) {
        if (object.index() >= lasting && new_ids.emplace(object, lasting + problem.objects.size()).second) {
            problem.objects.push_back(run.task.objects[object]);
        }
    }
    const auto is_in_problem = [&](model::ObjectId object) {
        return object.index() < lasting || new_ids.contains(object);
    };
    const auto in_problem = [&](model::ObjectId object) {
        return object.index() < lasting ? object : new_ids.at(object);
    };

    std::map<Variable, JobProblem::Entry> uses = list_uses(run, now);
    const model::Variables& variables = run.task.variables;
    for (const Variable variable : variables.ids()) {
        if (!std::ranges::all_of(variables.objects(variable), is_in_problem) || variables.is_latch(variable) ||
            run.task.is_derived(variable)) {
            continue;
        }
        const double value = run.last_value(variable);
        const auto used = uses.find(variable);
        if (!is_as_at_site(run, variable, value) || used != uses.end()) {
            JobProblem::Entry& entry =
                problem.entries.emplace_back(used != uses.end() ? std::move(used->second) : JobProblem::Entry());
            entry.symbol = variables.symbol(variable);
            std::ranges::transform(variables.arguments(variable), std::back_inserter(entry.arguments), in_problem);
            entry.value = value;
        }
    }

    const auto add_all = [&](const std::set<model::ObjectId>& agents, std::set<model::ObjectId>& to) {
        for (const model::ObjectId agent : agents) {
            if (is_in_problem(agent)) {
                to.insert(in_problem(agent));
            }
        }
    };
    add_all(run.jobs.absent_agents(run.task), problem.absent);
    add_all(run.jobs.busy_agents(run.task, job.status.priority), problem.busy);
    return problem;
}

}  // namespace leeway::dispatcher
