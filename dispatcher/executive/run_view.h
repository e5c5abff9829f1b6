#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/failure_ledger.h"
#include "leeway/dispatcher/executive/release_decider.h"
#include "leeway/dispatcher/executive/status.h"

// Questions about a run that change nothing.
namespace leeway::dispatcher {

// The executive's parts, read-only. It is valid until the next input.
struct RunView {
    const model::Task& task;
    const DispatchPlan& plan;
    const RunRecord& record;
    const RunNetwork& network;
    const Deadlines& deadlines;
    const FailureLedger& ledger;
    const RecordedDecisions& recorded;
    const ReleaseDecider& decider;
    const JobRegistry& jobs;
    Time now;
    bool is_paused = false;
    std::optional<WaitReason::Kind> suspension;  // Why the whole run releases nothing, if that is so.

    WaitReason wait_reason(StepId step) const { return decider.wait_reason(step, now, suspension); }
};

Status compute_status(const RunView& run, Time now, const StatusScope& scope);
std::string describe_state(const RunView& run, StepId step);

// Returns why an operator's command cannot be carried out; empty if it can.
std::string reason_to_reject(const RunView& run, const StepCommand& command);
// Returns whether pending steps are ordered both after the step's start and before its end.
bool is_envelope(const RunView& run, StepId step);
// Describes each minimum gap that a finished step's end has broken. A gap before a start is always waited out.
std::vector<std::string> describe_broken_gaps(const RunView& run, StepId step);

}  // namespace leeway::dispatcher
