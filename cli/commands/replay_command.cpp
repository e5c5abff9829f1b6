#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/commands/trace_parts.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/output/status_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/audit/duration_statistics.h"
#include "leeway/dispatcher/audit/traced_run.h"
#include "leeway/dispatcher/server/sockets/playback.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/model/lookup.h"
#include "leeway/sim/recorded_environment.h"

namespace leeway::cli {
namespace {

using dispatcher::RunRecord;
using stn::Time;

void check_usage(const Arguments& arguments, bool is_what_if) {
    const bool plays = arguments.settings.contains("speed");
    refuse_if(arguments.settings.contains("listen") && !plays, "--listen needs --speed, such as --speed 10");
    refuse_if(!arguments.step.empty() && !arguments.until, "--step needs --until");
    refuse_if(arguments.lists_windows && !arguments.until, "--windows needs --until");
    refuse_if(arguments.settings.contains("web") && (is_what_if || plays || arguments.until),
              "--web shows the whole trace as it happened, with a slider; it goes with no --speed, --until, "
              "other plan or other settings");
    refuse_if(is_what_if && (plays || arguments.until),
              "--until and --speed show what happened, so they go with no other plan or settings");
}

void add_comparison(const trace::Replay& replay, std::size_t records, Report& report) {
    const trace::History& history = replay.player->history();
    report.set({{"records", records}, {"restarts", history.restarts()}, {"same", !replay.difference}});
    if (report.exit_code != ExitCode::environment) {
        report.exit_code = replay.difference ? ExitCode::negative : ExitCode::good;
    }
    if (history.restarts() > 0) {
        report.add_row("resumed", counted(history.restarts(), "time"));
    }
    const std::size_t skipped = replay.player->skipped_records();
    if (skipped > 0) {
        report.set("records_in_snapshot", skipped);
        report.add_row("snapshot", "in place of the first " + counted(skipped, "record"));
    }
    if (!replay.difference) {
        report.add_row("decisions", "the same, in " + counted(records - skipped, "record"));
        return;
    }
    const trace::Difference& difference = *replay.difference;
    const trace::Author own = trace::Author::current();
    const bool is_of_versions = difference.author != own;
    report.set("difference", Report{{"line", difference.line},
                                    {"time", difference.time},
                                    {"input", difference.input},
                                    {"recorded", difference.recorded},
                                    {"replayed", difference.replayed},
                                    {"between_versions", is_of_versions},
                                    {"between_rules", difference.author.rules != own.rules},
                                    {"recorded_by", difference.author.version}});
    report.add_row("decisions",
                   is_of_versions
                       ? fmt::format("differ between versions: {} (rules {}) recorded it, and this is {} (rules {})",
                                     difference.author.version, difference.author.rules, own.version, own.rules)
                       : "differ, although this version recorded it");
    report.add_line(
        fmt::format("First at {} (line {}), when {}:", difference.time.text(), difference.line, difference.input));
    for (const auto& [label, decisions] :
         {std::pair("  recorded", difference.recorded), {"  replayed", difference.replayed}}) {
        for (std::size_t at = 0; at < std::max<std::size_t>(decisions.size(), 1); ++at) {
            report.add_row(at == 0 ? label : "", decisions.empty() ? "nothing" : decisions[at]);
        }
    }
}

Report state_report(const Arguments& arguments, trace::Player& player, Time until) {
    const model::Task& task = player.executive().task();
    dispatcher::StatusScope scope{.lists_windows = arguments.lists_windows};
    if (!arguments.step.empty()) {
        scope.steps = NameSetting{arguments.step, "--step"}.look_up(
            [&](const std::string& text) { return model::StepFinder(task).find_all(text); });
    }
    const RunRecord& record = player.executive().record();
    // Nothing is known of the time after the trace's end.
    if (const Time last = player.history().last_time(); player.peek() == nullptr && until > last) {
        log_warning("the trace ends at " + last.text());
        until = last;
    }
    const std::string line = dispatcher::write_replay_status(player, until, scope);
    Report report = arguments.step.empty() ? status_report(line) : explanation_report(line);
    report.set("outcome", record.done ? name_of(record.done->outcome) : "running");
    report.set("makespan", record.makespan());
    report.add_line("");
    write_output(arguments.plan_out, [&] { return dispatcher::write_executed_plan(task, record); }, report);
    return report;
}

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

void add_recorded(Report& report, const audit::TracedRun& past, const model::Task& task, const RunRecord& record) {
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

// Simulates a recorded run with the given plan, problem and settings. The report says which incidents of the recorded
// run were repeated, and which were left out.
Report what_if(const Arguments& arguments, const Settings& settings, const RecordedRun& recorded) {
    sim::Recording recording;
    const audit::TracedRun past(recorded.loaded.task, recorded.plan, *recorded.storage,
                                std::bind_front(&sim::Recording::add, &recording));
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
        const Time planned = order.step.index() < task.step_count() ? plan.planned[order.step] : order.duration;
        return duration_statistics.typical_duration(present.action(order.step).name, planned).value_or(order.duration);
    };
    sim::RecordedEnvironment environment(recording, task, typical, arguments.plan.empty());
    trace::History history(task);
    Settings without_planner = settings;
    without_planner.policy.replans = false;
    const sim::Simulation simulation = sim::simulate(
        task, plan, environment,
        [&](Time time, const auto& input, auto outputs, const model::Task& present) {
            environment.observe(time, outputs, present);
            history.follow(present);
            history.add({time, trace::turn_without_controllers(input, outputs)});
        },
        with_probabilistic_dispatch(repair_from(without_planner, false), settings, task));

    Report report = run_report(arguments, settings, task, plan, simulation.record);
    report.set("warnings", log_simulation_warnings(simulation));
    add_recorded(report, past, simulation.record.task_or(task), simulation.record);
    add_incidents(report, recording, environment, true);
    add_incidents(report, recording, environment, false);
    write_exports(arguments, task, simulation.record, history, report);
    return report;
}

Report replay_open_run(const Arguments& arguments, const Settings& settings, const RecordedRun& recorded) {
    std::optional<ProgressLabel> progress("replaying");
    const PartsReplayed parts = replay_parts(arguments, recorded);
    progress.reset();
    const trace::Player& player = *parts.last.player;
    if (const std::string notice = player.reader().notice(); !notice.empty()) {
        log_warning(notice);
    }
    Arguments of_last_part = arguments;
    of_last_part.plan_out = of_last_part.csv_out = "";
    const RunRecord& record = player.executive().record();
    Report report = run_report(of_last_part, settings, recorded.loaded.task, recorded.plan, record);
    write_output(arguments.plan_out, [&] { return parts.executed_plan; }, report);
    write_output(arguments.csv_out, [&] { return parts.csv; }, report);
    write_exports(of_last_part, player.executive().task(), record, player.history(), report);
    const std::size_t part = player.reader().header().part;
    report.set({{"parts", parts.count}, {"last_part", part}});
    report.add_row("trace", parts.count == 1 ? fmt::format("part {}", part)
                                             : fmt::format("parts {} to {}", part + 1 - parts.count, part));
    add_comparison(parts.last, parts.records, report);
    if (is_page_asked_for(arguments, settings)) {
        show_trace(*recorded.storage, arguments, settings, report);
    }
    return report;
}

}  // namespace

Report replay_run(const Arguments& arguments, const Settings& settings) {
    const Time until =
        !arguments.until ? Time::max() : NameSetting{*arguments.until, "--until"}.look_up(nonnegative_time_from);
    refuse_if(arguments.trace == standard_stream && arguments.plan == standard_stream,
              "the trace and --plan cannot both come from standard input");
    RecordedRun recorded = load_recorded_run(open_trace(arguments.trace, settings));
    // The run takes the trace's settings unless --config replaces them. Connections never take them from the trace.
    const Settings asked = arguments.config.empty() ? with_flags(recorded.settings, arguments) : settings;
    const bool is_what_if = !arguments.plan.empty() || !arguments.problem.empty() ||
                            write_dispatch_settings(asked) != write_dispatch_settings(recorded.settings);
    check_usage(arguments, is_what_if);
    refuse_if(is_what_if && recorded.plan.policy.takes_jobs, "a what-if is for a run of one plan, not an open one");
    if (is_what_if) {
        return what_if(arguments, asked, recorded);
    }
    if (recorded.plan.policy.takes_jobs && !arguments.until && !arguments.settings.contains("speed")) {
        return replay_open_run(arguments, settings, recorded);
    }
    if (std::unique_ptr<trace::Storage> part = find_part_at(recorded, until)) {
        recorded.storage = std::move(part);
    }
    const model::Task& task = recorded.loaded.task;
    std::optional<ProgressLabel> progress("replaying");
    // A snapshot holds the run's state, but not the history that the exports tell.
    const bool needs_only_state = arguments.until && arguments.csv_out.empty() && arguments.chrome_out.empty();
    const trace::Replay replay =
        trace::replay(task, recorded.plan, *recorded.storage, until,
                      needs_only_state ? trace::ReplayStart::latest_snapshot : trace::ReplayStart::first_record);
    progress.reset();
    std::ranges::for_each(replay.player->snapshot_notices(), log_warning);
    if (const std::string notice = replay.player->reader().notice(); !notice.empty()) {
        log_warning(notice);
    }
    if (arguments.settings.contains("speed")) {
        // Never use the configuration's address: real controllers connect there.
        const auto listen = arguments.settings.contains("listen") ? asked.listen : std::nullopt;
        trace::Player player(task, recorded.plan, *recorded.storage, trace::Player::Mode::follow);
        log_with_clock();
        dispatcher::play_back(player, {asked.speed, until, listen, {}, port_options(settings.link)});
    }
    const RunRecord& record = replay.player->executive().record();
    Report report = arguments.until ? state_report(arguments, *replay.player, until)
                                    : run_report(arguments, asked, task, recorded.plan, record);
    write_exports(arguments, record.task_or(task), record, replay.player->history(), report);
    add_comparison(replay, replay.player->history().record_count(), report);
    if (is_page_asked_for(arguments, settings)) {
        show_trace(*recorded.storage, arguments, settings, report);
    }
    return report;
}

}  // namespace leeway::cli
