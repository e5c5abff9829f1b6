#include "leeway/cli/commands/what_if.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/dispatcher/audit/duration_statistics.h"
#include "leeway/dispatcher/audit/traced_run.h"
#include "leeway/sim/recorded_environment.h"

namespace leeway::cli {
namespace {

struct IncidentName {
    std::string_view key;  // The name in the JSON report.
    std::string_view one;
    std::string_view several;
};

// In the order of sim::Incident::Kind.
constexpr auto incident_names = std::to_array<IncidentName>({
    {"failure", "failure", "failures"},
    {"estimate", "estimate of the time left", "estimates of the time left"},
    {"reading", "reading", "readings"},
    {"fact", "fact", "facts"},
    {"cancel", "cancel by an operator", "cancels by an operator"},
    {"retry", "retry by an operator", "retries by an operator"},
    {"settlement", "settlement by an operator", "settlements by an operator"},
    {"pause", "pause", "pauses"},
    {"new_plan", "new plan", "new plans"},
    {"new_order", "new order", "new orders"},
    {"abort", "abort", "aborts"},
    {"absence", "absence of a controller", "absences of a controller"},
    {"restart", "restart", "restarts"},
    {"stopped", "attempt that was cut short", "attempts that were cut short"},
});
static_assert(incident_names.size() == static_cast<std::size_t>(sim::Incident::Kind::unseen_end) + 1);

// Adds a row for each kind of incident that was repeated or, if `repeated` is false, left out.
void add_incidents(Report& report, const sim::Recording& recording, const sim::RecordedEnvironment& environment,
                   bool repeated) {
    std::map<sim::Incident::Kind, std::vector<const sim::Incident*>> by_kind;
    for (std::size_t id = 0; id < recording.incidents().size(); ++id) {
        if (const sim::Incident& incident = recording.incidents()[id]; environment.has_repeated(id) == repeated) {
            by_kind[incident.kind].push_back(&incident);
        }
    }
    std::vector<Report> entries;
    for (const auto& [kind, incidents] : by_kind) {
        const IncidentName& name = incident_names.at(static_cast<std::size_t>(kind));
        const sim::Incident& first = *incidents.front();
        entries.push_back({{"kind", name.key}, {"count", incidents.size()}, {"time", first.time}});
        if (!first.subject.empty()) {
            entries.back().set("subject", first.subject);
        }
        const bool is_one = incidents.size() == 1;
        report.add_row(repeated ? "repeated" : "left out",
                       fmt::format("{} {}, {}at {}{}{}", incidents.size(), is_one ? name.one : name.several,
                                   is_one ? "" : "the first ", first.time.text(), first.subject.empty() ? "" : ": ",
                                   first.subject));
    }
    report.set(repeated ? "repeated" : "left_out", entries);
}

audit::TracedRun::Observer recorder_for(sim::Recording& recording) {
    return
        [&recording, is_opened = false](const trace::Record& record, const dispatcher::Executive& executive) mutable {
            if (const auto* turn = std::get_if<trace::Turn>(&record.body)) {
                recording.add(record.time, turn->is_automatic ? dispatcher::Input() : turn->input, turn->decisions,
                              executive.task(), executive.record());
            } else if (std::holds_alternative<trace::Opened>(record.body) && std::exchange(is_opened, true)) {
                recording.add_restart(record.time);
            }
        };
}

void add_recorded(Report& report, const audit::TracedRun& past, const model::Task& task,
                  const dispatcher::RunRecord& record) {
    const audit::Matching matching = audit::match(task, past.log());
    std::size_t steps = 0;
    std::size_t matched = 0;
    for (const model::StepId step : task.steps()) {
        if (record.steps[step].phase != dispatcher::StepRecord::Phase::dropped) {
            ++steps;
            matched += matching.steps[step].last != nullptr ? 1U : 0U;
        }
    }
    const std::string_view outcome = past.record().done ? name_of(past.record().done->outcome) : "interrupted";
    report.set({{"what_if", true},
                {"recorded_outcome", outcome},
                {"recorded_makespan", past.record().makespan()},
                {"recorded_durations", matched}});
    report.add_row("what if",
                   fmt::format("simulated with the recorded durations of {} of {}{}", matched, counted(steps, "action"),
                               matched < steps ? "; the others take their action's average" : ""));
    report.add_row("as recorded", fmt::format("{}, makespan {}", outcome, past.record().makespan().text()));
}

}  // namespace

Report what_if(const Arguments& arguments, const Settings& settings, const RecordedRun& recorded) {
    sim::Recording recording;
    const audit::TracedRun past(recorded.loaded.task, recorded.plan, *recorded.storage, recorder_for(recording));
    recording.close(past.history().last_time(), past.task(), past.record());
    std::ranges::for_each(past.log().notices, log_warning);

    const Sources& sources = recorded.loaded.sources;
    const LoadedPlan loaded =
        load_plan({sources.domain, arguments.problem.empty() ? sources.problem : SourceText::read(arguments.problem),
                   arguments.plan.empty() ? sources.plan : read_plan_file(arguments.plan)},
                  settings);
    auto compiled = compile_task(loaded, settings);
    if (auto* invalid = std::get_if<Report>(&compiled)) {
        invalid->set("outcome", name_of(dispatcher::Outcome::failed));
        return std::move(*invalid);
    }
    const model::Task& task = loaded.task;
    const auto& plan = std::get<dispatcher::DispatchPlan>(compiled);

    audit::DurationStatistics duration_statistics;
    duration_statistics.add(past.task(), past.plan(), past.matching());
    const auto typical = [&](const model::Task& present, const sim::Order& order) {
        const stn::Time planned = order.step.index() < task.step_count() ? plan.planned[order.step] : order.duration;
        return duration_statistics.typical_duration(present.action(order.step).name, planned).value_or(order.duration);
    };
    sim::RecordedEnvironment environment(recording, task, typical, arguments.plan.empty());
    trace::History history(task);
    Settings without_planner = settings;
    without_planner.policy.replans = false;
    const sim::Simulation simulation = sim::simulate(
        task, plan, environment,
        [&](stn::Time time, const auto& input, auto outputs, const model::Task& present) {
            environment.observe(time, outputs, present);
            history.follow(present);
            history.add({time, trace::turn_without_controllers(input, outputs)});
        },
        repair_from(without_planner, false));

    Report report = run_report(arguments, settings, task, plan, simulation.record);
    report.set("warnings", log_simulation_warnings(simulation));
    add_recorded(report, past, simulation.record.task_or(task), simulation.record);
    add_incidents(report, recording, environment, true);
    add_incidents(report, recording, environment, false);
    write_exports(arguments, task, simulation.record, history, report);
    return report;
}

}  // namespace leeway::cli
