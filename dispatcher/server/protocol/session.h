#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/trace/reader.h"
#include "leeway/dispatcher/trace/writer.h"

namespace leeway::dispatcher {

// What time it is, by all the clocks.
struct CurrentTime {
    WallTime steady{};
    trace::ClockReading clocks;

    static CurrentTime now() { return {std::chrono::steady_clock::now().time_since_epoch(), trace::read_clocks()}; }
};

// One process's part of a live run: a coordinator and its trace. No line leaves before the records that led to it are
// synced. It reads no clock and opens nothing, so a test can give it any fault. After an EnvironmentError, from the
// storage, it is of no further use. The task, the plan and the storage must outlive it.
class Session {
public:
    // A new run.
    Session(const pddl::Task& task, const DispatchPlan& plan, const RunSettings& settings);
    // Before `open`, in empty storage. Without it no trace is kept; `keeps_trace` or `is_watched` must agree.
    void begin_trace(trace::Storage& storage, const trace::Header& header);

    // Syncs the header of a run that is not to be opened yet.
    void commit_header() { writer_.value().commit(); }

    // Or else, in place of that: rebuilds the run that the storage holds, and writes nothing yet. `downtime` takes
    // the place of what the clocks say has passed since the last record. Throws InputError.
    void restore(trace::Storage& storage, std::optional<WallTime> downtime = std::nullopt);
    // The same in parts, for a trace that still grows. `catch_up` takes in what has been added since the last call.
    void begin_restoring(trace::Storage& storage);
    void catch_up();
    void end_restoring(std::optional<WallTime> downtime);
    // Of the last record that was restored.
    Time last_time() const { return last_time_.value_or(Time()); }
    // Whether the run was over, and everyone told. There is then nothing to open.
    bool is_finished() const { return is_finished_; }
    // Where the last process listened; empty if none did.
    const std::string& last_address() const { return last_address_; }

    // Once controllers can connect. The events are of those that are there already; what they lead to is sent with the
    // first turn.
    void open(const CurrentTime& now, const std::string& address, std::span<const LinkEvent> events = {});
    // The events share one sync. Gives what is to be sent.
    std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events,
                                    const std::optional<RepairResult>& repair = std::nullopt);
    // After each turn. Its result goes into a later one.
    std::optional<RepairJob> take_job() { return server_.take_job(); }
    // Once the coordinator is over, and its last lines have left.
    void close(const CurrentTime& now);

    const ProtocolServer& server() const { return server_; }

private:
    std::optional<Time> time_after_restart(const trace::ClockReading& now) const;
    void commit(const CurrentTime& now);

    ProtocolServer server_;
    double speed_;
    std::optional<trace::Writer> writer_;
    std::optional<std::pair<Time, trace::ClockReading>> mark_;  // The last in the trace.
    WallTime marked_at_{};
    bool owes_mark_ = true;

    // Of a run that was restored.
    trace::Storage* restored_ = nullptr;
    std::optional<trace::Reader> reader_;
    std::optional<Time> last_time_;
    std::optional<WallTime> downtime_;
    std::string last_address_;
    bool is_finished_ = false;
};

}  // namespace leeway::dispatcher
