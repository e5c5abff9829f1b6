#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

// Passes a run's pause on to one vehicle. It lifts only a pause of its own, or one that an earlier bridge may have set
// for this pause of the run.
class PauseRelay {
public:
    void set_run_paused(bool is_paused) { is_run_paused_ = is_paused; }
    bool is_run_paused() const { return is_run_paused_ == true; }
    void take_state(const State& state);
    // A vehicle that stands and charges is not paused, since it could then not be told to stop.
    void advance(WallTime now, const State& state, bool is_at_charger, Sender& sender);
    // What to tell an operator if the vehicle is paused, but not for the run.
    std::optional<std::string> foreign_pause(const State& state) const;

private:
    std::optional<bool> is_run_paused_;  // Nothing until the dispatcher has said.
    bool was_always_paused_ = true;      // In every state that this bridge has seen.
    bool owns_pause_ = false;
    bool is_pause_confirmed_ = false;  // For a vehicle that leaves out the optional `paused`.
};

}  // namespace leeway::bridges::vda
