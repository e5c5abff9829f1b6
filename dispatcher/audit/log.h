#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/pddl/task.h"
#include "leeway/support/source_text.h"

// What some executive did, in plan time. docs/audit.md has the formats.
namespace leeway::audit {

using pddl::StepId;
using stn::Time;

// One attempt.
struct LoggedAction {
    std::string name;  // "(drive t a b)", in lower case.
    Time start;
    std::optional<Time> end;
    bool has_failed = false;
    bool is_well_timed = true;  // Its end was seen when it came.
    std::uint32_t line = 0;

    std::string action_name() const { return name.substr(1, name.find_first_of(" )") - 1); }
    bool has_finished() const { return end && !has_failed; }
};

struct LoggedViolation {
    Time time;
    std::string step;  // Empty if none is to blame, as for a goal.
    std::uint32_t line = 0;
    std::string condition;
    std::string message;
};

struct Log {
    std::string name;
    std::vector<LoggedAction> actions;  // By start.
    std::vector<std::string> notices;   // What was passed over or assumed.
};

struct LogOptions {
    double unit = 1;  // So many of the log's seconds, or of whatever its numbers count, make one plan unit.
    // Plan time 0, as the log would write it. Without it that is 0, or for dates and the like the first start.
    std::optional<std::string> origin;
};

// A time-stamped plan, JSON lines or CSV, told apart by content. Throws InputError.
Log read_log(const SourceText& source, const pddl::Task& task, const LogOptions& options);

// How the log carried out one step.
struct StepExecution {
    const LoggedAction* last = nullptr;  // Null unless an attempt has finished.
    Time first_start;                    // Of all attempts.
    Time held_until;                     // News or a new order or plan came only then, and it had to wait for that.
    Time added_at;                       // When the new plan came that brought it.
    bool is_dropped = false;             // A new plan did without it.
};

struct Matching {
    IdVector<StepId, StepExecution> steps;
    std::vector<const LoggedAction*> unplanned;
};

// Steps that read the same go to the log's entries in the order of time. The log must outlive the result.
Matching match(const pddl::Task& task, const Log& log);

}  // namespace leeway::audit
