#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <stop_token>
#include <string>

#include "leeway/dispatcher/executive/revision/repair_context.h"
#include "leeway/stn/distribution.h"

// Decides when a run searches for a new order or plan. The search runs outside the executive, and may need a thread, a
// solver and a planner. Its result comes back as an input.
namespace leeway::dispatcher {

class Executive;
struct JobProblem;
struct TurnProblem;
struct WaitProblem;

struct RepairJob {
    RepairContext context;
    bool may_replan = false;
    Time threshold;                   // A new order has to gain half of this, unless it saves a deadline.
    bool is_requested = false;        // The planner is to be called whether or not anything is wrong.
    std::optional<std::string> goal;  // For a requested call: a goal that replaces the run's goal.
    // In an open run, one of these takes the place of `context`. The result for a job to plan must have its `JobPlan`.
    std::shared_ptr<const JobProblem> to_plan;
    std::shared_ptr<const TurnProblem> turns;
    std::shared_ptr<const WaitProblem> waits;  // If set, only waits are to be chosen.
};

struct RepairResult {
    std::optional<Input> revision;
    std::string complaint;            // Why the planner was no help, if it was called.
    bool is_still_troubled = false;   // A problem remains after the revision, so the planner is worth a call.
    std::size_t news_until_next = 1;  // For waits: how many ends or readings should come before the next choice.
};

struct Repair {
    bool reorders = false;
    bool replans = false;
    // A delay of this much starts a search. The default is half of the mean duration.
    std::optional<Time> threshold;
    std::function<RepairResult(const RepairJob&, std::stop_token)> find_revision;
    double budget_seconds = 0.5;  // This and the next describe `find_revision`, for a trace's header.
    bool minimizes_completion = false;
    // Set for probabilistic dispatch, by `with_chosen_waits`.
    std::function<stn::RandomDuration(const model::Task&, StepId, Time planned)> duration_prior;

    bool is_on() const { return reorders || replans; }
};

// Watches an executive's inputs and outputs, in time proportional to their number, and says when a search is due.
class RepairTrigger {
public:
    RepairTrigger(Executive& executive, const Repair& repair);
    // Switches to an executive that has taken the first one's place.
    void follow(Executive& executive) { executive_ = &executive; }
    // Call this after `follow` if the steps and attempts have new ids.
    void note_retirement();

    void observe(const Input& input, std::span<const Output> outputs);
    // Makes the next job call the planner.
    void request(std::optional<std::string> goal);
    // Makes a search due. Use it after a restart, when earlier inputs and outputs are not known.
    void look_again();

    // Returns the job that is due, or nothing until the last job is finished. Takes a few passes over the plan.
    std::optional<RepairJob> take_job(Time now);
    // Ends the current job. `is_rejected` means that the run has moved on too far for the job's revision.
    void finish_job(const RepairResult& result, bool is_rejected);

    // Returns when a silent action will have been overdue, or a controller absent, for long enough to start a search.
    std::optional<Time> next_wake() const;
    // Returns whether a job is due or running, so that the run may still find a way forward.
    bool is_busy() const;
    bool is_running() const { return is_job_running_; }
    bool has_request() const { return is_requested_; }
    // Returns whether a new plan from another source has been adopted, or the ids have changed, since the job was
    // taken.
    bool is_outdated() const;

private:
    void note_estimate(AttemptId id);
    void check_timers(Time now);
    void check_absence(Time now);

    Executive* executive_;
    bool reorders_;
    bool replans_;
    std::optional<Time> given_threshold_;
    Time threshold_;
    bool is_due_ = false;
    bool is_troubled_ = false;
    bool is_requested_ = false;
    std::optional<std::string> goal_;
    bool had_obstacle_ = false;
    Time known_drift_;                                    // How far behind the plan the run was at the last search.
    std::map<AttemptId, std::pair<Time, Time>> watched_;  // The end that the last search knew of, and the timer.
    std::set<std::pair<Time, AttemptId>> timers_;
    // When other steps may pass a step that waits for its controller; Time::max() once that has been tried.
    std::optional<Time> absence_timer_;
    bool passes_absent_ = false;

    bool is_job_running_ = false;
    bool was_requested_ = false;
    bool has_new_ids_ = false;
    std::size_t replannings_ = 0;
    std::size_t rejections_ = 0;
};

}  // namespace leeway::dispatcher
