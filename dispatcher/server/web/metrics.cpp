#include "leeway/dispatcher/server/web/metrics.h"

#include <fmt/core.h>

#include <algorithm>

namespace leeway::web {
namespace {

using namespace dispatcher;

std::string label(std::string_view name, std::string_view value) {
    std::string escaped;
    for (const char c : value) {
        escaped += c == '\\' || c == '"' || c == '\n' ? "\\" : "";
        escaped += c == '\n' ? 'n' : c;
    }
    return fmt::format(R"({}="{}")", name, escaped);
}

}  // namespace

template <class Number>
void Metrics::add(const std::string& name, std::string_view help, const std::string& labels, Number value) {
    std::string& family = families_[name];
    if (family.empty()) {
        family = fmt::format("# HELP leeway_{0} {1}\n# TYPE leeway_{0} {2}\n", name, help,
                             name.ends_with("_total") ? "counter" : "gauge");
    }
    family += fmt::format("leeway_{}{} {}\n", name, labels.empty() ? "" : '{' + labels + '}', value);
}

Metrics::Metrics() {
    add("build_info", "The version of Leeway.", label("version", trace::Author::current().version), 1);
}

void Metrics::add_run_counts(const LiveSummary& summary) {
    add("leading", "1 if this process dispatches, and 0 for a standby.", "", summary.standby_reason.empty() ? 1 : 0);
    if (!summary.standby_reason.empty()) {
        return;
    }
    for (std::size_t state = 0; state < RunSummary::state_names.size(); ++state) {
        add("runs", "Runs, by state.", label("state", RunSummary::state_names.at(state)),
            std::ranges::count(summary.runs, static_cast<RunSummary::State>(state), &RunSummary::state));
    }
    for (std::size_t outcome = 0; outcome < outcome_names.size(); ++outcome) {
        add("done_runs", "Runs that are done and still listed, by outcome.",
            label("outcome", outcome_names.at(outcome)),
            std::ranges::count(summary.runs, std::optional(static_cast<Outcome>(outcome)), &RunSummary::outcome));
    }
    add_health(summary.health);
}

void Metrics::add_health(const std::vector<ControllerHealth>& health) {
    for (const auto& [name, report] : health) {
        const std::string controller = label("controller", name);
        add("controller_ready", "1 if its machine takes actions.", controller, report->is_ready ? 1 : 0);
        if (!report->mode.empty()) {
            add("controller_mode", "1 for its machine's operating mode.",
                controller + ',' + label("mode", report->mode), 1);
        }
        add("controller_emergency_stop", "1 while its machine's emergency stop is on.", controller,
            report->emergency_stop.empty() ? 0 : 1);
        add("controller_field_violation", "1 while something is in its machine's protective field.", controller,
            report->is_field_violated ? 1 : 0);
        for (const auto& [level, errors] : {std::pair("fatal", &report->fatal_errors), {"warning", &report->errors}}) {
            add("controller_errors", "Its machine's errors, by level.", controller + ',' + label("level", level),
                errors->size());
        }
    }
}

void Metrics::add_run(const TraceViewBuilder& builder, const RunSummary* summary) {
    const std::string run = label("run", builder.header().run);
    const RunRecord& record = builder.executive().record();
    const PartSummary counts = builder.summarize();
    const Status status = builder.executive().status(summary != nullptr ? summary->time : Time(), {.max_listed = 1});
    const auto add_by_state = [&](const std::string& name, std::string_view help,
                                  std::initializer_list<std::pair<std::string_view, std::size_t>> by_state) {
        for (const auto& [state, count] : by_state) {
            add(name, help, run + ',' + label("state", state), count);
        }
    };

    add("plan_time", "The run's clock, in plan units.", run, status.time.units());
    add("planned_end", "When the plan would end if all were on time.", run, builder.planned_end().units());
    if (status.projected_end) {
        add("projected_end", "When the plan is projected to end.", run, status.projected_end->units());
    }
    if (!status.deadlines.empty()) {
        add("least_deadline_slack", "Of the open deadlines; negative if one is going to be missed.", run,
            (status.deadlines.front().due - status.deadlines.front().projected).units());
    }
    add_by_state("actions", "The plan's actions, by state.",
                 {{"waiting", status.pending},
                  {"running", status.running.size()},
                  {"finished", status.finished},
                  {"failed", status.failed.size()}});
    add("releases_total", "Attempts that were released.", run, counts.releases);
    add("failed_attempts_total", "Attempts that ended and do not count as done.", run, counts.failed_attempts);
    for (std::size_t kind = 0; kind < warning_kind_names.size(); ++kind) {
        add("warnings_total", "Warnings that were given, by kind.",
            run + ',' + label("kind", warning_kind_names.at(kind)), counts.warnings.at(kind));
    }
    add("standing_warnings", "Warnings that have not been withdrawn, and might be.", run, status.warnings.size());
    add("reorderings_total", "New orders that were taken.", run, record.reorderings);
    add("replannings_total", "New plans that were taken.", run, record.replannings);

    std::size_t connected = 0;
    std::size_t silent = 0;
    for (const auto& [name, is_present] : counts.controllers) {
        const bool is_silent = summary != nullptr && std::ranges::count(summary->silent, name) > 0;
        (is_silent ? silent : connected) += is_present ? 1 : 0;
    }
    add_by_state(
        "controllers", "The controllers that have had actions in the run, by state.",
        {{"connected", connected}, {"silent", silent}, {"away", counts.controllers.size() - connected - silent}});
    if (builder.is_open_run()) {
        add_jobs(builder.executive(), status.time, run);
    }
    if (summary != nullptr && summary->forecast && summary->forecast->figures) {
        add_forecast(*summary->forecast->figures, run);
    }
}

void Metrics::add_forecast(const LiveForecast::Figures& forecast, const std::string& run) {
    add("forecast_time", "The run's time that the last forecast starts from.", run, forecast.time.units());
    add("forecast_success_chance", "The chance that the run, or its work in hand, succeeds.", run, forecast.success);
    if (forecast.least_on_time) {
        add("forecast_least_on_time_chance", "The least chance of an open deadline or due time.", run,
            *forecast.least_on_time);
    }
    add("forecast_standing_warnings", "Chances that have fallen below the level, and not recovered.", run,
        forecast.at_risk);
    for (const auto& [percentile, end] : {std::pair("50", forecast.end_p50), {"95", forecast.end_p95}}) {
        if (end) {
            add("forecast_end", "When the work in hand ends, by percentile.",
                run + ',' + label("percentile", percentile), *end);
        }
    }
}

void Metrics::add_jobs(const Executive& executive, Time now, const std::string& run) {
    std::map<JobState, std::size_t> counts{{JobState::waiting, 0}, {JobState::running, 0}, {JobState::failed, 0}};
    std::size_t late = 0;
    Time longest_wait;
    std::size_t blocked = 0;
    executive.jobs().for_each([&](const Job& job) {
        blocked += job.planning && job.planning->is_blocked ? 1U : 0U;
        ++counts[job.status.state];
        late += job.status.is_late ? 1 : 0;
        longest_wait =
            job.status.state == JobState::waiting ? std::max(longest_wait, now - job.status.added) : longest_wait;
    });
    for (const auto& [state, count] : counts) {
        add("jobs", "The jobs in hand, by state.", run + ',' + label("state", name_of(state)), count);
    }
    add("blocked_jobs", "Jobs in hand that have no plan, and cannot have one now.", run, blocked);
    add("late_jobs", "Jobs in hand that are certain to miss their due times.", run, late);
    add("longest_job_wait", "How long the oldest job that has not begun has waited.", run, longest_wait.units());
    add("withdrawn_agents", "Agents that begin no further job.", run, executive.jobs().withdrawn().size());
    add("takes_jobs", "1 until the run is closed.", run, executive.jobs().is_closed() ? 0 : 1);

    const JobTotals& totals = executive.record().jobs;
    add("jobs_added_total", "Jobs that were taken.", run, totals.added);
    for (const auto& [state, count] : {std::pair(JobState::done, totals.done),
                                       {JobState::failed, totals.failed},
                                       {JobState::dropped, totals.dropped}}) {
        add("jobs_ended_total", "Jobs that are over, by outcome.", run + ',' + label("outcome", name_of(state)), count);
    }
    add("jobs_done_late_total", "Jobs that were done after their due times.", run, totals.late);
    add("job_wait_total", "The sum of the done jobs' times from arrival to first release.", run, totals.waiting);
    add("job_flow_total", "The sum of the done jobs' times from arrival to end.", run, totals.flow);
    add("job_lateness_total", "The sum of the done jobs' times past their due times.", run, totals.lateness);
}

std::string Metrics::text() const {
    std::string text;
    for (const auto& [name, family] : families_) {
        text += family;
    }
    return text;
}

}  // namespace leeway::web
