#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/lookahead/lookahead_monitor.h"
#include "leeway/dispatcher/executive/revision/repair_context.h"
#include "leeway/dispatcher/executive/status.h"
#include "leeway/dispatcher/executive/timing/deadlines.h"
#include "leeway/dispatcher/executive/timing/intermediate_event_timers.h"
#include "leeway/dispatcher/executive/timing/late_constraints.h"
#include "leeway/dispatcher/executive/timing/overruns.h"
#include "leeway/dispatcher/executive/timing/wakeup_queue.h"
#include "leeway/dispatcher/executive/timing/windows.h"

namespace leeway::dispatcher {

struct CompiledRevision;

// What to do about the small gap between a release and the event before it.
enum class Pacing : std::uint8_t {
    logical,  // Release at once, stamped a gap later: for real time, where waiting it out would only add latency.
    exact,    // Wait until the stamp: for simulated time, where all events can then come in the order of their stamps.
};

// The dispatcher's state machine: a pure function from inputs to outputs, with no clock, socket, thread, file or random
// number. A step is released when its guards have been observed, its window is open and its conditions hold. A problem
// is reported as soon as it is certain; the steps that depend on it are held, and all others go on. The cost of an
// input is proportional to what it changes.
class Executive {
public:
    // `task` and `plan` must outlive the executive.
    // Releases begin with the first Tick or Coverage, so news can come before them.
    Executive(const model::Task& task, const DispatchPlan& plan, Pacing pacing);
    Executive(const Executive&) = delete;
    Executive& operator=(const Executive&) = delete;

    // Makes in advance the pass over the plan that the first news would otherwise need.
    void prepare_for_news();

    // Handles one input, and appends to `outputs`. A time before that of the last call counts as the last call's time.
    void step(Time now, const Input& input, std::vector<Output>& outputs);
    // Works like `step`, but takes the releases, attempt outcomes, cancels and end of the run from `recorded`, which
    // another version may have written. Any other release waits for the next `step`.
    // Throws InputError if the recorded decisions are impossible.
    void follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs);
    // Returns when `step` must be called even if nothing is reported.
    std::optional<Time> next_wake() const;
    // Returns why the run can go no further without news or an operator. The driver decides how long to wait for those,
    // and then sends Stop.
    const std::optional<std::string>& obstacle() const { return obstacle_; }

    // Returns the task, with the steps of any new plan. The reference is valid until the next new plan.
    const model::Task& task() const { return *task_; }
    const Policy& policy() const { return plan_->policy; }
    const RunRecord& record() const { return record_; }
    const RunNetwork& network() const { return network_; }
    const Monitor& monitor() const { return monitor_; }
    const WarningRegistry& warning_registry() const { return warning_registry_; }
    const DeadlineWatch& deadline_watch() const { return deadlines_.watch(); }
    // Returns the active warnings, oldest first. Warnings about past events cannot be withdrawn, and are not listed.
    std::vector<Warning> standing_warnings() const { return deadlines_.current_warnings(now_); }
    bool is_paused() const { return is_paused_; }
    // Returns whether the run is stopping, and only waits for the answers to its cancels.
    bool is_halting() const { return halt_.has_value(); }
    // Returns whether a failure or a halt is in force, which waiting alone will not resolve.
    bool is_doomed() const { return !failures_.empty() || halt_; }
    // Returns whether there is an active failure, warning or obstacle.
    bool is_in_trouble() const { return !failures_.empty() || !warning_registry_.standing().empty() || obstacle_; }
    // Returns whether the last input was news that differed from the model.
    bool has_had_change() const { return has_had_change_; }
    bool knows_other_fact(const std::string& fact) const { return other_facts_.contains(fact); }
    // Returns whether a new order or plan could be adopted: no cancel and no broken invariant has an unknown outcome.
    bool is_settled() const { return cancellations_.size() == stopping_.size() && !monitor_.earliest_unconfirmed(); }
    // Returns whether the passing of time alone may release something.
    bool has_release_ahead() const;
    // Returns whether a dispatch with no `started` report may be sent again now. Its conditions may no longer hold.
    bool may_repeat(AttemptId id, Time now);
    // Returns a text such as "has finished", "waits for ..." or "is held: ...".
    std::string explain_state(StepId step) const;
    // Computes the run's status. It visits every step, so do not call it for each input.
    Status status(Time now, const StatusScope& scope) const;
    // Copies the run's state for the repair thread. It visits every step, so do not call it for each input.
    RepairContext context(Time now);
    // Returns the pending steps that have no controller. It visits every step.
    std::vector<StepId> uncovered_steps() const;
    // Returns whether a step is due but has no controller.
    bool waits_for_controller() const;

private:
    // Why a group whose guards have passed is neither released nor due at a known time.
    struct Hold {
        enum class Kind : std::uint8_t { controller, window, trouble };

