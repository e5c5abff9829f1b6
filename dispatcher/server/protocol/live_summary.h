#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/server/protocol/live_forecast.h"
#include "leeway/dispatcher/wire/health.h"
#include "leeway/dispatcher/wire/position.h"

namespace leeway::dispatcher {

// The state of a live run that its trace does not show. Unlike a status, a summary is cheap to compute.
struct RunSummary {
    enum class State : std::uint8_t { queued, waiting, running, paused, stalled, done };
    static constexpr auto state_names =
        std::to_array<std::string_view>({"queued", "waiting", "running", "paused", "stalled", "done"});

    // The number, name and trace are set only by a service.
    std::int64_t number = 0;
    std::string name;
    std::string trace;

    State state = State::queued;
    Time time;
    double speed = 0;  // Plan units a second; 0 if time does not pass by itself.
    bool is_repairing = false;
    std::string obstacle;                 // Why the run does not go on.
    std::optional<double> patience_left;  // While stalled: wall seconds until the run fails.
    std::optional<Outcome> outcome;
    std::vector<std::string> silent;  // Controllers that are connected, but answer no pings.
    std::shared_ptr<const LiveForecast> forecast;

    bool is_active() const { return state != State::queued && state != State::done; }
};

struct LiveSummary {
    std::vector<RunSummary> runs;
    bool is_last = false;                  // The dispatcher is shutting down.
    std::string standby_reason;            // Why a standby does not lead; empty for a leader.
    std::vector<ControllerHealth> health;  // The most urgent first.
    std::vector<AgentPosition> positions;
};

}  // namespace leeway::dispatcher
