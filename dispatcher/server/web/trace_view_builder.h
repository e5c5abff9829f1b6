#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/web/enabled_steps.h"
#include "leeway/dispatcher/server/web/job_events.h"
#include "leeway/dispatcher/server/web/plan_json.h"
#include "leeway/dispatcher/server/web/projection_json.h"
#include "leeway/dispatcher/server/web/view_entry_log.h"
#include "leeway/dispatcher/trace/player.h"

namespace leeway::web {

using stn::Time;

// The task and plan that a trace's header describes.
struct TracedPlan {
    std::shared_ptr<const model::Task> task;
    std::shared_ptr<const dispatcher::DispatchPlan> plan;
    std::optional<model::TypeId> lane_type;
};
// A function that reads the plan from a trace. It throws InputError.
using PlanLoader = std::function<TracedPlan(trace::Storage&)>;

// What has been read of a run, up to some record, that the state at the start of a later part lacks.
struct PartSummary {
    std::size_t part = 0;   // 0 if nothing has been read.
    bool is_whole = false;  // Whether that part has been read to its end.
    std::size_t releases = 0;
    std::size_t failed_attempts = 0;
    std::array<std::size_t, dispatcher::warning_kind_names.size()> warnings{};
    std::map<std::string, bool> controllers;  // Whether each is connected.

    bool leads_to(std::size_t next) const { return is_whole && part + 1 == next; }
};

// Replays a trace with its own executive, and builds the page's data. So a page shows exactly what the dispatcher saw,
// at no cost to the dispatcher. The storage must outlive this object. Throws as trace::Player does.
class TraceViewBuilder {
public:
    using JobListener = std::function<void(EventPosition, const dispatcher::JobStatus&)>;

    // The storage holds one part of the trace. `earlier` is what has been read of those before it.
    TraceViewBuilder(TracedPlan traced, trace::Storage& storage, PartSummary earlier = {});

    // Sets a function to call for each change to a job that is played.
    void on_job_event(JobListener listener) { job_listener_ = std::move(listener); }

    // Returns the time of the next record, or nothing at the current end of the trace.
    std::optional<Time> next_time();
    // Plays all records at `next_time()`.
    void play_next_time();
    // Returns the projection at `now` as JSON. Takes one pass over the plan, and may add to the entry log.
    std::string write_projection(Time now);
    std::string write_head() const;

    const ViewEntryLog& entry_log() const { return entry_log_; }
    const dispatcher::Executive& executive() const { return player_.executive(); }
    std::string write_state() { return player_.write_state(); }
    const trace::Header& header() const { return player_.reader().header(); }
    Time planned_end() const { return planned_end_; }
    bool is_open_run() const { return executive().policy().takes_jobs; }
    // Returns the position after the last record that was played.
    EventPosition position() const { return {header().part, player_.history().record_count()}; }
    // Returns whether the last record is one after which the next part may begin.
    bool ends_with_retirement() const { return ends_with_retirement_; }
    // Returns the counts so far, in all parts. It visits every attempt.
    PartSummary summarize() const;

private:
    // The fields of a step's record whose change causes a new entry.
    struct EmittedStep {
        std::string_view phase = "waiting";
        dispatcher::AttemptId id = 0;
        bool is_cancelled = false;
        bool is_settled = false;

        bool operator==(const EmittedStep&) const = default;
    };

    void begin_in_state();
    void take(const trace::Turn& turn);
    void take(const trace::Opened& opened);
    void take(const trace::Closed& closed);
    void take(const trace::ClockMark& /*mark*/) {}
    void take(const trace::Joined& joined) { emit_controller(joined.name, true, joined.address); }
    void take(const trace::Left& left) { emit_controller(left.name, false, left.cause); }
    void take(const trace::Unknown& unknown);
    void take(const trace::Notice& notice) {
        notice.is_withdrawal ? emit_remark("forecast", "no longer so: " + notice.warning.message)
                             : emit_warning(notice.warning);
    }
    void take_input(const trace::Turn& turn);
    void take_decision(const dispatcher::Output& decision);

    void take_jobs(const trace::Turn& turn);
    void note_heard(const std::string& controller);

    model::Interval planned_interval(model::StepId step) const;
    void emit_revision();
    void emit_extension();
    void emit_plan(const PlanWriter::PlannedTimes& planned);
    void emit_new_steps(PlanWriter::Change change, const PlanWriter::PlannedTimes& planned);
    void emit_job(const dispatcher::JobStatus& job);
    void emit_intake();
    void emit_step(model::StepId step, bool even_if_same = false);
    std::string_view name_ending(const dispatcher::StepRecord& failed) const;
    void emit_failed_attempt(dispatcher::AttemptId id);
    void emit_waits(std::size_t count);
    void emit_levels();
    void emit_warning(const dispatcher::Warning& warning);
    void emit_active_warnings();
    void emit_warning_texts(const dispatcher::Status& status);
    void emit_command(const trace::Turn& turn);
    void emit_remark(std::string_view kind, const std::string& text);
    void emit_controller(const std::string& name, bool is_present, const std::string& detail);
    void emit_state(std::string_view state, const std::string& reason = "");
    model::StepId step_of(dispatcher::AttemptId id) const { return executive().record().attempt(id).step; }

    TracedPlan traced_;
    trace::Player player_;
    PlanWriter plan_writer_;
    ViewEntryLog entry_log_;
    Time since_;  // When the part begins.
    Time planned_end_;
    // The warnings and controllers so far. Its releases and failed attempts are those that the executive has forgotten.
    PartSummary summary_;
    JobListener job_listener_;
    std::map<std::string, std::vector<model::StepId>> job_steps_;  // Of the jobs in hand.
    std::optional<EnabledSteps> enabled_;
    std::vector<UnmetDeadline> late_deadlines_;
    IdVector<model::StepId, EmittedStep> emitted_;
    IdVector<model::StepId, std::string> waits_;
    std::set<dispatcher::AttemptId> unknown_;
    std::set<dispatcher::AttemptId> halted_;  // Attempts cancelled only because the whole run is being stopped.
    std::vector<double> level_values_;
    std::set<std::int64_t> active_numbers_;
    std::map<std::int64_t, std::string> warning_texts_;  // The last text emitted for each active warning.
    std::string_view state_;
    bool has_begun_ = false;
    bool is_paused_ = false;  // Whether an operator has paused the run.
    bool ends_with_retirement_ = false;
    bool has_new_warnings_ = false;
    bool must_explain_all_waits_ = true;
};

}  // namespace leeway::web
