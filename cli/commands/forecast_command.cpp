#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/cli/commands/commands.h"
#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/forecasting.h"
#include "leeway/cli/commands/simulate_command.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/commands/trace_parts.h"
#include "leeway/cli/output/forecast_report.h"
#include "leeway/cli/output/log.h"
#include "leeway/cli/output/progress_label.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/operator_client.h"

namespace leeway::cli {
namespace {

using stn::Time;

constexpr std::size_t usual_forecast_runs = 1000;
// With fewer attempts in the present part of a trace, the part before it is read too.
constexpr std::size_t enough_attempts = 1000;

// A run at the moment that is asked about.
struct AskedRun {
    RecordedRun recorded;
    std::string state;
    Time time;
    std::size_t earlier_part = 0;  // A part of the trace to learn durations from, or 0.
};

AskedRun read_from_trace(const Arguments& arguments, const Settings& settings) {
    const Time until =
        !arguments.until ? Time::max() : NameSetting{*arguments.until, "--until"}.look_up(nonnegative_time_from);
    AskedRun asked{load_recorded_run(open_trace(arguments.trace, settings))};
    const RecordedRun& recorded = asked.recorded;
    const std::unique_ptr<trace::Storage> part = find_part_at(recorded, until);
    const ProgressLabel progress("reading the trace");
    trace::Player player(recorded.loaded.task, recorded.plan, part ? *part : *recorded.storage,
                         trace::Player::Mode::follow, until);
    player.play_until(until);
    std::ranges::for_each(player.snapshot_notices(), log_warning);
    const Time last = player.history().last_time();
    if (arguments.until && until > last && !part && player.peek() == nullptr) {
        throw InputError(fmt::format("--until: {} is outside the trace, which ends at {}", until.text(), last.text()));
    }
    asked.state = player.write_state();
    asked.time = arguments.until ? until : last;
    if (player.executive().record().attempts.size() < enough_attempts) {
        asked.earlier_part = player.reader().header().part - 1;
    }
    return asked;
}

AskedRun read_snapshot(const std::string& text, Time time) {
    const std::size_t header_bytes = text.find('\n') + 1;
    return {load_recorded_run(std::make_unique<trace::MemoryStorage>("the live run", text.substr(0, header_bytes))),
            text.substr(header_bytes), time};
}

AskedRun ask_dispatcher(const Arguments& arguments, const Settings& settings) {
    dispatcher::MessageWriter request("snapshot");
    if (!arguments.run.empty()) {
        request.text("run", SourceText("", arguments.run).text());
    }
    const dispatcher::MessageReader answer(
        dispatcher::ask_dispatcher(dispatcher_connection_options(arguments, settings), {request}));
    const std::string& type = answer.text("type");
    if (type == "standby") {
        throw EnvironmentError("no dispatcher leads; a standby says: " + printable(answer.text("message")));
    }
    if (type != "snapshot") {
        throw InputError(type == "error" ? printable(answer.text("message")) : "the run has ended");
    }
    return read_snapshot(answer.text("text"), answer.time("time"));
}

void check_disturbances(const Settings& settings, const AskedRun& asked) {
    for (const NewsSetting& news : settings.world.news) {
        if (news.time < asked.time) {
            throw InputError(
                printable(fmt::format("{}: the news of {} at {} is before the forecast's time, {}",
                                      news.variable.origin, news.variable.name, news.time.text(), asked.time.text())));
        }
    }
    for (const DurationSetting& duration : settings.world.durations) {
        for (const std::string& path : duration.traces) {
            if (is_trace_of(asked.recorded, *trace::open_to_read(path))) {
                throw InputError(
                    printable(fmt::format("{}: {} is a trace of the run itself, whose future a forecast must not see",
                                          duration.action.origin, path)));
            }
        }
    }
}

Report forecast_from(AskedRun asked, const Arguments& arguments, const Settings& settings) {
    const sim::RunBatch batch = make_batch(arguments, settings, usual_forecast_runs, sim::Forecaster::max_runs);
    check_disturbances(settings, asked);
    const RecordedRun& recorded = asked.recorded;
    const model::Task& first_task = recorded.loaded.task;

    sim::Observations observations = observe_history(settings, &recorded);
    const Time since = observe_parts(recorded, asked.earlier_part, 1, observations);
    const sim::Forecaster forecaster({&first_task, &recorded.plan, std::move(asked.state), asked.time}, observations,
                                     since);
    sim::WhatIf what_if;
    for (const std::string& sentence : arguments.what_if) {
        NameSetting{sentence, "--if"}.look_up(
            [&](const std::string& text) { what_if.add(text, forecaster.executive(), asked.time); });
    }
    sim::ForecastOptions options{batch, resolve_disturbance(forecaster.executive().task(), settings.world),
                                 settings.world.has_delay};
    // The what-if goes first, so that one that the run refuses costs no time.
    std::optional<sim::Forecast> changed;
    if (!arguments.what_if.empty()) {
        options.repair = searches_for_forecast(first_task, recorded.settings, settings.repairs || what_if.repairs);
        changed = forecaster.forecast(options, what_if);
    }
    options.repair = searches_for_forecast(first_task, recorded.settings, settings.repairs);
    const sim::Forecast forecast = forecaster.forecast(options);
    clear_progress_line();
    if (settings.stop.stop_requested()) {
        return {};
    }

    std::vector<std::string> notes = forecaster.list_assumptions();
    if (recorded.settings.repairs && !settings.repairs) {
        notes.emplace_back("the run re-orders after trouble, and the forecast does so only with --repair");
    }
    if (recorded.settings.policy.replans) {
        notes.emplace_back("the run may ask for a new plan, and the forecast does not");
    }
    Report report = forecast_report(forecast, notes);
    report.set({{"run", recorded.run}, {"seed", std::size_t{batch.seed}}});
    if (changed) {
        add_what_if(report, arguments.what_if, forecast, *changed);
    }
    if (arguments.keeps_samples) {
        report.samples = list_samples(forecast, changed);
    }
    return report;
}

}  // namespace

Report forecast_run(const Arguments& arguments, const Settings& settings) {
    refuse_if(!arguments.trace.empty() && (!arguments.connect.empty() || !arguments.run.empty()),
              "give TRACE, or else --connect and --run for a live run");
    refuse_if(arguments.trace.empty() && arguments.until, "--until is for a trace; a live run is forecast from now");
    return forecast_from(
        arguments.trace.empty() ? ask_dispatcher(arguments, settings) : read_from_trace(arguments, settings), arguments,
        settings);
}

Report forecast_snapshot(const std::string& text, Time time, const Arguments& arguments, const Settings& settings) {
    return forecast_from(read_snapshot(text, time), arguments, settings);
}

}  // namespace leeway::cli
