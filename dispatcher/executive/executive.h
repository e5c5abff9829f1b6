#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/jobs/bookings.h"
#include "leeway/dispatcher/executive/queued_steps.h"
#include "leeway/dispatcher/executive/revision/repair_context.h"
#include "leeway/dispatcher/executive/revision/task_extension.h"
#include "leeway/dispatcher/executive/run_completion.h"
#include "leeway/dispatcher/executive/timing/intermediate_event_timers.h"
#include "leeway/dispatcher/executive/timing/late_constraints.h"
#include "leeway/dispatcher/executive/timing/overruns.h"

namespace leeway::dispatcher {

struct Addition;
struct CompiledRevision;
struct CompiledSteps;
struct JobProblem;
struct Selection;
struct TurnProblem;
class ExtensibleTask;
class PlanTail;

// The dispatcher's state machine: a pure function from inputs to outputs, with no clock, socket, thread, file or random
// number. A step is released when its guards have been observed, its window is open and its conditions hold. A problem
// is reported as soon as it is certain; the steps that depend on it are held, and all others go on. The cost of an
// input is proportional to what it changes.
//
// This class routes each input to the parts that own the state, in the order that they need. `ReleaseDecider` decides
// releases, `Monitor` keeps the model of the world, `FailureLedger` keeps failures, cancels and the halt, and
// `RunCompletion` decides the outcome. Questions that change nothing are answered in run_view.h.
class Executive {
public:
    // `task` and `plan` must outlive the executive.
    // Releases begin with the first Tick or Coverage, so news can come before them.
    Executive(const model::Task& task, const DispatchPlan& plan, Pacing pacing);
    ~Executive() = default;

    // Spares the run of a forecast what only a long one needs: room for many jobs, and the names of those that are
    // over. Call it before `load`.
    void expect_short_run() { is_short_run_ = true; }

    // Makes in advance the pass over the plan that the first news would otherwise need.
    void prepare_for_news();

    // Holds each release against `ReleaseOracle`, as debug builds do for small plans. That takes a pass over the plan.
    void check_every_release() { checks_releases_ = true; }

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
    const std::optional<std::string>& obstacle() const { return completion_.obstacle(); }

    // Returns the task, with the steps of any new plan. It is valid, and unchanged, until the next `Revised`.
    const model::Task& task() const { return *task_; }
    const DispatchPlan& plan() const { return *plan_; }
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
    bool is_halting() const { return ledger_.halt().has_value(); }
    // Returns whether a failure or a halt is in force, which waiting alone will not resolve.
    bool is_doomed() const { return ledger_.has_failures() || is_halting(); }
    // Returns whether there is an active failure, warning or obstacle.
    bool is_in_trouble() const { return ledger_.has_failures() || !warning_registry_.standing().empty() || obstacle(); }
    // Returns whether the last input was news that differed from the model.
    bool has_had_change() const { return has_had_change_; }
    bool knows_other_fact(const std::string& fact) const { return unmodelled_.unknown().contains(fact); }
    // Returns whether a new order or plan could be adopted: no cancel and no broken invariant has an unknown outcome.
    bool is_settled() const { return ledger_.cancels_only_unwanted() && !monitor_.earliest_unconfirmed(); }
    // Returns whether the passing of time alone may release something.
    bool has_release_ahead() const { return !is_halting() && decider_.has_release_ahead(now_, next_literal_); }
    // Returns whether a dispatch with no `started` report may be sent again now. Its conditions may no longer hold.
    bool may_repeat(AttemptId id, Time now);
    // Returns why a pending step has not been released.
    WaitReason wait_reason(StepId step) const { return decider_.wait_reason(step, now_, suspension()); }
    // Returns a text such as "has finished", "waits for ..." or "is held: ...".
    std::string explain_state(StepId step) const { return describe_state(view(), step); }
    // Computes the run's status. It visits every step, so do not call it for each input.
    Status status(Time now, const StatusScope& scope) const { return compute_status(view(), now, scope); }
    // Copies the run's state for the repair thread. It visits every step, so do not call it for each input.
    RepairContext context(Time now);
    // Returns the pending steps that have no controller. It visits every step.
    std::vector<StepId> uncovered_steps() const;
    // Returns whether a step is due but has no controller.
    bool waits_for_controller() const { return decider_.find_hold(WaitReason::Kind::controller) != nullptr; }

    const QueuedSteps& queued() const { return queued_; }
    // Returns the pending steps of the same job that the plan orders right after this one.
    std::vector<StepId> successors_of(StepId step) const;
    bool may_queue(const Queuing& queuing, Time now);

