#include "leeway/cli/output/run_report.h"

#include <fmt/core.h>

#include <sstream>

#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/lanes.h"
#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/engine/job_lines.h"
#include "leeway/dispatcher/executive/network_export.h"
#include "leeway/dispatcher/executive/timing/unmet_timing_constraints.h"
#include "leeway/formats/formats.h"

namespace leeway::cli {

using dispatcher::Outcome;

namespace {

void add_ending(Report& report, const std::optional<dispatcher::Done>& done) {
    if (done) {
        add_outcome(report, name_of(done->outcome), done->reason);
    } else {
        report.set("outcome", "interrupted");
        report.add_row("outcome", "interrupted");
    }
}

std::size_t count_retries(const dispatcher::RunRecord& record) {
    const auto has_begun = [](const dispatcher::StepRecord& step) { return step.attempts > 0; };
    return record.retired.retries + record.attempts.size() -
           static_cast<std::size_t>(std::ranges::count_if(record.steps, has_begun));
}

void add_jobs(Report& report, const dispatcher::RunRecord& record) {
    using dispatcher::Phase;
    const dispatcher::JobTotals& jobs = record.jobs;
    const std::size_t finished = record.retired.finished + record.count(Phase::finished);
    const std::size_t retries = count_retries(record);
    report.set({{"makespan", record.makespan()},
                {"actions", record.retired.finished + record.steps.size() - record.count(Phase::dropped)},
                {"finished", finished},
                {"retries", retries},
                {"reorderings", record.reorderings}});
    Report totals;
    totals.set_all(dispatcher::write_job_totals(jobs).line());
    report.set("jobs", totals);
    report.add_row("jobs", fmt::format("{} of {} done ({} late), {} failed, {} dropped", jobs.done, jobs.added,
                                       jobs.late, jobs.failed, jobs.dropped));
    report.add_row("a job", fmt::format("waited {:.3f} and was done after {:.3f}, on average",
                                        jobs.mean_of(jobs.waiting), jobs.mean_of(jobs.flow)));
    report.add_row("finished",
                   fmt::format("{}, the last at {}", counted(finished, "action"), record.makespan().text()));
    if (retries > 0) {
        report.add_row("retries", std::to_string(retries));
    }
    if (record.reorderings > 0) {
        report.add_row("repairs", counted(record.reorderings, "new order"));
    }
}

std::string write_executed_list(const model::Task& task, const dispatcher::RunRecord& record) {
    return formats::write_task_list(task, [&](model::StepId step) {
        const bool has_finished = record.steps[step].phase == dispatcher::StepRecord::Phase::finished;
        return has_finished ? std::optional(dispatcher::executed_interval(task, record, step)) : std::nullopt;
    });
}

}  // namespace

void add_outcome(Report& report, std::string_view outcome, std::string_view reason) {
    report.set("outcome", outcome);
    report.add_row("outcome", outcome);
    if (outcome != name_of(Outcome::success)) {
        report.exit_code = ExitCode::negative;
        report.set("reason", reason);
        report.add_row("reason", reason);
    }
}

Report summary_report(const controller::Summary& summary) {
    Report report;
    add_ending(report, summary.done);
    report.set("performed", summary.performed);
    report.add_row("performed", counted(summary.performed, "action"));
    return report;
}

Report run_report(const Arguments& arguments, const Settings& settings, const model::Task& first_task,
                  const dispatcher::DispatchPlan& plan, const dispatcher::RunRecord& record,
                  const std::string& earlier_steps) {
    const model::Task& task = record.task_or(first_task);
    Report report;
    add_ending(report, record.done);
    if (!record.done) {
        report.exit_code = ExitCode::negative;
    }
    if (plan.policy.takes_jobs) {
        add_jobs(report, record);
        write_output(
            arguments.plan_out, [&] { return earlier_steps + dispatcher::write_executed_plan(task, record); }, report);
        return report;
    }
    const std::size_t finished = record.count(dispatcher::StepRecord::Phase::finished);
    const std::size_t actions = task.step_count() - record.count(dispatcher::StepRecord::Phase::dropped);
    report.set({{"makespan", record.makespan()},
                {"planned_makespan", plan.makespan},
                {"actions", actions},
                {"finished", finished}});
    report.add_row("finished", fmt::format("{} of {}", finished, counted(actions, "action")));
    report.add_row("makespan",
                   fmt::format("{}  ({}: {})", record.makespan().text(),
                               record.replannings > 0 ? "the first plan" : "planned", plan.makespan.text()));
    const std::size_t retries = count_retries(record);
    report.set({{"retries", retries}, {"reorderings", record.reorderings}, {"replannings", record.replannings}});
    if (retries > 0) {
        report.add_row("retries", std::to_string(retries));
    }
    if (record.reorderings + record.replannings > 0) {
        report.add_row("repairs",
                       counted(record.reorderings, "new order") + ", " + counted(record.replannings, "new plan"));
    }
    if (const std::size_t missed =
            dispatcher::count_missed_deadlines(record.revised_plan ? record.revised_plan->policy : plan.policy, record);
        missed > 0 || plan.deadline_count > 0) {
        report.set("missed_deadlines", missed);
    }
    write_output(arguments.plan_out, [&] { return dispatcher::write_executed_plan(task, record); }, report);
    if (arguments.command == Command::simulate || arguments.command == Command::run) {
        write_output(arguments.csv_out, [&] { return write_executed_list(task, record); }, report);
    }
    if (const std::optional<model::TypeId> type = find_lane_type(task, settings); type && !arguments.json) {
        dispatcher::RunRecord on_time = sim::simulate(first_task, plan, {}).record;
        on_time.steps.resize(task.step_count(), {.phase = dispatcher::StepRecord::Phase::dropped});
        for (const std::string& line : draw_lanes(task, *type, on_time, record)) {
            report.add_footer(line);
        }
    }
    return report;
}

void write_network_if_asked(const Arguments& arguments, const model::Task& task, const dispatcher::DispatchPlan& plan) {
    write_if_asked(arguments.network_out, [&] { return stn::write_network(dispatcher::network_at_start(task, plan)); });
}

void write_output(const std::string& path, const std::function<std::string()>& content, Report& report) {
    try {
        write_if_asked(path, content);
    } catch (const std::runtime_error& error) {
        log_error(error.what());
        report.exit_code = ExitCode::environment;
    }
}

std::vector<Report> log_simulation_warnings(const sim::Simulation& simulation) {
    std::vector<Report> entries;
    auto revision = simulation.revisions.begin();
    const auto log_revisions_before = [&](std::size_t warning) {
        for (; revision != simulation.revisions.end() && revision->warnings_before <= warning; ++revision) {
            log_warning(fmt::format("at {}, {}", revision->time.text(), describe(revision->revised)));
        }
    };
    for (std::size_t at = 0; at < simulation.warnings.size(); ++at) {
        const auto& [time, warning, is_withdrawal] = simulation.warnings[at];
        log_revisions_before(at);
        std::istringstream lines(
            fmt::format("at {}, {}{}", time.text(), is_withdrawal ? "no longer so: " : "", warning.message));
        for (std::string line; std::getline(lines, line);) {
            log_warning(line);
        }
        entries.push_back({{"time", time},
                           {"kind", name_of(warning.kind)},
                           {"message", warning.message},
                           {"withdrawn", is_withdrawal}});
    }
    log_revisions_before(simulation.warnings.size());
    if (simulation.unlisted_overruns > 0) {
        log_warning(counted(simulation.unlisted_overruns, "further overrun") + " not shown");
    }
    return entries;
}

}  // namespace leeway::cli
