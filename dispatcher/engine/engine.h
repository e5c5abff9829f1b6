#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "leeway/dispatcher/engine/job_planning_trigger.h"
#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/engine/wait_trigger.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/dispatcher/executive/rewind_point.h"
#include "leeway/dispatcher/monitor/selection.h"
#include "leeway/dispatcher/trace/reader.h"
#include "leeway/dispatcher/trace/snapshots.h"
#include "leeway/dispatcher/trace/writer.h"

namespace leeway::dispatcher {

// How many earlier parts of an open run's trace are kept, unless a setting says otherwise.
inline constexpr std::size_t default_kept_parts = 100;

// A run's state between two inputs, from which any thread can make engines that go on from it in simulated time.
struct SavedRun {
    // The run's first task and plan, which must outlive this value.
    const model::Task* task = nullptr;
    const DispatchPlan* plan = nullptr;
    std::string state;  // As `trace::write_executive` gives it.
    Time time;

    // Returns a new executive in this state. Throws InputError.
    std::unique_ptr<Executive> load() const;
};

// One run: the executive, the trigger of its repairs, and its trace. The live run, the service, the simulator and the
// public Dispatcher are drivers of it. The engine has no clock, socket or thread, so a driver repeats these steps:
//
//   1. Pass each input to `step`, with the time.
//   2. Call `commit`, and only then act on the outputs.
//   3. Call `take_due_snapshot`. If `is_retirement_due`, step a `Retirement`, commit, and call `retire`.
//   4. Call `take_job`, run the job on any thread, and pass its result to `finish_job`.
//   5. Wait for an input, or until `next_wake`.
//
// The task, the plan and any storage must outlive the engine. It is unusable after the storage throws EnvironmentError.
class Engine {
public:
    Engine(const model::Task& task, const DispatchPlan& plan, Pacing pacing, const Repair& repair);
    // Makes a branch: an engine that goes on from a saved run, with no trace, and retires only if told to. If
    // `triggers` is set, it is the branch that was saved, and no search that it has made is repeated. Both must outlive
    // the engine.
    Engine(const SavedRun& saved, const Repair& repair, const Engine* triggers = nullptr);
    // Puts a branch back to the state in which it began.
    void rewind();
    // It visits every step.
    SavedRun save(Time now);
    // Returns the line of the header, which must have been kept, and then the saved state. Another process can use
    // that.
    std::string write_snapshot(Time now);
    // Goes on from such a text, in place of any input. Throws InputError.
    void read_snapshot(std::string_view text);

    // Handles and records one input, and appends to `outputs`. `is_automatic` marks the pause and the resume that a
    // driver puts around a batch: inputs that must all be applied before any release.
    void step(Time now, const Input& input, std::vector<Output>& outputs, bool is_automatic = false);
    // Works like `step` for a driver with controllers, which must then add the deliveries and `record` the turn.
    void decide(Time now, trace::Turn& turn) { apply(now, turn.input, turn.is_automatic, turn.decisions); }
    // Returns when the executive needs a Tick, or a repair job may become due.
    std::optional<Time> next_wake() const;

    const Executive& executive() const { return *executive_; }
    // These three queries of the executive update its caches.
    bool may_repeat(AttemptId id, Time now) { return executive_->may_repeat(id, now); }
    bool may_queue(const Queuing& queuing, Time now) { return executive_->may_queue(queuing, now); }
    RepairContext context(Time now) { return executive_->context(now); }
    bool is_paused_for_batch() const { return is_paused_for_batch_; }
    bool is_paused_by_operator() const { return executive_->is_paused() && !is_paused_for_batch_; }

    RepairTrigger& trigger() { return triggers_.repair; }
    const RepairTrigger& trigger() const { return triggers_.repair; }
    // Returns whether a search is due or running, so that the run may still find a way forward.
    bool is_searching() const {
        return triggers_.repair.is_busy() || (triggers_.jobs && triggers_.jobs->is_busy()) || is_choosing_waits();
    }
    bool is_choosing_waits() const {
        return triggers_.waits && (triggers_.waits->is_due() || triggers_.waits->is_running());
    }
    // Returns the search that is due: for the plan of an open run's job, for waits, or for a new order or plan. One
    // runs at a time, and they go in that order.
    std::optional<RepairJob> take_job(Time now);
    // Ends the job. `propose` must report the result's complaint, and step its revision. Returns false, without calling
    // `propose`, if a plan from another source has made the result obsolete.
    bool finish_job(const RepairResult& result, const std::function<void()>& propose);

