#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "leeway/dispatcher/executive/jobs/bookings.h"
#include "leeway/dispatcher/executive/lookahead/lookahead_monitor.h"
#include "leeway/dispatcher/executive/recorded_decisions.h"
#include "leeway/dispatcher/executive/timing/deadlines.h"
#include "leeway/dispatcher/executive/timing/epsilon_separator.h"
#include "leeway/dispatcher/executive/timing/wakeup_queue.h"
#include "leeway/dispatcher/executive/unmodelled_facts.h"
#include "leeway/dispatcher/executive/wait_reason.h"

namespace leeway::dispatcher {

// What to do about the small gap between a release and the event before it.
enum class Pacing : std::uint8_t {
    logical,  // Release at once, stamped a gap later: for real time, where waiting it out would only add latency.
    exact,    // Wait until the stamp: for simulated time, where all events can then come in the order of their stamps.
};

// Decides which steps are released, and when, and knows why each other step waits. A group whose guards have passed is
// queued for a check. The check releases it, queues it for a later time, or holds it until something wakes it.
class ReleaseDecider {
public:
    // The parts that a decision consults. They must outlive the decider.
    struct Sources {
        const RunRecord* record;
        const Deadlines* deadlines;
        const WarningRegistry* warning_registry;
        const UnmodelledFacts* unmodelled;
        const RecordedDecisions* recorded;
        const JobRegistry* jobs;
        RunNetwork* network;
        EpsilonSeparator* separator;
        Monitor* monitor;
        LookaheadMonitor* lookahead;
        Bookings* bookings;
    };

    // The result of a check. It is valid until the decider next checks or queues a group.
    struct Decision {
        std::span<const StepId> steps;  // The steps to release, if any. The monitor has applied their starts.
        std::span<const Time> durations;
        Time stamp;
        const Trouble* trouble = nullptr;  // The cause of a hold, if it is still to be announced.
    };

    struct Recheck {
        bool is_cleared = false;         // Whether the earlier cause of the hold has gone, with none in its place.
        std::optional<Trouble> trouble;  // The cause as it is now, if it is to be announced.
    };

    ReleaseDecider(const model::Task& task, const DispatchPlan& plan, Pacing pacing, const Sources& sources);
    // Forgets all checks and holds. Call it after the network has been rebuilt.
    void change_plan(const model::Task& task, const DispatchPlan& plan);
    // Takes in the steps that the network has gained in place.
    void grow();

    // Each `wake` function marks groups for `queue_woken`.
    void wake(EventId event) { wakeups_.wake(*task_, event, woken_); }
    void wake(model::Variable variable) { wakeups_.wake(variable, woken_); }
    void wake_if_free(StepId step);
    // Wakes the groups that were due, but that a trace did not release.
    void wake_postponed();
    void set_covered(StepId step, bool is_covered);
    // Forgets the hold of a step that an operator or a trace has decided on.
    void wake_held(WaitReason::Kind kind);
    // Lets one step that waits for its turn at a resource pass others, if that is due. Returns whether there was one.
    bool let_pass(Time now);
    void lift_hold(StepId step) { holds_.erase(guards().group_of(step)); }
    // Stops keeping to the plan's `on_time` schedule: at once, or if this end differs from it.
    void leave_schedule() { is_on_time_ = false; }
    void note_end(StepId step, Ending ending, Time time);

    // Queues a check of each group that has been freed or woken.
    void queue_woken(Time now);
    // Checks the first group that is due; returns nothing if none is. No release is stamped past `next_clock_event`.
    std::optional<Decision> decide_next(Time now, Time next_clock_event);
    // Checks again, with no release, a pending step that has a warning or a failure.
    Recheck recheck(StepId step, Time now);

    std::optional<Time> next_check() const;
    // Returns when the passing of time alone may next release a step whose guards have passed.
    std::optional<Time> next_due_time(StepId step, Time now) const;
    // Returns whether the passing of time alone may release something. `next_literal` is the first still to come.
    bool has_release_ahead(Time now, std::size_t next_literal) const;
    // Returns whether the step has a controller.
    bool is_covered(StepId step) const { return !is_uncovered_[step]; }
    bool has_holds() const { return !holds_.empty(); }
    bool has_hold(StepId step) const { return holds_.contains(guards().group_of(step)); }
    // Returns the cause of the first hold of this kind; null if there is none.
    const Trouble* find_hold(WaitReason::Kind kind) const;
    // Returns the first step of each group that lacks a condition which only news could provide.
    std::set<StepId> held_for_news(Time now) const;
    // Returns why a pending step waits. `suspension` is why the whole run releases nothing, if that is so.
    WaitReason wait_reason(StepId step, Time now, std::optional<WaitReason::Kind> suspension) const;

    // Checks the holds against the queue, the guards and the record.
    void check_invariants() const;

    void transfer(Archive& archive);

private:
    // Why a group whose guards have passed is neither released nor due at a known time.
    struct Hold {
        WaitReason::Kind kind = WaitReason::Kind::controller;  // Or `blocked_window`, or `condition`.
        Trouble trouble;                                       // For a window, only `awaited` is set.
    };

    const Guards& guards() const { return run_.network->guards(); }
    void list_pending_steps(Group group);
    void queue_check(Group group, Time time);
    Decision decide(Group group, Time now, Time next_clock_event);
    bool is_held_by_lookahead(Group group, Time now);
    std::optional<Time> find_opening(Group group, Time now);
    std::optional<Trouble> compute_durations(Group group, Time now);
    std::optional<Time> find_stamp(Group group, Time opening, Time now, Time next_clock_event);
    const Trouble& hold(Group group, Trouble trouble);
    Ordering guard_to_report(StepId step) const;
    WaitReason wait_for(const Ordering& guard) const;

    const model::Task* task_;
    const DispatchPlan* plan_;
    Pacing pacing_;
    Sources run_;
    WakeupQueue wakeups_;
    std::map<Group, Hold> holds_;
    std::vector<Group> woken_;
    std::set<Group> postponed_;
    IdVector<StepId, bool> is_uncovered_;
    bool is_on_time_;  // Whether every end so far has kept `plan_->on_time`.

    // The pending steps of the group that is being checked, and their durations.
    std::vector<StepId> steps_;
    std::vector<Time> durations_;
};

}  // namespace leeway::dispatcher
