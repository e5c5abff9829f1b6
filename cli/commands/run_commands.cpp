#include <fmt/core.h>

#include <algorithm>
#include <csignal>
#include <filesystem>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/forecasting.h"
#include "leeway/cli/commands/optimizing.h"
#include "leeway/cli/commands/page.h"
#include "leeway/cli/commands/recorded_run.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/output/lanes.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/run_report.h"
#include "leeway/cli/settings/settings_writer.h"
#include "leeway/dispatcher/server/etcd/replicas.h"
#include "leeway/dispatcher/server/sockets/live_run.h"
#include "leeway/support/dates.h"
#include "leeway/support/files.h"

namespace leeway::cli {
namespace {

using dispatcher::DispatchPlan;
using dispatcher::RunRecord;

// Returns a name such as "leeway-20260301-081500-5b6fb189.trace", with the time in UTC.
std::string default_trace_path(const std::string& run) {
    std::string date = write_date(trace::read_clocks().utc).substr(0, 19);
    std::erase_if(date, [](char c) { return c == '-' || c == ':'; });
    std::ranges::replace(date, 'T', '-');
    std::string path = fmt::format("leeway-{}-{}.trace", date, run.substr(0, 8));
    try {
        require_writable(path);
    } catch (const InputError& error) {
        throw InputError(std::string(error.what()) + "; give --trace FILE, or --no-trace");
    }
    return path;
}

void require_free_parts(const std::string& path) {
    if (std::filesystem::exists(path) && !std::filesystem::is_regular_file(path)) {
        throw InputError(path + ": an open run's trace is in parts, and so must be a regular file");
    }
    if (const std::vector<std::string> parts = trace::find_part_files(path); !parts.empty()) {
        throw InputError(parts.front() + ": exists already, and a run overwrites nothing");
    }
}

std::string shell_word(const std::string& text) {
    constexpr std::string_view plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+./:@,";
    if (text.find_first_not_of(plain) == std::string::npos) {
        return text;
    }
    std::string quoted = "'";
    for (const char c : text) {
        quoted += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
    }
    return quoted + "'";
}

std::string flags_of_forecast(const Arguments& arguments) {
    std::string flags;
    for (const char* key : {"forecast", "history", "duration", "delay", "failure_rate"}) {
        if (const auto given = arguments.settings.find(key); given != arguments.settings.end()) {
            for (const std::string& value : given->second) {
                flags += " " + flag_of(key) + (value.empty() ? "" : " " + shell_word(value));
            }
        }
    }
    return flags;
}

// Returns the flags that `leeway resume` needs for the settings that a trace does not store.
std::string flags_for_resume(const Arguments& arguments, const Settings& settings) {
    std::string flags;
    const bool calls_planner =
        settings.policy.replans || (settings.policy.is_open && (settings.planner || settings.planner_timeout_seconds));
    const bool needs_more = calls_planner || settings.link.has_tokens() || !settings.link.tls_key.empty() ||
                            settings.link.is_insecure || settings.forecast_level || etcd::is_url(arguments.trace);
    if (needs_more && !arguments.config.empty()) {
        flags += " --config " + shell_word(arguments.config);
    }
    for (std::string key : {"planner", "planner_timeout", "token_file", "tls_cert", "tls_key", "insecure", "heartbeat",
                            "hello_timeout", "max_connections", "lease", "etcd_user", "etcd_password_file", "etcd_tls",
                            "etcd_ca", "etcd_cert", "etcd_key"}) {
        const auto given = arguments.settings.find(key);
        if (given != arguments.settings.end() && (calls_planner || !key.starts_with("planner"))) {
            std::ranges::replace(key, '_', '-');
            flags +=
                " --" + key + (key == "insecure" || key == "etcd-tls" ? "" : " " + shell_word(given->second.back()));
        }
    }
    return settings.forecast_level ? flags + flags_of_forecast(arguments) : flags;
}

dispatcher::LiveOptions live_options(const Settings& settings) {
    return {.settings = {.speed = settings.speed,
                         .patience_seconds = settings.patience_seconds,
                         .repair = repair_from(settings, true),
                         .has_external_clock = settings.has_external_clock,
                         .kept_parts = settings.kept_parts},
            .listen = settings.listen};
}

// Does the work that `run` and `resume` share. `file_to_resume` is null for a new run, and for a trace in etcd.
Report dispatch_live(const Arguments& arguments, const Settings& settings, const model::Task& task,
                     const DispatchPlan& plan, dispatcher::LiveOptions options, const std::string& trace_path,
                     trace::Storage* file_to_resume = nullptr) {
    refuse_if(plan.policy.takes_jobs && !arguments.plan_out.empty(),
              "an open run forgets what is over; 'leeway replay TRACE --plan-out FILE' writes what its trace has");
    options.settings.repair = with_probabilistic_dispatch(std::move(options.settings.repair), settings, task);
    if (settings.forecast_level && !plan.policy.takes_jobs) {
        resolve_disturbance(task, settings.world);  // A wrong name is refused before the run.
    }
    std::string command = "leeway resume " + shell_word((trace_path.starts_with('-') ? "./" : "") + trace_path);
    command += arguments.plan_out.empty() ? "" : " --plan-out " + shell_word(arguments.plan_out);
    command += flags_for_resume(arguments, settings) + (etcd::is_url(trace_path) ? " --standby" : "");
    bool has_begun = false;
    options.on_listening = [&, after_listening = options.on_listening](const dispatcher::Address& address) {
        has_begun = true;
        command += " --listen " + shell_word(address.text());
        if (!trace_path.empty()) {
            log_info(fmt::format("the trace is {}; after a crash or Ctrl-C: {}", trace_path, command));
        }
        if (after_listening) {
            after_listening(address);
        }
    };
    log_with_clock();
    std::signal(SIGPIPE, SIG_IGN);  // The run must go on if the reader of its log exits.
    const LivePage page(with_heartbeat_for(trace_path, settings), trace_path);
    if (const std::optional<dispatcher::Address> address = page.address()) {
        command += " --web " + shell_word(address->text());
        std::ranges::for_each(settings.link.web_hosts,
                              [&](const std::string& name) { command += " --web-host " + shell_word(name); });
    }
    options.port = page.port();
    options.settings.make_forecaster = live_forecasts(settings, page.trace_opener());
    options.settings.heartbeat_seconds = options.port.admission.heartbeat_seconds;
    options.settings.keeps_trace = !trace_path.empty();
    RunRecord record;
    try {
        if (etcd::is_url(trace_path)) {
            record = etcd::dispatch_run(task, plan, options, node_options(trace_path, settings, arguments.is_standby));
        } else if (file_to_resume != nullptr) {
            record = dispatcher::resume_live(task, plan, options, *file_to_resume);
        } else {
            record = dispatcher::run_live(task, plan, options, trace_path, page.memory());
        }
    } catch (const dispatcher::TraceFault& fault) {
        const bool can_resume = has_begun || arguments.command == Command::resume;
        throw EnvironmentError(fault.what() + (can_resume
                                                   ? "; nothing more is released. Once that is mended: " + command
                                                   : std::string("; nothing was released")));
    }
    Report report = run_report(arguments, settings, task, plan, record);
    if (!trace_path.empty()) {
        report.set("trace", trace_path);
        report.add_row("trace", trace_path);
    }
    if (!record.done) {
        log_warning((etcd::is_url(trace_path)
                         ? "this node has stopped; the run goes on if it has another. To join it again: "
                         : "the run is interrupted, and actions under way go on. To take it up again: ") +
                    command);
        report.set("resume", command);
        report.add_row("to go on", command);
    }
    return report;
}

}  // namespace

Report run_loaded(const Arguments& arguments, const Settings& settings, const LoadedPlan& loaded,
                  const std::function<void(const dispatcher::Address&)>& on_listening) {
    dispatcher::LiveOptions options = live_options(settings);
    options.on_listening = on_listening;
    return compile_and_drive(loaded, settings, [&](const DispatchPlan& plan) {
        write_network_if_asked(arguments, loaded.task, plan);
        options.header = make_header(loaded, settings, true);
        options.settings.run = options.header->run;
        const std::string path =
            arguments.trace.empty() && !arguments.no_trace ? default_trace_path(options.settings.run) : arguments.trace;
        if (settings.policy.is_open && !path.empty() && !etcd::is_url(path)) {
            require_free_parts(path);
        }
        return dispatch_live(arguments, settings, loaded.task, plan, std::move(options), path);
    });
}

Report run_plan(const Arguments& arguments, const Settings& settings) {
    // These calls only check the settings, so that errors come before any long search.
    port_options(settings.link);
    repair_from(settings, true);
    return run_loaded(arguments, settings, load_plan_to_dispatch(arguments, settings));
}

Report resume_run(const Arguments& arguments, const Settings& settings) {
    std::optional<dispatcher::WallTime> downtime;
    if (arguments.downtime) {
        downtime = NameSetting{*arguments.downtime, "--downtime"}.look_up(
            [](const std::string& text) { return dispatcher::wall_span(number_from(text, 0, 1e9)); });
    }
    const bool uses_etcd = etcd::is_url(arguments.trace);
    if (arguments.is_standby && (!uses_etcd || downtime)) {
        throw InputError(uses_etcd ? "a standby takes no --downtime, since it cannot know that beforehand"
                                   : "--standby needs a trace in etcd: etcd://HOST:PORT[,HOST:PORT...]/NAME");
    }
    if (uses_etcd) {
        node_options(arguments.trace, settings, arguments.is_standby);  // Check the etcd settings first.
    }
    const auto open = [&] {
        if (!uses_etcd) {
            return open_file_to_lead(arguments.trace);
        }
        return arguments.is_standby ? await_trace(arguments.trace, settings) : open_trace(arguments.trace, settings);
    };
    RecordedRun recorded = load_recorded_run(open());
    if (uses_etcd) {
        recorded.storage.reset();  // The etcd node keeps its own copy of the trace.
    }
    if (!recorded.is_live) {
        throw InputError(arguments.trace + ": is the trace of a simulation; 'leeway replay' reruns it");
    }
    if (!uses_etcd && recorded.plan.policy.takes_jobs &&
        std::filesystem::canonical(arguments.trace)
            .string()
            .ends_with(trace::part_path("", trace::Reader(*recorded.storage).header().part))) {
        throw InputError(
            arguments.trace +
            ": is an earlier part of its run's trace, and would repeat actions; resume the file without that ending");
    }
    if (!arguments.config.empty() && write_dispatch_settings(settings) != write_dispatch_settings(recorded.settings)) {
        log_warning(arguments.config +
                    ": only its connections, its planner and its forecasts count; a run goes on with the settings in "
                    "its trace");
    }
    Settings resumed = with_flags(recorded.settings, arguments);
    resumed.listen = settings.listen;
    resumed.link = settings.link;
    resumed.forecast_level = settings.forecast_level;
    resumed.history = settings.history;
    // The run's own distributions stay, since its waits rest on them.
    resumed.world = recorded.settings.is_probabilistic ? recorded.settings.world : settings.world;
    resumed.etcd = settings.etcd;
    resumed.link.requires_token = settings.link.requires_token || recorded.settings.link.requires_token;
    resumed.planner = settings.planner;
    resumed.planner_timeout_seconds = settings.planner_timeout_seconds;
    if ((resumed.policy.replans || resumed.policy.is_open) && !resumed.planner) {
        log_info("a trace holds no planner's command, so without --planner the built-in planner is used");
    }
    const model::Task& task = recorded.loaded.task;
    find_lane_type(task, resumed);
    dispatcher::LiveOptions options = live_options(resumed);
    options.settings.run = recorded.run;
    options.downtime = downtime;
    return dispatch_live(arguments, resumed, task, recorded.plan, std::move(options), arguments.trace,
                         recorded.storage.get());
}

}  // namespace leeway::cli
