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

// The dispatcher: a pure function from inputs to outputs, with no clock, socket, thread, file or random number.
// A step is released when its guards have been observed, its window is open and its conditions hold. Trouble is
// announced as soon as it is certain; what depends on it is held, and all else goes on. An input costs what it changes.
class Executive {
public:
    // Both must outlive the executive. Releases begin with the first Tick or Coverage, so news can come before them.
    Executive(const pddl::Task& task, const DispatchPlan& plan, Pacing pacing);
    Executive(const Executive&) = delete;
    Executive& operator=(const Executive&) = delete;

    // Takes the pass over the plan that the first news would otherwise take.
    void prepare_for_news();

    // Appends to `outputs`. A time before that of the last call counts as that one.
    void step(Time now, const Input& input, std::vector<Output>& outputs);
    // Likewise, but the releases, verdicts, cancels and end of the run are those that were recorded, perhaps by another
    // version. A release of its own waits for the next `step`. Throws InputError for a record that cannot be true.
    void follow(Time now, const Input& input, std::span<const Output> recorded, std::vector<Output>& outputs);
    // When `step` must be called even if nothing is reported.
    std::optional<Time> next_wake() const;
    // Why the run can go no further without news or an operator. It is for the driver to say how long to wait for
    // those, and then to send Stop.
    const std::optional<std::string>& obstacle() const { return obstacle_; }

    // With the steps of any new plan. It lasts until the next.
    const pddl::Task& task() const { return *task_; }
    const Policy& policy() const { return plan_->policy; }
    const RunRecord& record() const { return record_; }
    const RunNetwork& network() const { return network_; }
    const Monitor& monitor() const { return monitor_; }
    const WarningRegistry& warning_registry() const { return warning_registry_; }
    const DeadlineWatch& deadline_watch() const { return deadlines_.watch(); }
    // Those that have not been withdrawn, and might be.
    std::vector<Warning> standing_warnings() const { return deadlines_.current_warnings(now_); }
    bool is_paused() const { return is_paused_; }
    // Whether it only waits for what it has cancelled.
    bool is_halting() const { return halt_.has_value(); }
    // Whether something has gone wrong that time will not mend.
    bool is_doomed() const { return !failures_.empty() || halt_; }
    // Whether a failure or a warning stands.
    bool is_in_trouble() const { return !failures_.empty() || !warning_registry_.standing().empty() || obstacle_; }
    // Whether the last input was news that differed from the model.
    bool has_had_change() const { return has_had_change_; }
    bool knows_other_fact(const std::string& fact) const { return other_facts_.contains(fact); }
    // Whether it could take a new order or plan: the outcome of no cancel, and of no broken invariant, is awaited.
    bool is_settled() const { return cancellations_.size() == stopping_.size() && !monitor_.earliest_unconfirmed(); }
    // Whether time alone may release something.
    bool has_release_ahead() const;
    // Whether a dispatch that has not been seen to start may be sent again now: a condition may have lapsed.
    bool may_repeat(AttemptId id, Time now);
    // "has finished", "waits for ...", "is held: ..."
    std::string explain_state(StepId step) const;
    // Takes a pass over the plan.
    Status status(Time now, const StatusScope& scope) const;
    // Likewise.
    RepairContext context(Time now);
    // Likewise: the pending steps that no controller is there for.
    std::vector<StepId> uncovered_steps() const;
    // Whether one of those is due.
    bool waits_for_controller() const;

private:
    // Why a free group is neither released nor due at a known time.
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
    void check_built_in(pddl::Variable fact);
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
    void keep_watch();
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
    void judge_finished_run();
    void conclude(Outcome outcome, std::string reason);

    // executive_operator.cpp
    void take(const RunCommand& control);
    void take(const StepCommand& step_command);
    std::string objection_to(const StepCommand& step_command) const;
    void overrule(StepId step, const std::string& reason);
    void withhold(StepId step, const std::string& message);
    void settle_as_done(StepId step);
    void impose_effects(StepId step, Time time);

    // executive_releases.cpp
    void release_what_is_due();
    void wake_if_free(StepId step);
    void look_again_at(Group group, Time time);
    void list_pending_steps(Group group);
    void consider(Group group);
    bool is_held_by_lookahead(Group group);
    std::optional<Time> find_opening(Group group);
    bool settle_durations(Group group);
    std::optional<Time> find_stamp(Group group, Time opening);
    void hold(Group group, Trouble trouble);
    void review_hold_warnings();
    void release(StepId step, Time stamp, Time duration);
    void book_inner_points(StepId step, bool is_booked);
    void send_dispatch(StepId step);

    // executive_revisions.cpp
    void take(const Reordering& reordering);
    void take(const Replanning& replanning);
    pddl::Interval expect_interval(StepId step, Time now) const;
    void note_holds(RepairContext& context) const;
    pddl::Timeline line_up_events(const RepairContext& context) const;
    void revise(bool is_new_plan, const std::function<CompiledRevision(const RepairContext&)>& plot);
    CompiledRevision plot_leniently_if_recorded(const std::function<CompiledRevision(const RepairContext&)>& plot);
    void adopt_revision(const CompiledRevision& compiled);
    void take_up_other_facts();
    void drop(StepId step);
    void drop_stopped(StepId step);
    void note_unwanted_end(StepId step);

    // executive_following.cpp
    bool adopt_recorded_release(Time& stamp);
    void adopt_recorded_failure(StepId step, Time time);
    void adopt_recorded_success(StepId step, Time time);
    void impose_recorded();
    void impose_release(Dispatch order);
    // Null if there is none, or no record is being followed.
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
    std::optional<Time> next_chance(Group group) const;
    Ordering guard_to_name(StepId step) const;
    std::string describe_guard(const Ordering& guard) const;
    std::string explain_wait(StepId step) const;

    const pddl::Task* task_;
    const DispatchPlan* plan_;
    Pacing pacing_;
    std::vector<Output> outputs_;  // Of the call of `step` at hand.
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
    bool is_given_up_ = false;  // Whether neither news nor an operator could make it succeed.
    std::size_t next_literal_ = 0;
    std::optional<Time> next_turn_;
    std::size_t under_way_ = 0;
    std::size_t finished_ = 0;
    std::size_t dropped_ = 0;
    bool has_had_change_ = false;
    bool owes_releases_ = false;         // Since a revision.
    std::set<StepId> stopping_;          // They are cancelled for a new plan, and have not answered.
    std::set<std::string> other_facts_;  // Reported to be true, and unknown to the task.
    IdVector<StepId, bool> is_uncovered_;
    std::map<Group, Hold> holds_;
    std::set<pddl::Variable> contradicted_;  // Facts that are built into the task, and are reported to be otherwise.
    std::map<AttemptId, std::pair<std::string, AfterFailure>> cancellations_;  // Those that have had no answer.
    // Numbered as they came. An invalid step stands for the whole run.
    std::map<StepId, std::pair<std::size_t, std::string>> failures_;
    std::size_t failure_count_ = 0;
    std::optional<Halt> halt_;
    std::optional<std::string> obstacle_;

    // While a record is followed.
    std::optional<std::span<const Output>> recorded_;
    std::deque<Dispatch> owed_;  // Its releases that are still to be made.
    std::set<Group> postponed_;  // Those that were due, but that it did not release.

    // Scratch space for one call of `step`.
    std::vector<Trouble> troubles_;
    std::vector<Group> woken_;
    std::vector<StepId> affected_;
    std::vector<StepId> steps_;
    std::vector<Time> durations_;
};

}  // namespace leeway::dispatcher
