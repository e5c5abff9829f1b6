#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/server/protocol/live_forecast.h"
#include "leeway/dispatcher/wire/plan_clock.h"

namespace leeway::dispatcher {

// What the runs of one service share. The service greets peers, and tells them of a run's end.
struct SharedServiceState {
    WireId last_id = 0;
    // Checks a run's task, extended by a new plan's steps. Throws BadLine if they would clash with another run.
    std::function<void(const std::string& run, const model::Task& task)> require_no_clash;
};

struct RunSettings {
    std::string run;  // The run's unique name, in lower case.
    double speed = 1;
    double patience_seconds = 60;
    bool keeps_trace = false;  // If set, an interrupt leaves the run resumable instead of cancelling it.
    Repair repair;
    bool has_external_clock = false;
    std::size_t kept_parts = default_kept_parts;
    double heartbeat_seconds = 0;  // Only reported to peers; AdmissionControl sends the pings.
    SharedServiceState* shared = nullptr;
    std::string trace;  // Set only by a service: the name of this run's trace.
    std::function<LiveForecaster(const std::string& trace)> make_forecaster;  // Set if forecasts are asked for.
};

// A live run's settings, engine and time, which the parts of a ProtocolServer work on.
struct RunContext {
    // The task and the plan must outlive the context. Throws InputError for a bad speed or patience.
    RunContext(const model::Task& first_task, const DispatchPlan& plan, RunSettings run_settings)
        : settings(std::move(run_settings)), engine(first_task, plan, Pacing::logical, settings.repair) {
        require_valid_speed(settings.speed);
        require_valid_patience(settings.patience_seconds);
    }

    const Executive& executive() const { return engine.executive(); }
    const model::Task& task() const { return executive().task(); }
    const RunRecord& record() const { return executive().record(); }
    bool is_in_service() const { return settings.shared != nullptr; }
    Time plan_now() const { return clock.plan_time(now); }
    // Puts the plan time before a message for the log, once the clock runs.
    std::string stamped(const std::string& message) const {
        return clock.is_running() ? "at " + plan_now().text() + ", " + message : message;
    }
    // Adds the run's name to a message, if peers must tell it from a service's other runs.
    MessageWriter named(MessageWriter message) const {
        return is_in_service() ? message.text("run", settings.run) : message;
    }

    RunSettings settings;
    Engine engine;
    PlanClock clock{settings.speed, settings.has_external_clock};
    WallTime now{};  // The time of the event that is being handled. It never goes back.
    Time told_time;  // The last time that a peer gave for an external clock.
    std::shared_ptr<const LiveForecast> forecast;
};

}  // namespace leeway::dispatcher