    // Keeps the header of a run that has no trace, for `header`.
    void keep_header(const trace::Header& header);
    // Returns the header of the trace's present part, without its state.
    const std::optional<trace::Header>& header() const { return header_; }
    // Starts a trace in empty storage, before any input. Without a trace, no record is made.
    void begin_trace(trace::Storage& storage, const trace::Header& header);
    // Returns the trace's storage; null if no trace is being written.
    const trace::Storage* storage() const { return writer_ ? &writer_->storage() : nullptr; }
    // Queues a record for the next `flush` or `commit`.
    template <class Body>
    void record(Time time, Body&& body) {
        if (writer_) {
            queued_.push_back({time, std::forward<Body>(body)});
        }
    }
    // Adds a record ahead of the queued records.
    void record_first(const trace::Record& record);
    // Writes the records.
    void flush();
    // Writes and syncs the records, so that their decisions may be acted on.
    void commit();

    // Takes a snapshot if the trace has grown by `leniency` times the usual amount since the last one. That amount is
    // the last snapshot's size, so the cost per record is constant. A driver with outputs in hand can wait for a
    // quieter moment.
    void take_due_snapshot(std::uint64_t leniency = 1);
    // Takes a snapshot, if the storage can have any and all records have been written. It visits every step.
    void take_snapshot();
    // Returns the messages about snapshots that were passed over, or could not be written. The run goes on regardless.
    std::vector<std::string> take_notices() { return std::exchange(notices_, {}); }

    // Returns whether an open run, or the present part of its trace, has grown enough to leave the past behind.
    bool is_retirement_due() const;
    // Moves an open run to a new executive that has only the work in hand, and begins a new part of the trace with
    // that. Steps and attempts get new ids, which the result gives, and the task is another. The last input must have
    // been a `Retirement`. Returns nothing, with a notice, if the run has to go on as it was.
    std::optional<Selection> retire(std::size_t kept_parts);

    // Begins to rebuild the run that the storage holds, from its latest usable snapshot, in place of `begin_trace`. The
    // three steps of restoring write nothing, and throw InputError with the position.
    void begin_restoring(trace::Storage& storage);
    // Follows the records that were added since the last call.
    void catch_up();
    // Makes new records continue the trace.
    void end_restoring();
    // Returns the trace's reader, between `begin_restoring` and `end_restoring`.
    const trace::Reader& reader() const { return reader_.value(); }
    // Returns the time of the last restored record; nullopt if the run is not a restored one.
    std::optional<Time> restored_time() const { return restored_time_; }
    // Returns how many records a snapshot has taken the place of.
    std::size_t skipped_records() const { return skipped_records_; }
    // Returns the summary of the records that have been restored or written.
    const trace::Summary& summary() const { return summary_; }

private:
    struct Triggers {
        Triggers(Executive& executive, const Repair& searches);

        RepairTrigger repair;
        std::optional<JobPlanningTrigger> jobs;  // Set for an open run that has a planner.
        std::optional<WaitTrigger> waits;        // Set for probabilistic dispatch.
    };

    struct Branch {
        const SavedRun* saved;
        Triggers triggers;
        std::unique_ptr<RewindPoint> start;
    };

    // Returns whether a search other than a repair is running.
    bool is_planning() const {
        return (triggers_.jobs && triggers_.jobs->is_running()) || (triggers_.waits && triggers_.waits->is_running());
    }
    void take_over_executive();
    void apply(Time now, const Input& input, bool is_automatic, std::vector<Output>& outputs);
    void encode(const trace::Record& record);
    void encode_queued();

    const model::Task* first_task_;
    const DispatchPlan* first_plan_;
    Pacing pacing_;
    std::unique_ptr<Executive> executive_;  // Restoring and retiring replace it.
    Triggers triggers_;
    std::optional<Branch> branch_;
    bool is_paused_for_batch_ = false;

    std::optional<trace::Writer> writer_;
    std::vector<trace::Record> queued_;
    trace::Summary summary_;
    std::optional<trace::Header> header_;
    std::uint64_t part_limit_bytes_ = 0;
    std::optional<trace::SnapshotInfo> last_snapshot_;
    bool is_snapshot_failing_ = false;  // Only the first of a series of faults gets a notice.
    std::vector<std::string> notices_;

    trace::Storage* restored_storage_ = nullptr;
    std::optional<trace::Reader> reader_;
    std::optional<Time> restored_time_;
    std::size_t skipped_records_ = 0;
};

}  // namespace leeway::dispatcher
