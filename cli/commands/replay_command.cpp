#include <fmt/core.h>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/commands/what_if.h"
#include "leeway/cli/output/destination.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/output/status_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/server/sockets/playback.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/model/lookup.h"

namespace leeway::cli {
namespace {

using dispatcher::RunRecord;
using stn::Time;

void check_usage(const Arguments& arguments, bool is_what_if) {
    const bool plays = arguments.settings.contains("speed");
    if (arguments.settings.contains("listen") && !plays) {
        throw InputError("--listen needs --speed, such as --speed 10");
    }
    if (!arguments.step.empty() && !arguments.until) {
        throw InputError("--step needs --until");
    }
    if (arguments.settings.contains("web") && (is_what_if || plays || arguments.until)) {
        throw InputError(
            "--web shows the whole trace as it happened, with a slider; it goes with no --speed, --until, "
            "other plan or other settings");
    }
    if (is_what_if && (plays || arguments.until)) {
        throw InputError("--until and --speed show what happened, so they go with no other plan or settings");
    }
}

void add_comparison(const trace::Replay& replay, Report& report) {
    const trace::History& history = replay.player->history();
    report.set({{"records", history.record_count()}, {"restarts", history.restarts()}, {"same", !replay.difference}});
    if (report.exit_code != ExitCode::environment) {
        report.exit_code = replay.difference ? ExitCode::negative : ExitCode::good;
    }
    if (history.restarts() > 0) {
        report.add_row("resumed", counted(history.restarts(), "time"));
    }
    if (!replay.difference) {
        report.add_row("decisions", "the same, in " + counted(history.record_count(), "record"));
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
    dispatcher::StatusScope scope;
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

}  // namespace

Report replay_run(const Arguments& arguments, const Settings& settings) {
    const Time until =
        !arguments.until ? Time::max() : NameSetting{*arguments.until, "--until"}.look_up(nonnegative_time_from);
    if (arguments.trace == standard_stream && arguments.plan == standard_stream) {
        throw InputError("the trace and --plan cannot both come from standard input");
    }
    const RecordedRun recorded = load_recorded_run(open_trace(arguments.trace, settings));
    // The run takes the trace's settings unless --config replaces them. Connections never take them from the trace.
    const Settings asked = arguments.config.empty() ? with_flags(recorded.settings, arguments) : settings;
    const bool is_what_if = !arguments.plan.empty() || !arguments.problem.empty() ||
                            write_dispatch_settings(asked) != write_dispatch_settings(recorded.settings);
    check_usage(arguments, is_what_if);
    if (is_what_if) {
        return what_if(arguments, asked, recorded);
    }
    const model::Task& task = recorded.loaded.task;
    std::optional<ProgressLabel> progress("replaying");
    const trace::Replay replay = trace::replay(task, recorded.plan, *recorded.storage, until);
    progress.reset();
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
    add_comparison(replay, report);
    if (is_page_asked_for(arguments, settings)) {
        show_trace(*recorded.storage, arguments, settings, report);
    }
    return report;
}

}  // namespace leeway::cli
