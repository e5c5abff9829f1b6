#include "leeway/cli/commands/forecasting.h"

#include <algorithm>
#include <utility>

#include "leeway/cli/commands/disturbing.h"
#include "leeway/cli/commands/repairing.h"
#include "leeway/cli/commands/stores.h"
#include "leeway/cli/commands/trace_parts.h"
#include "leeway/cli/output/forecast_report.h"
#include "leeway/dispatcher/server/web/followed_run.h"

namespace leeway::cli {
namespace {

constexpr std::size_t live_runs = 400;
constexpr std::size_t max_live_bands = 2000;

// Follows one live run through its trace, so that the dispatcher has no work but to pass the result on.
class RunForecaster {
public:
    RunForecaster(Settings settings, sim::Observations history, web::FollowedRun::Opener open)
        : settings_(std::move(settings)),
          observations_(std::move(history)),
          alarm_(settings_.forecast_level.value()),
          run_(std::move(open), [this](trace::Storage& storage) { return load(storage); }) {}

    dispatcher::LiveForecast forecast(stn::Time now, const std::stop_token& stop) {
        run_.catch_up(stop);
        const dispatcher::Executive& executive = run_.builder().executive();
        if (executive.policy().takes_jobs && executive.record().jobs.in_hand() == 0) {
            return {.withdrawn = alarm_.take({}).withdrawn};
        }
        const sim::Forecaster forecaster(run_.save(now), observations_, observed_until_);
        observed_until_ = forecaster.observed_until();
        const sim::Forecast forecast =
            forecaster.forecast({.batch = {.runs = live_runs, .threads = 1, .stop = stop, .is_idle_work = true},
                                 .disturbance = resolve_disturbance(forecaster.executive().task(), settings_.world),
                                 .has_delay = settings_.world.has_delay,
                                 .repair = searches_,
                                 .max_bands = max_live_bands});
        sim::RiskAlarm::Changes changes = alarm_.take(forecast);
        dispatcher::LiveForecast live = live_forecast_of(forecast, alarm_, run_.builder().header().part);
        live.warnings = std::move(changes.raised);
        live.withdrawn = std::move(changes.withdrawn);
        return live;
    }

private:
    web::TracedPlan load(trace::Storage& storage) {
        RecordedRun recorded = read_recorded_run(storage, Notices::withheld);
        searches_ = searches_for_forecast(recorded.loaded.task, recorded.settings, false);
        return {std::make_shared<model::Task>(std::move(recorded.loaded.task)),
                std::make_shared<dispatcher::DispatchPlan>(std::move(recorded.plan))};
    }

    Settings settings_;
    sim::Observations observations_;
    stn::Time observed_until_ = stn::Time::min();
    sim::RiskAlarm alarm_;
    dispatcher::Repair searches_;
    web::FollowedRun run_;
};

}  // namespace

// A forecast calls no program of the user's, and makes no new plan for a closed run: both could take minutes a run.
dispatcher::Repair searches_for_forecast(const model::Task& first_task, Settings run, bool repairs) {
    constexpr double max_search_seconds = 0.02;
    run.planner.reset();
    run.policy.replans = false;
    run.repairs = repairs;
    run.repair_budget_seconds = std::min(run.repair_seconds(), max_search_seconds);
    return with_probabilistic_dispatch(repair_from(run, false), run, first_task);
}

stn::Time observe_parts(const RecordedRun& recorded, std::size_t last, std::size_t count,
                        sim::Observations& observations) {
    const std::size_t present = trace::Reader(*recorded.storage).header().part;
    stn::Time until = stn::Time::min();
    for (std::size_t number = last - std::min(last, count) + 1; number <= last; ++number) {
        if (const auto earlier = number < present ? open_earlier_part(recorded, number) : nullptr;
            earlier || number == present) {
            trace::Player player(recorded.loaded.task, recorded.plan, earlier ? *earlier : *recorded.storage,
                                 trace::Player::Mode::follow, stn::Time::max());
            player.play_until(stn::Time::max());
            until = observations.add(player.executive().task(), player.executive().record(), until);
        }
    }
    return until;
}

// All simulations have the same name of a run, so only their bytes tell them apart.
bool is_trace_of(const RecordedRun& own, trace::Storage& trace) {
    if (own.is_live) {
        return trace::Reader(trace).header().run == own.run;
    }
    const auto read_at = [](trace::Storage& storage, std::uint64_t offset) {
        std::string block(std::size_t{1} << 16U, '\0');
        block.resize(storage.read(offset, block));
        return block;
    };
    for (std::uint64_t offset = 0;;) {
        const std::string block = read_at(trace, offset);
        if (block != read_at(*own.storage, offset)) {
            return false;
        }
        if (block.empty()) {
            return true;
        }
        offset += block.size();
    }
}

sim::Observations observe_history(const Settings& settings, const RecordedRun* own) {
    constexpr std::size_t max_parts = 3;
    sim::Observations observations;
    for (const NameSetting& name : settings.history) {
        name.look_up([&](const std::string& path) {
            const RecordedRun recorded = load_recorded_run(open_trace(path, settings));
            refuse_if(own != nullptr && is_trace_of(*own, *recorded.storage),
                      "this is a trace of the run itself, whose future a forecast must not see");
            observe_parts(recorded, trace::Reader(*recorded.storage).header().part, max_parts, observations);
        });
    }
    return observations;
}

std::function<dispatcher::LiveForecaster(const std::string&)> live_forecasts(const Settings& settings,
                                                                             TraceOpener open) {
    if (!settings.forecast_level) {
        return {};
    }
    // These three script one simulated run, and say nothing of a real one.
    Settings own = settings;
    own.world.late.clear();
    own.world.failing.clear();
    own.world.news.clear();
    return [own = std::move(own), history = observe_history(settings, nullptr),
            open = std::move(open)](const std::string& trace) {
        const auto forecaster = std::make_shared<RunForecaster>(own, history, std::bind_front(open, trace));
        return [forecaster](stn::Time now, const std::stop_token& stop) -> dispatcher::LiveForecast {
            try {
                return forecaster->forecast(now, stop);
            } catch (const std::exception& error) {  // No run needs its forecast, so no fault in one stops the run.
                return {.fault = printable(first_line(error.what()))};
            }
        };
    };
}

}  // namespace leeway::cli
