#include "leeway/dispatcher/controller/bridges/vda_pause.h"

namespace leeway::bridges::vda {

void PauseRelay::take_state(const State& state) {
    was_always_paused_ = was_always_paused_ && state.is_paused == true;
}

void PauseRelay::advance(WallTime now, const State& state, bool is_at_charger, Sender& sender) {
    const PendingCommand* start = sender.find(Command::start_pause);
    const PendingCommand* stop = sender.find(Command::stop_pause);
    const bool has_stop_finished = stop != nullptr && stop->has_finished();
    is_pause_confirmed_ = (is_pause_confirmed_ && !has_stop_finished) || (start != nullptr && start->has_finished());
    const bool is_paused = state.is_paused.value_or(is_pause_confirmed_);
    owns_pause_ = owns_pause_ || (is_run_paused() && was_always_paused_);

    if (is_run_paused() && !is_at_charger) {
        // A stopPause that is still in transit would undo the pause that this state shows.
        const bool is_stop_open = stop != nullptr && !stop->is_over();
        if (stop != nullptr) {
            is_pause_confirmed_ = false;
            sender.withdraw(Command::stop_pause);
        }
        if (is_paused && !is_stop_open) {
            sender.withdraw(Command::start_pause);
        } else if (state.is_automatic()) {
            owns_pause_ = true;
            sender.request(now, Command::start_pause);
        }
        return;
    }
    sender.withdraw(Command::start_pause);
    // A state from before the startPause arrived would also say that the vehicle is not paused.
    const bool is_answered = has_stop_finished || (stop != nullptr && stop->status != ActionState::Status::running &&
                                                   state.received_at >= stop->first_sent_at + repeat_interval);
    if (is_answered && !is_paused) {
        owns_pause_ = false;
        sender.withdraw(Command::stop_pause);
    } else if (owns_pause_) {
        sender.request(now, Command::stop_pause);
    }
}

std::optional<std::string> PauseRelay::foreign_pause(const State& state) const {
    if (state.is_paused != true || owns_pause_ || is_run_paused_ != false) {
        return std::nullopt;
    }
    return was_always_paused_ ? "the vehicle was paused when this bridge began, and the run is not; if Leeway did "
                                "that, pause the run and resume it"
                              : "somebody else has paused the vehicle";
}

}  // namespace leeway::bridges::vda
