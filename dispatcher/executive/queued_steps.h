#pragma once

#include <map>
#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

class Archive;

// The pending steps that a controller may begin without a release, each as soon as the one before it has finished.
// A running step and those behind it are a *chain*. The run is committed to a queued step: nothing may come between it
// and the one before it, and it is released at that one's end whatever has happened meanwhile.
class QueuedSteps {
public:
    // The record must outlive this object, which keeps its `is_queued` flags.
    explicit QueuedSteps(RunRecord& record) : record_(&record) {}

    // Returns each queued step, by the step before it.
    const std::map<StepId, StepId>& links() const { return next_; }
    // Returns the step, and then those that are queued behind it.
    std::vector<StepId> chain_from(StepId step) const;

    void add(StepId last, StepId step);
    // Takes out the step that is right behind this one, and returns it; invalid if there is none.
    StepId take_next(StepId step);

    void transfer(Archive& archive);

private:
    RunRecord* record_;
    std::map<StepId, StepId> next_;
};

// Returns the pending steps whose starts the plan orders right after this step's end, in the order of their ids.
std::vector<StepId> list_successors(const RunNetwork& network, StepId step);

// Returns whether the network would let the step start at the chain's last end, whenever that comes: all else that it
// waits for has been observed, and no time bears on it. `next_literal` is the first timed literal still to come.
bool waits_only_for(const RunNetwork& network, std::span<const StepId> chain, StepId step, Time now,
                    std::size_t next_literal);

}  // namespace leeway::dispatcher
