#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/server/protocol/turn_runner.h"

namespace leeway::dispatcher {

// Watches what a run waits for. It starts the clock once every step has a controller, gives up on cancels that get no
// answer, and stops a run that has been stalled for longer than its patience.
class Watchdog {
public:
    Watchdog(RunContext& run, Peers& peers, const ControllerRegistry& controllers, Attempts& attempts,
             TurnRunner& turns)
        : run_(run), peers_(peers), controllers_(controllers), attempts_(attempts), turns_(turns) {}

    // Call this after anything that may begin or end a wait, and at `next_wake`. It does nothing inside a batch.
    void review();
    std::optional<WallTime> next_wake() const;
    // While this is set, `review` does not start the clock.
    void defer_start(bool is_deferred) { is_start_deferred_ = is_deferred; }
    // Sets the time, after a restart, until which absent controllers cause no stall.
    void set_grace(std::optional<WallTime> until) { grace_until_ = until; }
    std::optional<WallTime> grace_until() const { return grace_until_; }

    // Returns since when the run can go no further; nullopt if it can.
    std::optional<WallTime> stalled_since() const;
    std::string explain_stall() const;
    // Returns the wall seconds, to the millisecond, until the run fails. It must be stalled.
    double patience_left(WallTime now) const;
    // Returns the names of the absent controllers that have running or pending steps.
    std::vector<std::string> absent_names() const;
    // Returns a summary with the number, name and trace left unset.
    RunSummary summary(WallTime now) const;

private:
    void wait_for_controllers();
    void warn_of_absences();
    bool is_stalled() const;
    std::optional<WallTime> overdue_time() const;
    WallTime patience_end() const { return stalled_since().value() + wall_span(run_.settings.patience_seconds); }
    bool owes_absence_warning() const { return controller_changes_ != controllers_.change_count(); }

    RunContext& run_;
    Peers& peers_;
    const ControllerRegistry& controllers_;
    Attempts& attempts_;
    TurnRunner& turns_;

    bool is_start_deferred_ = false;
    std::optional<std::size_t> controller_changes_;  // The registry's `change_count` at the last absence warning.
    WallTime next_absence_warning_{};
    std::string last_absence_warning_;
    std::optional<WallTime> stalled_since_;
    std::size_t attempt_changes_ = 0;  // The attempts' `change_count` when the stall began. Any change ends it.
    std::optional<WallTime> grace_until_;
};

}  // namespace leeway::dispatcher
