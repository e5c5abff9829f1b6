#include <fmt/core.h>

#include <csignal>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/forecasting.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/log.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/server/etcd/replicas.h"
#include "leeway/formats/formats.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;
using dispatcher::PreparedRun;

PreparedRun prepared(model::Task task, DispatchPlan plan, const Settings& settings) {
    dispatcher::Repair repair = with_probabilistic_dispatch(repair_from(settings, true), settings, task);
    return {.task = std::make_shared<model::Task>(std::move(task)),
            .plan = std::make_shared<DispatchPlan>(std::move(plan)),
            .settings = {
                .speed = settings.speed, .patience_seconds = settings.patience_seconds, .repair = std::move(repair)}};
}

// Applies a submission's settings. A submitter may only choose how its plan is dispatched, never which program is run.
Settings with_submitted(Settings settings, const std::string& text) {
    if (text.empty()) {
        return settings;
    }
    const Settings theirs = read_configuration(SourceText("settings", text));
    if (theirs.planner) {
        throw InputError("settings: only the service's own configuration may name a planner");
    }
    if (std::ranges::any_of(theirs.world.durations, [](const DurationSetting& each) { return !each.traces.empty(); })) {
        throw InputError("settings: only the service's own configuration may name a trace to take durations from");
    }
    settings.is_probabilistic = theirs.is_probabilistic;
    settings.world = theirs.world;
    settings.partialization = theirs.partialization;
    settings.ordering_mode = theirs.ordering_mode;
    settings.policy = theirs.policy;
    settings.repairs = theirs.repairs;
    settings.repair_budget_seconds = theirs.repair_budget_seconds;
    settings.repair_threshold = theirs.repair_threshold;
    settings.repairs_for_completion = theirs.repairs_for_completion;
    return settings;
}

// Loads a submitted plan. An error keeps only its first line: the others point into the text, which needs many lines.
LoadedPlan load_submission(const dispatcher::Submission& submission, const Settings& settings) {
    if (submission.domain.empty() && !formats::kind_of({"problem", submission.problem})) {
        throw InputError(
            "a submission needs the texts 'domain', 'problem' and 'plan', unless 'problem' is paths, a job shop or a "
            "task list");
    }
    try {
        return load_plan({{submission.domain.empty() ? "" : "domain", submission.domain},
                          {"problem", submission.problem},
                          {"plan", submission.plan}},
                         settings);
    } catch (const InputError& error) {
        throw InputError(std::string(first_line(error.what())));
    }
}

// Logs the plan's deadline warnings now. The run would give them only at its start, when the submitter has gone.
void warn_of_missed_deadlines(const model::Task& task, const DispatchPlan& plan) {
    std::vector<dispatcher::Output> outputs;
    dispatcher::Executive(task, plan, dispatcher::Pacing::logical).step(stn::Time(), dispatcher::Tick{}, outputs);
    for (const dispatcher::Output& output : outputs) {
        const auto* warning = std::get_if<dispatcher::Warning>(&output);
        if (warning != nullptr && warning->kind == dispatcher::Warning::Kind::deadline) {
            log_warning(warning->message);
        }
    }
}

PreparedRun prepare(const dispatcher::Submission& submission, const Settings& own) {
    std::vector<std::string> warnings;
    const WarningCapture capture(warnings);
    const Settings settings = with_submitted(own, submission.settings);
    LoadedPlan loaded = load_submission(submission, settings);
    auto compiled = compile_task(loaded, settings);
    if (const auto* refusal = std::get_if<Report>(&compiled)) {
        throw InputError(refusal->render(false));
    }
    warn_of_risks(loaded.task, std::get<DispatchPlan>(compiled));
    warn_of_missed_deadlines(loaded.task, std::get<DispatchPlan>(compiled));
    trace::Header header = make_header(loaded, settings, true);
    PreparedRun run = prepared(std::move(loaded.task), std::get<DispatchPlan>(std::move(compiled)), settings);
    run.header = std::move(header);
    run.warnings = warnings;
    return run;
}

PreparedRun reload(trace::Storage& storage, const Settings& own) {
    RecordedRun recorded = read_recorded_run(storage);
    Settings& settings = recorded.settings;
    if (settings.link.requires_token && !own.link.has_tokens() && !own.link.is_insecure) {
        throw InputError(storage.name() +
                         ": this run demands tokens; give --token-file or --config, or insist with --insecure");
    }
    settings.planner = own.planner;
    settings.planner_timeout_seconds = own.planner_timeout_seconds;
    return prepared(std::move(recorded.loaded.task), std::move(recorded.plan), settings);
}

// Runs a service until SIGINT or SIGTERM, and returns the number of runs that are left to be resumed.
std::size_t serve_from_folder(dispatcher::ServiceOptions options, const std::string& folder,
                              const dispatcher::Address& listen, const dispatcher::PortOptions& port_options) {
    dispatcher::Port port(port_options);
    options.wake = [&port] { port.wake(); };
    // Listen first, so that no folder is left behind if listening fails.
    const std::string address = port.listen(listen).text();
    dispatcher::Service service(std::move(options), dispatcher::open_folder(folder));
    service.open(dispatcher::CurrentTime::now(), address);
    log_info(fmt::format("listening on {} as service {}, with {} open in {}", address, service.name(),
                         counted(service.open_runs(), "run"), folder));
    port.serve(service);
    service.close(dispatcher::CurrentTime::now());
    return service.open_runs();
}

}  // namespace

Report serve_plans(const Arguments& arguments, const Settings& settings) {
    if (settings.optimizes() || settings.has_external_clock) {
        throw InputError(settings.has_external_clock
                             ? "a service keeps its own time; \"clock\": \"external\" is for 'leeway run'"
                             : "a service does not optimise; submit what 'leeway partialize --reorder --out' writes");
    }
    repair_from(settings, true);  // Check the repair settings now, not at each submission.
    log_with_clock();
    WarningCapture::install();
    std::signal(SIGPIPE, SIG_IGN);  // The service must go on if the reader of its log exits.
    const LivePage page(with_heartbeat_for(arguments.folder, settings), "");
    const auto with_forecasts = [make_forecaster = live_forecasts(settings, page.trace_opener())](PreparedRun run) {
        run.settings.make_forecaster = make_forecaster;
        return run;
    };
    const dispatcher::ServiceOptions options{
        .speed = settings.speed,
        .heartbeat_seconds = page.port().admission.heartbeat_seconds,
        .prepare =
            [&](const dispatcher::Submission& submission) { return with_forecasts(prepare(submission, settings)); },
        .reload = [&](trace::Storage& storage) { return with_forecasts(reload(storage, settings)); }};
    const dispatcher::Address listen = settings.listen.value_or(dispatcher::default_address());
    const bool uses_etcd = etcd::is_url(arguments.folder);
    const std::optional<std::size_t> open_runs =
        uses_etcd ? etcd::serve(options, node_options(arguments.folder, settings, true), listen, page.port())
                  : serve_from_folder(options, arguments.folder, listen, page.port());
    Report report;
    open_runs ? report.set("open_runs", *open_runs) : report.set("open_runs", nullptr);
    if (open_runs.value_or(0) == 0) {
        report.add_line(uses_etcd ? "This node has stopped." : "The service has stopped.");
    } else {
        report.add_line(
            std::string(uses_etcd ? "This node has stopped, and actions under way go on. The next to lead resumes "
                                  : "The service has stopped, and actions under way go on. Started again with the same "
                                    "folder, it resumes ") +
            counted(*open_runs, "run") + ".");
    }
    return report;
}

}  // namespace leeway::cli
