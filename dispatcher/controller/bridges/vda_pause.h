#pragma once

#include <optional>
#include <string>

#include "leeway/dispatcher/controller/bridges/vda_sender.h"

namespace leeway::bridges::vda {

// Passes a run's pause on to one vehicle. It ends only a pause that it set itself, or that an earlier bridge process
// may have set for the same pause of the run.
class PauseRelay {
public:
    void set_run_paused(bool is_paused) { is_run_paused_ = is_paused; }
    bool is_run_paused() const { return is_run_paused_ == true; }
    void take_state(const State& state);
    // Sends the commands that are due. A vehicle at a charger is not paused, since it could then not stop charging.
    void advance(WallTime now, const State& state, bool is_at_charger, Sender& sender);
    // Returns a message for the operator if the vehicle is paused for another reason than the run's pause.
    std::optional<std::string> foreign_pause(const State& state) const;

private:
    std::optional<bool> is_run_paused_;  // Nothing until the dispatcher has reported it.
    bool was_always_paused_ = true;      // Whether the vehicle was paused in every state so far.
    bool owns_pause_ = false;
    bool is_pause_confirmed_ = false;  // For a vehicle that leaves out the optional `paused`.
};

}  // namespace leeway::bridges::vda