        Kind kind = Kind::controller;
        Trouble trouble;  // For a window, only `awaited` is set.
    };

    // What becomes of a step that has failed.
    enum class AfterFailure : std::uint8_t { by_policy, hold };

    // executive.cpp: reports, news and time.
    void take(const Tick& /*tick*/) { has_begun_ = true; }
    void take(const Started& started);
    void take(const Progress& progress);
    void take(const Finished& finished);
    void take(const StateUpdate& news);
    void take(const Coverage& coverage);
    void take_other_fact(const StateUpdate& news);
    void check_built_in(model::Variable fact);
    void reject(std::string message) { outputs_.emplace_back(Rejection{std::move(message)}); }
    StepId find_under_way(AttemptId id);
    void acknowledge_again(AttemptId id, AttemptRecord::Ending reported);
    bool is_envelope(StepId step) const;
    void note_start(StepId step);
    void expect_end(StepId step, Time time);
    void close(StepId step, AttemptRecord::Ending ending, Time time);
    void note_event(EventId event, Time time);
    void pass_time(Time until);
    void pass_inner(EventId event, Time time);
    Time next_clock_event() const;

    // executive_troubles.cpp: warnings, failures and what follows from them, and the end of the run.
    void take(const Failed& failed);
    void take(const Cancelled& cancelled);
    void take(const Stop& stop);
    void update_monitors();
    void report_troubles();
    void announce(const Trouble& trouble);
    void check_overruns();
    void check_minimum_gaps(StepId step);
    void cancel(StepId step, const std::string& reason, AfterFailure after_failure);
    void end_in_failure(AttemptId id, AttemptRecord::Ending ending, const std::string& cause);
    void fail(StepId step, AfterFailure after_failure);
    void note_failure(StepId step, Time time, const std::string& message);
    void retry(StepId step, Time time);
    void halt(Outcome outcome, const std::string& reason);
    std::optional<std::string> first_failure() const;
    void conclude_if_over();
    void validate_finished_run();
    void conclude(Outcome outcome, std::string reason);

    // executive_operator.cpp
    void take(const RunCommand& command);
    void take(const StepCommand& step_command);
    std::string reason_to_reject(const StepCommand& step_command) const;
    void force_close(StepId step, const std::string& reason);
    void mark_failed(StepId step, const std::string& message);
    void settle_as_done(StepId step);
    void impose_effects(StepId step, Time time);

    // executive_releases.cpp
    void release_what_is_due();
    void wake_if_free(StepId step);
    void schedule_check(Group group, Time time);
    void list_pending_steps(Group group);
    void consider(Group group);
    bool is_held_by_lookahead(Group group);
    std::optional<Time> find_opening(Group group);
    bool compute_durations(Group group);
    std::optional<Time> find_stamp(Group group, Time opening);
    void hold(Group group, Trouble trouble);
    void review_hold_warnings();
    void release(StepId step, Time stamp, Time duration);
    void reserve_inner_points(StepId step, bool reserves);
    void send_dispatch(StepId step);

