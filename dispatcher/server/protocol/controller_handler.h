#pragma once

#include <set>
#include <string>

#include "leeway/dispatcher/server/protocol/watchdog.h"

namespace leeway::dispatcher {

// Handles controllers' messages, and their arrivals and departures. After a reconnection it decides which dispatches
// are sent again. Each `take` may throw BadLine.
class ControllerHandler {
public:
    ControllerHandler(RunContext& run, Peers& peers, ControllerRegistry& controllers, Attempts& attempts,
                      TurnRunner& turns, Watchdog& watchdog)
        : run_(run),
          peers_(peers),
          controllers_(controllers),
          attempts_(attempts),
          turns_(turns),
          watchdog_(watchdog) {}

    void take(ConnectionId from, const Hello& hello);
    void take(ConnectionId from, const Report& report);
    void take(ConnectionId from, const Unknown& unknown);
    void take(ConnectionId from, const Observation& observation);
    void take(ConnectionId from, const HealthReport& health);
    void take(ConnectionId from, const Alert& alert);
    // Answers a hello after the run's end. The last acknowledgements and the `done` may have been lost in a crash.
    void tell_outcome(ConnectionId to, const Hello& hello);

    // A silent controller counts as absent. Its connection stays open, so nothing is lost if it answers again.
    void set_silent(ConnectionId connection, bool is_silent, const std::string& cause);
    void disconnect(ConnectionId connection, const std::string& cause);
    // Records that a restart has disconnected the controllers of the trace.
    void disconnect_restored();

    // These two functions send the dispatches that a pause or a batch has held back: all of them, or one.
    void send_owed_repeats();
    void send_owed_repeat(AttemptId id);

    // Also forgets the controllers that have left, and whose work has all been retired.
    void follow_retirement(const Selection& kept);

private:
    bool is_retired(ConnectionId from, WireId wire_id);
    bool is_needed(ControllerId id) const;
    void welcome(ConnectionId to);
    ControllerId prepare_for_hello(const std::string& name);
    void close_replaced(ConnectionId connection, const std::string& name);
    void check_against_trace(ControllerId id, const Hello& hello);
    void note_foreign_ids(ControllerId id, const Hello& hello);
    void reconcile(ControllerId id, const Hello& hello);
    void repeat_cancel(AttemptId id);
    bool take_as_not_begun(AttemptId id);
    void take_denial(AttemptId id);
    void repeat_or_end(AttemptId id);
    AttemptId find_own_attempt(ConnectionId from, WireId wire_id);
    void detach(ControllerId id);
    void update_presence(ControllerId id);
    bool warn_if_needed(ControllerId id, const std::string& event);
    void record_departure(ControllerId id, const std::string& cause);

    RunContext& run_;
    Peers& peers_;
    ControllerRegistry& controllers_;
    Attempts& attempts_;
    TurnRunner& turns_;
    Watchdog& watchdog_;
    std::set<AttemptId> owed_repeats_;      // Dispatches to resend when the pause or the batch ends.
    std::set<AttemptId> warned_overruled_;  // Overruled attempts whose late end report has drawn a warning.
};

}  // namespace leeway::dispatcher
