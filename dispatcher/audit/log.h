#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/model/flaw.h"
#include "leeway/model/task.h"
#include "leeway/support/source_text.h"

// The log of any executive, in plan time. docs/audit.md describes the formats.
namespace leeway::audit {

using model::StepId;
using stn::Time;

// One attempt to perform an action.
struct LoggedAction {
    std::string name;  // "(drive t a b)", in lower case.
    Time start;
    std::optional<Time> end;
    bool has_failed = false;
    bool is_well_timed = true;  // False if the end may have been observed late.
    std::uint32_t line = 0;

    std::string action_name() const { return name.substr(1, name.find_first_of(" )") - 1); }
    bool has_finished() const { return end && !has_failed; }
};

// A violation, with the attempt that is at fault. A log may have actions that the plan lacks, so `step` is an id only
// in the task that was validated, and reports use `action`.
struct LoggedViolation : model::Violation {
    std::string action;  // Empty if no attempt is at fault, as for a goal.
    std::uint32_t line = 0;
};

struct Log {
    std::string name;
    std::vector<LoggedAction> actions;  // Sorted by start.
    std::vector<std::string> notices;   // Messages about what was skipped or assumed.

    // Returns the time of the last start or end.
    Time horizon() const;
    // Returns the first attempt that has no end, or null.
    const LoggedAction* first_open() const;
};

struct LogOptions {
    double unit = 1;  // The length of one plan unit, in the log's seconds or in whatever its numbers count.
    // The instant of plan time 0, as the log would write it. The default is 0, or the first start if the log has dates,
    // times of day or Unix times.
    std::optional<std::string> origin;
};

// Reads a time-stamped plan, JSON lines or CSV. The content decides the format. Throws InputError.
Log read_log(const SourceText& source, const model::Task& task, const LogOptions& options);

// How the log carried out one step.
struct StepExecution {
    const LoggedAction* last = nullptr;  // The attempt that finished, or null.
    Time first_start = Time::max();      // The start of the first attempt.
    Time held_until;                     // The time of the news or revision that the step had to wait for.
    Time added_at;                       // The time of the new plan that added the step.
    bool is_dropped = false;             // Whether a new plan dropped the step.
};

struct Matching {
    IdVector<StepId, StepExecution> steps;
    std::vector<const LoggedAction*> unplanned;
};

// Matches attempts to steps; steps with the same text are matched in time order. The log must outlive the result.
Matching match(const model::Task& task, const Log& log);

}  // namespace leeway::audit
