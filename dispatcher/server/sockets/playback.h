#pragma once

#include <functional>
#include <optional>

#include "leeway/dispatcher/server/sockets/port.h"
#include "leeway/dispatcher/trace/player.h"

namespace leeway::dispatcher {

struct PlaybackOptions {
    double speed = 1;  // Plan units a second.
    Time until = Time::max();
    // With an address, playback begins at the first subscriber's hello; without one, at once.
    std::optional<Address> listen;
    std::function<void(const Address&)> on_listening;
    PortOptions port;
};

// Plays a trace in real time, to the log and to subscribers, until its end or a signal. It never sends a `dispatch`
// or a `cancel`, and turns controllers away: no machine may move for a replay. Throws as `run_live` and a Player do.
void play_back(trace::Player& player, const PlaybackOptions& options);

// Returns a `status` message for the player's current state.
std::string write_replay_status(const trace::Player& player, Time time, const StatusScope& scope);

}  // namespace leeway::dispatcher
