#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <stop_token>
#include <string>

#include "leeway/dispatcher/executive/revision/repair_context.h"

// When a run looks for another order or plan. The looking itself is not the executive's business, and may take a
// thread, a solver and a planner: its result comes back as an input.
namespace leeway::dispatcher {

class Executive;

struct RepairJob {
    RepairContext context;
    bool may_replan = false;
    Time threshold;                   // A new order has to gain half of this, unless it saves a deadline.
    bool is_requested = false;        // The planner is to be called whether or not anything is wrong.
    std::optional<std::string> goal;  // For that, in place of the run's.
};

struct RepairResult {
    std::optional<Input> revision;
    std::string complaint;           // Why the planner was no help, if it was called.
    bool is_still_troubled = false;  // After the revision, so that the planner is worth a call.
};

struct Repair {
    bool reorders = false;
    bool replans = false;
    // A delay of this much prompts a search. By default it is half of the mean duration.
    std::optional<Time> threshold;
    std::function<RepairResult(const RepairJob&, std::stop_token)> mend;

    bool is_on() const { return reorders || replans; }
};

// Watches an executive's inputs and outputs, at no more cost than they have, and says when a search is due.
class RepairTrigger {
public:
    RepairTrigger(const Executive& executive, const Repair& repair);

    void observe(const Input& input, std::span<const Output> outputs);
    // Has the next job call the planner.
    void request(std::optional<std::string> goal);
    // As after a restart, when nothing is known of what was seen before.
    void look_again();

    // One at a time: there is none until the last is finished. Takes a few passes over the plan.
    std::optional<RepairJob> take_job(Executive& executive, Time now);
    // `is_rejected` if the run has moved on too far for its revision.
    void finish_job(const RepairResult& result, bool is_rejected);

    // When an action that says nothing has been overdue, or a controller away, for long enough.
    std::optional<Time> next_wake() const;
    // Whether a job is due or out, so that the run may yet find a way forward.
    bool is_busy() const;
    bool has_request() const { return is_requested_; }
    // Whether somebody else's plan has come since the job was taken.
    bool is_outdated() const;

private:
    void note_estimate(AttemptId id);
    void check_timers(Time now);
    void check_absence(Time now);

    const Executive* executive_;
    bool reorders_;
    bool replans_;
    Time threshold_;
    bool is_due_ = false;
    bool is_troubled_ = false;
    bool is_requested_ = false;
    std::optional<std::string> goal_;
    bool had_obstacle_ = false;
    Time known_drift_;                                    // How far behind the plan the run was at the last search.
    std::map<AttemptId, std::pair<Time, Time>> watched_;  // The end that the last search knew of, and the timer.
    std::set<std::pair<Time, AttemptId>> timers_;
    // While a step waits for its controller: when others are let past it, or Time::max() once that has been tried.
    std::optional<Time> absence_timer_;
    bool passes_absent_ = false;

    bool is_out_ = false;
    bool was_requested_ = false;
    std::size_t replannings_ = 0;
    std::size_t rejections_ = 0;
};

}  // namespace leeway::dispatcher
