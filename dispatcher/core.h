#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "leeway/dispatcher/agenda.h"
#include "leeway/dispatcher/inner_clock.h"
#include "leeway/dispatcher/monitor.h"
#include "leeway/dispatcher/stamper.h"
#include "leeway/dispatcher/status.h"
#include "leeway/dispatcher/windows.h"

namespace leeway::dispatcher {

// What to do about the small gap between a release and the event before it.
enum class Pacing : std::uint8_t {
    logical,  // Release at once, stamped a gap later: for real time, where waiting it out would only add latency.
    exact,    // Wait until the stamp: for simulated time, where all events can then come in the order of their stamps.
};

// The dispatcher: a pure function from inputs to outputs, with no clock, socket, thread, file or random number.
// A step is released when its guards have been observed, its window is open and its conditions hold. When a step
// fails or breaks a condition, what depends on it is held and all else goes on. An input costs what it changes.
class Core {
public:
    // Both must outlive the core. The run begins with the first call of `step`.
    Core(const pddl::Task& task, const DispatchPlan& plan, Pacing pacing);
    Core(const Core&) = delete;
    Core& operator=(const Core&) = delete;

    // Appends to `outputs`. A time before that of the last call counts as that one.
    void step(Time now, const Input& input, std::vector<Output>& outputs);
    // When `step` must be called even if nothing is reported.
    std::optional<Time> next_wake() const;

    const RunRecord& record() const { return record_; }
    // Whether it is certain that the run will not succeed.
    bool is_doomed() const { return failure_.has_value(); }
    // Whether time alone may release something.
    bool has_release_ahead() const;
    // Whether a dispatch that has not been seen to start may be sent again now: a time window may have closed on it.
    bool may_repeat(AttemptId id, Time now) const;
    // Takes a pass over the plan.
    Status status(Time now, std::size_t max_waiting) const;

private:
    // Why a free group is neither released nor due at a known time.
    struct Hold {
        enum class Kind : std::uint8_t { controller, window, trouble };

        Kind kind = Kind::controller;
        Trouble trouble;  // For a window, only `awaited` is set.
    };

    // core.cpp: inputs, and the end of the run.
    void take(const Tick& /*tick*/) {}
    void take(const Started& started);
    void take(const Progress& progress);
    void take(const Finished& finished);
    void take(const Failed& failed);
    void take(const Coverage& coverage);
    void take(const Stop& stop);
    StepId find_under_way(AttemptId id);
    void acknowledge_again(AttemptId id, StepRecord::Phase reported);
    bool is_envelope(StepId step) const;
    void note_start(StepId step);
    void expect_end(StepId step, Time time);
    void close(StepId step, StepRecord::Phase phase, Time time);
    void pass_time(Time until);
    void pass_literal();
    void pass_inner(EventId event, Time time);
    Time next_clock_event() const;
    void report_troubles();
    void announce(const Trouble& trouble);
    void conclude_if_over();
    void conclude(Outcome outcome, std::string reason);

    // core_releases.cpp
    void release_what_is_due();
    void look_again_at(Group group, Time time);
    void consider(Group group);
    std::optional<Time> find_opening(Group group);
    bool settle_durations(Group group);
    std::optional<Time> find_stamp(Group group, Time opening);
    void hold(Group group, Trouble trouble);
    void warn_if_outlasting(StepId step);
    void release(StepId step, Time stamp, Time duration);

    // core_status.cpp
    std::string explain_wait(StepId step) const;

    const pddl::Task& task_;
    const DispatchPlan& plan_;
    Pacing pacing_;
    partialize::OrderingIndex index_;
    RunRecord record_;
    Guards guards_;
    Windows windows_;
    Stamper stamper_;
    InnerClock inner_clock_;
    Monitor monitor_;
    Agenda agenda_;

    Time now_;
    bool is_on_time_;  // Whether every end so far has kept `plan_.on_time`.
    std::size_t next_literal_ = 0;
    std::vector<StepId> attempts_;
    std::size_t under_way_ = 0;
    IdVector<StepId, bool> is_uncovered_;
    IdVector<StepId, bool> is_warned_of_;
    std::map<Group, Hold> holds_;
    std::optional<std::string> failure_;  // The first that was certain.

    // Scratch space for one call of `step`.
    std::vector<Output>* outputs_ = nullptr;
    std::vector<Trouble> troubles_;
    std::vector<Group> woken_;
    std::vector<StepId> steps_;
    std::vector<Time> durations_;
};

}  // namespace leeway::dispatcher
