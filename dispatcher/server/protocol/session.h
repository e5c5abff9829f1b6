#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/forecast_worker.h"
#include "leeway/dispatcher/server/protocol/protocol_server.h"
#include "leeway/dispatcher/server/protocol/workload.h"
#include "leeway/support/background_worker.h"

namespace leeway::dispatcher {

// One process's part of a live run: a ProtocolServer, tied to the machine's clocks. No line is sent before the records
// that led to it are synced. A session reads no clock and opens nothing, so a test can inject any fault. It is unusable
// after the storage throws EnvironmentError. The task, the plan and the storage must outlive it.
class Session final : public Workload {
public:
    // `wake` is called on another thread when a job of `begin_due_jobs` is done, and must lead to a turn.
    Session(const model::Task& task, const DispatchPlan& plan, const RunSettings& settings,
            std::function<void()> wake = {})
        : server_(task, plan, settings), worker_(wake), forecasts_(std::move(wake)) {}
    // Starts a trace in empty storage, before `open`. A run with `keeps_trace` must have one.
    void begin_trace(trace::Storage& storage, const trace::Header& header) { engine_.begin_trace(storage, header); }
    // Keeps the header of a run that has no trace, for those who ask for a snapshot.
    void keep_header(const trace::Header& header) { engine_.keep_header(header); }
    // Syncs the header of a run that is not to be opened yet.
    void commit_header() { engine_.commit(); }

    // Rebuilds the run that the storage holds, in place of `begin_trace`. Writes nothing yet. `downtime` overrides the
    // time that the clocks say has passed since the last record. Throws InputError.
    void restore(trace::Storage& storage, std::optional<WallTime> downtime = std::nullopt);
    // Begins a `restore` in parts, for a trace that still grows. `catch_up` reads the records added since it last ran.
    void begin_restoring(trace::Storage& storage);
    void catch_up() { engine_.catch_up(); }
    void end_restoring(std::optional<WallTime> downtime);
    // Returns the time of the last restored record.
    Time last_time() const { return engine_.restored_time().value_or(Time()); }
    // Returns how many of the restored records a snapshot has taken the place of.
    std::size_t skipped_records() const { return engine_.skipped_records(); }
    // Returns whether the restored run had ended and told all its peers. There is then nothing to open.
    bool is_finished() const { return server_.record().done && engine_.summary().is_closed; }
    // Returns the address on which the last process listened; empty if none did.
    std::string last_address() const { return engine_.summary().last_opening.value_or(trace::Opened()).listen; }

    // Starts or resumes the run, once controllers can connect. `events` introduce the controllers that are already
    // connected; the resulting lines are sent with the first turn.
    void open(const CurrentTime& now, const std::string& address, std::span<const LinkEvent> events = {});
    std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events) override {
        return take_turn(now, events, worker_.take_result());
    }
    void begin_due_jobs() override;
    void take_due_snapshots() override;
    // Takes a snapshot now, between two turns.
    void take_snapshot() { engine_.take_snapshot(); }
    std::optional<WallTime> next_wake() const override { return sooner(server_.next_wake(), forecasts_.next_wake()); }
    bool is_over() const override { return server_.is_over(); }
    void close(const CurrentTime& now) override;
    std::vector<RunSummary> summary(WallTime now) const override { return {server_.watchdog().summary(now)}; }

    // These two functions are for a caller that runs the repair jobs itself, and passes each result to a later turn.
    std::optional<RepairJob> take_job() { return server_.take_job(); }
    std::vector<Outgoing> take_turn(const CurrentTime& now, std::span<const LinkEvent> events,
                                    const std::optional<RepairResult>& repair);

    const ProtocolServer& server() const { return server_; }

private:
    std::optional<Time> time_after_restart(const trace::ClockReading& now) const;
    void commit(const CurrentTime& now);

    ProtocolServer server_;
    Engine& engine_ = server_.engine();
    WallTime marked_at_{};  // When the trace's last clock mark was made.
    bool owes_mark_ = true;
    BackgroundWorker<RepairResult> worker_;
    ForecastWorker forecasts_;
    WallTime last_turn_{};

    std::optional<WallTime> downtime_;  // Of a restored run.
};

}  // namespace leeway::dispatcher
