#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/messages.h"
#include "leeway/dispatcher/server/protocol/health_list.h"

namespace leeway::dispatcher {

// What a live run knows of itself beyond its trace. Unlike a status, it is cheap.
struct RunSummary {
    enum class State : std::uint8_t { queued, waiting, running, paused, stalled, done };
    static constexpr auto state_names =
        std::to_array<std::string_view>({"queued", "waiting", "running", "paused", "stalled", "done"});

    // These three are set only by a service.
    std::int64_t number = 0;
    std::string name;
    std::string trace;

    State state = State::queued;
    Time time;
    double speed = 0;  // At which its time passes; 0 if that does not pass by itself.
    bool is_repairing = false;
    std::string obstacle;                 // Why it does not go on.
    std::optional<double> patience_left;  // While it is stalled: the wall seconds until it fails.
    std::optional<Outcome> outcome;
    std::vector<std::string> silent;  // Controllers that are connected, but answer no pings.

    bool is_active() const { return state != State::queued && state != State::done; }
};

struct LiveSummary {
    std::vector<RunSummary> runs;
    bool is_last = false;                  // The dispatcher is leaving.
    std::string excuse;                    // If it is a standby, why it does not lead.
    std::vector<ControllerHealth> health;  // The most urgent first.
};

}  // namespace leeway::dispatcher