    // executive_revisions.cpp
    void take(const Reordering& reordering);
    void take(const Replanning& replanning);
    model::Interval expect_interval(StepId step, Time now) const;
    void note_holds(RepairContext& context) const;
    model::Timeline order_remaining_events(const RepairContext& context) const;
    void revise(bool is_new_plan, const std::function<CompiledRevision(const RepairContext&)>& build);
    CompiledRevision build_leniently_if_recorded(const std::function<CompiledRevision(const RepairContext&)>& build);
    void adopt_revision(const CompiledRevision& compiled);
    void apply_other_facts();
    void drop(StepId step);
    void drop_stopped(StepId step);
    void note_unwanted_end(StepId step);

    // executive_following.cpp
    bool adopt_recorded_release(Time& stamp);
    void adopt_recorded_failure(StepId step, Time time);
    void adopt_recorded_success(StepId step, Time time);
    void impose_recorded();
    void impose_release(Dispatch order);
    // Returns the first recorded decision of this type; null if there is none, or outside `follow`.
    template <class Decision>
    const Decision* find_recorded() const {
        for (const Output& decision : recorded_.value_or(std::span<const Output>())) {
            if (const auto* found = std::get_if<Decision>(&decision)) {
                return found;
            }
        }
        return nullptr;
    }

    // executive_status.cpp
    std::optional<Time> next_due_time(Group group) const;
    Ordering guard_to_report(StepId step) const;
    std::string describe_guard(const Ordering& guard) const;
    std::string explain_wait(StepId step) const;

    const model::Task* task_;
    const DispatchPlan* plan_;
    Pacing pacing_;
    std::vector<Output> outputs_;  // The outputs of the current call of `step`.
    partialize::OrderingIndex index_;
    RunRecord record_;
    WarningRegistry warning_registry_;
    Guards guards_;
    RunNetwork network_;
    Windows windows_;
    Deadlines deadlines_;
    EpsilonSeparator separator_;
    IntermediateEventTimers intermediate_timers_;
    Monitor monitor_;
    LookaheadMonitor lookahead_;
    LateConstraints late_constraints_;
    Overruns overruns_;
    WakeupQueue wakeups_;

    Time now_;
    bool has_begun_ = false;
    bool is_paused_ = false;
    bool awaits_news_ = false;
    bool is_on_time_;           // Whether every end so far has kept `plan_.on_time`.
    bool is_given_up_ = false;  // Whether neither news nor an operator could make the run succeed.
    std::size_t next_literal_ = 0;
    std::optional<Time> next_turn_;
    std::size_t under_way_ = 0;
    std::size_t finished_ = 0;
    std::size_t dropped_ = 0;
    bool has_had_change_ = false;
    bool defers_releases_ = false;       // Set by a revision: releases wait for the next input.
    std::set<StepId> stopping_;          // Steps cancelled for a new plan, with no answer yet.
    std::set<std::string> other_facts_;  // Facts reported as true that the task does not know.
    IdVector<StepId, bool> is_uncovered_;
    std::map<Group, Hold> holds_;
    std::set<model::Variable> contradicted_;  // Facts that the task treats as fixed, but that news has changed.
    std::map<AttemptId, std::pair<std::string, AfterFailure>> cancellations_;  // The cancels with no answer yet.
    // The active failures, each with its sequence number and message. An invalid step stands for the whole run.
    std::map<StepId, std::pair<std::size_t, std::string>> failures_;
    std::size_t failure_count_ = 0;
    std::optional<Halt> halt_;
    std::optional<std::string> obstacle_;

    // The state of `follow`.
    std::optional<std::span<const Output>> recorded_;
    std::deque<Dispatch> to_replay_;  // The recorded releases that are still to be made.
    std::set<Group> postponed_;       // Groups that were due, but that the trace did not release.

    // Scratch space for one call of `step`.
    std::vector<Trouble> troubles_;
    std::vector<Group> woken_;
    std::vector<StepId> affected_;
    std::vector<StepId> steps_;
    std::vector<Time> durations_;
};

}  // namespace leeway::dispatcher