    const JobRegistry& jobs() const { return jobs_; }
    // Returns the jobs in hand, with fresh ends and reasons. It visits their steps.
    std::vector<JobStatus> list_jobs(Time now) const;
    // Returns a job that is in hand or remembered. With much work in hand, its end is as last worked out.
    std::optional<JobStatus> find_job(std::string_view name, Time now) const;
    // Returns what a planner needs for a job that waits for a plan. `site` is the run's first task.
    JobProblem problem_for(const Job& job, const model::Task& site, Time now) const;
    // Copies an open run's turns for the repair thread. It visits the work in hand.
    TurnProblem turns(Time now) const;
    // Returns whether an open run has enough steps that are over to pay for a `Retirement`.
    bool has_much_to_retire() const;
    // Works like `save` right after a `Retirement`, but leaves out what the run no longer needs. `kept` is set to
    // what stays, and must outlive the archive.
    void save_work_in_hand(Archive& archive, Selection& kept);

    // Writes the state between two inputs. It visits every step.
    void save(Archive& archive);
    // Reads what `save` wrote. `executive` must be new, and is replaced if the run has had a new order or plan. It is
    // unusable after an exception.
    static void load(Archive& archive, std::unique_ptr<Executive>& executive, Pacing pacing);
    bool is_covered(StepId step) const { return decider_.is_covered(step); }

private:
    // The parts point to each other, so a copy is no executive of its own.
    friend class RewindPoint;
    Executive(const Executive&) = default;
    Executive& operator=(const Executive&) = default;

    void conclude_if_over();
    void conclude(const Done& done);
    void check_invariants() const;
    RunView view() const;
    std::optional<WaitReason::Kind> suspension() const;
    void reject(std::string message, std::optional<RefusalCause> cause = std::nullopt) {
        outputs_.emplace_back(Rejection{std::move(message), cause});
    }

    // Reports of controllers, and the passing of time.
    void take(const Tick& /*tick*/) { has_begun_ = true; }
    void take(const Started& started);
    void take(const Progress& progress);
    void take(const Finished& finished);
    void take(const Failed& failed);
    void take(const Cancelled& cancelled);
    void end_in_failure(AttemptId id, Ending ending, const std::string& cause);
    StepId find_under_way(AttemptId id);
    void acknowledge_again(AttemptId id, Ending reported);
    void note_start(StepId step);
    void expect_end(StepId step, Time time);
    void close(StepId step, Ending ending, Time time);
    void note_event(EventId event, Time time);
    void pass_time(Time until);
    void pass_inner(EventId event, Time time);
    Time next_clock_event() const;

    // News and commands.
    void take(const StateUpdate& news);
    void take(const Coverage& coverage);
    void take(const RunCommand& command);
    void take(const StepCommand& step_command);
    void take(const Stop& stop);
    void take(const ChosenWaits& chosen);
    void force_close(StepId step);
    void mark_failed(StepId step, const std::string& message);
    void settle_as_done(StepId step);
    void impose_effects(StepId step, Time time);

    // Releases.
    void release_what_is_due();
    void release_group(const ReleaseDecider::Decision& decision);
    void review_hold_warnings();
    void release(StepId step, Time stamp, Time duration);
    void reserve_inner_points(StepId step, bool reserves);
    void send_dispatch(StepId step, AttemptId queued_behind = 0);

    // executive_queued_steps.cpp
    void take(const Queuing& queuing);
    std::optional<std::string> find_fault_in(std::span<const StepId> chain);
    void end_chain_of(StepId step, Ending ending);
    void release_queued();
    void stop_if_unsafe(StepId running);
    void review_chains();

    // Warnings and failures.
    void update_monitors();
    void announce_lapse(NetworkEdges::WaitId id);
    void report_troubles();
    void announce(const Trouble& trouble);
    void check_overruns();
    void fail(StepId step, AfterFailure after_failure);
    void retry(StepId step, Time time);

    // executive_revisions.cpp
    void take(const Reordering& reordering);
    void take(const Replanning& replanning);
    RepairContext context_in_place(Time now);
    bool require_one_plan();
    bool may_revise();
    void refuse_revision(const std::string& message, std::optional<RefusalCause> cause = std::nullopt);
    void take_facts_known_now();
    model::Interval expect_interval(StepId step, Time now) const;
    void note_holds(RepairContext& context) const;
    model::Timeline order_remaining_events(const RepairContext& context) const;
    void revise(bool is_new_plan, const std::function<CompiledRevision(const RepairContext&)>& build);
    CompiledRevision build_leniently_if_recorded(const std::function<CompiledRevision(const RepairContext&)>& build);
    void adopt_revision(const CompiledRevision& compiled);
    void drop(StepId step);
    void drop_stopped(StepId step);
    void note_unwanted_end(StepId step);

    // executive_extensions.cpp
    void take(const Extension& extension);
    CompiledSteps compile_addition(const Addition& addition, std::size_t max_steps);
    void make_room(std::size_t steps);
    void move_to_extensible_task();
    void grow(StepId first, const CompiledSteps& steps);

