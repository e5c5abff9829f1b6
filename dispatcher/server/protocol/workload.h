#pragma once

#include <optional>
#include <span>
#include <vector>

#include "leeway/dispatcher/server/protocol/live_summary.h"
#include "leeway/dispatcher/trace/clocks.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// One reading of all the clocks.
struct CurrentTime {
    WallTime steady{};
    trace::ClockReading clocks;

    static CurrentTime now() { return {std::chrono::steady_clock::now().time_since_epoch(), trace::read_clocks()}; }
};

// What a dispatcher's loop drives: one run, or a service. One thread at a time calls its methods, which may block.
class Workload {
public:
    Workload() = default;
    Workload(const Workload&) = delete;
    Workload& operator=(const Workload&) = delete;
    virtual ~Workload() = default;

    // Handles the events, and syncs the records that they lead to. Returns the lines to send.
    virtual std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events) = 0;
    // Begins the repair jobs that are due, in the background. Call it between turns.
    virtual void begin_due_jobs() = 0;
    // Takes the snapshots that are due. Call it once a turn's lines have been sent, so that they do not wait for it.
    virtual void take_due_snapshots() = 0;
    // Returns when a turn is due even if nothing arrives.
    virtual std::optional<WallTime> next_wake() const = 0;
    virtual bool is_over() const = 0;
    // Writes the closing records. Call it once the work is over and its last lines have been sent.
    virtual void close(const CurrentTime& now) = 0;
    // Returns a summary of each run.
    virtual std::vector<RunSummary> summary(WallTime now) const = 0;
};

}  // namespace leeway::dispatcher