    // executive_jobs.cpp
    bool require_open();
    void take(const AddJob& job);
    void begin_job(StepId first, CompiledSteps& steps, const std::function<Job&()>& enter);
    void take_init(const CompiledSteps& steps);
    void take(const JobCommand& command);
    void take(const Retirement& retirement);
    void set_withdrawn(const std::string& name, bool is_withdrawn);
    void prioritize(const std::string& name, std::int64_t priority);
    void take_back(const std::string& name);
    void end_early(Job& job, std::size_t kept, JobState ending, const std::string& reason);
    void cut_short(Job& job, std::size_t kept, JobState ending, const std::string& reason);
    std::set<model::Variable> lasting_changes(std::span<const StepId> steps) const;
    void drop_steps(std::span<const StepId> steps);
    void fail_dependent_jobs(const std::string& cause);
    void forget_due_time(const Job& job);
    void warn_of_starved_jobs(const Job& done);
    void note_job_step(StepId step);
    void give_up_job(StepId step);
    bool is_going_to_be_late(const Job& job) const;
    Time expected_end(const Job& job, const Timetable& timetable) const;
    JobStatus present_status(const Job& job, const Timetable& timetable) const;
    void review_jobs();
    void update_status(Job& job);
    void conclude_job(Job& job);
    std::optional<std::string> find_unmet_goal(const Job& job);

    // executive_turns.cpp
    void reorder_turns(const Reordering& reordering);

    // executive_goal_jobs.cpp
    void take(const JobPlan& answer);
    void leave_unplanned(Job& job, const std::string& reason, std::span<const std::string> awaited = {});
    void end_if_reached(Job& job);
    void end_unplanned(Job& job, JobState state, const std::string& reason);
    void adopt_job_plan(Job& job, const JobPlan& answer);
    bool make_way_for(const Job& urgent);
    bool take_plans_back(const std::function<bool(const Job&)>& is_chosen, const std::string& cause);
    void take_plan_back(const Job& job, const std::string& cause);
    void plan_waiting_jobs_again(const std::string& cause);
    void note_agent_is_back(const std::string& cause);
    void review_goal_jobs();

    // Following a trace.
    void adopt_recorded_failure(StepId step, Time time);
    void adopt_recorded_success(StepId step, Time time);
    void impose_recorded();
    void impose_release(Dispatch order);

    // executive_snapshots.cpp
    void transfer(Archive& archive);
    void transfer_parts_with_events(Archive& archive);

    const model::Task* task_;
    const DispatchPlan* plan_;
    std::vector<Output> outputs_;  // The outputs of the current call of `step`.
    RunRecord record_;
    WarningRegistry warning_registry_;
    RunNetwork network_;
    Deadlines deadlines_;
    EpsilonSeparator separator_;
    IntermediateEventTimers intermediate_timers_;
    Monitor monitor_;
    LookaheadMonitor lookahead_;
    LateConstraints late_constraints_;
    Overruns overruns_;
    FailureLedger ledger_;
    UnmodelledFacts unmodelled_;
    RecordedDecisions recorded_;
    QueuedSteps queued_{record_};
    JobRegistry jobs_;
    Timetable timetable_;
    Bookings bookings_;
    ReleaseDecider decider_;
    RunCompletion completion_;
    // These three are made for the first steps that are added. `extensible_plan_` is set while `task_` has spare ids.
    std::shared_ptr<PlanTail> tail_;
    std::shared_ptr<ExtensibleTask> extensible_;
    std::shared_ptr<DispatchPlan> extensible_plan_;

    Time now_;
    bool has_begun_ = false;
    bool is_paused_ = false;
    bool awaits_news_ = false;
    std::size_t next_literal_ = 0;
    std::optional<Time> next_invariant_crossing_;
    bool has_had_change_ = false;
    bool checks_releases_ = false;
    bool is_short_run_ = false;
    std::vector<TaskExtension> extensions_;
    std::size_t first_variable_count_;  // The number of variables that the run's first task has.
    bool owes_predictions_ = false;     // Set by a retirement.
    bool defers_releases_ = false;      // Set by a revision: releases wait for the next input.

    // Scratch space for one call of `step`.
    std::vector<Trouble> troubles_;
    std::vector<StepId> affected_;
    std::set<StepId> touched_jobs_;                   // By their first steps.
    std::set<model::Variable> dropped_uses_;          // What the steps that have been dropped would have used.
    std::map<model::Variable, StepId> lost_changes_;  // See `LostChanges`.
    StepId finished_before_queued_;
    StepId owed_answer_;  // The job whose status answers the input.
};

}  // namespace leeway::dispatcher
