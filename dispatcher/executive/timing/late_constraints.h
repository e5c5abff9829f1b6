#pragma once

#include <set>
#include <vector>

#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/dispatcher/executive/warning_registry.h"
#include "leeway/dispatcher/monitor/monitor.h"

namespace leeway::dispatcher {

// Returns the trajectory constraints that a deadline stands for: all that its event satisfies by that time.
std::vector<std::size_t> constraints_behind(const model::Task& task, const Monitor& monitor, const Ordering& deadline);

// The trajectory constraints whose time the run cannot keep. A new order or plan may go on without them. Most stay in
// its network as deadlines; this class keeps the warnings of the others. Constraints are numbered as in the task.
class LateConstraints {
public:
    LateConstraints(const Monitor& monitor, const RunNetwork& network, WarningRegistry& warning_registry)
        : monitor_(&monitor), network_(&network), warning_registry_(&warning_registry) {}

    // Returns the constraints that the current plan is certain to miss, even if their time has not come.
    std::set<std::size_t> doomed(const model::Task& task) const;
    // Updates the warnings. Call it before the network is replaced by one that lacks exactly the `waived` constraints.
    void waive(const model::Task& task, const std::set<std::size_t>& waived);
    // Withdraws the warning of each waived constraint that has been met after all.
    void review(const model::Task& task, Time now);

    void transfer(Archive& archive);

private:
    std::vector<std::size_t> constraints_warned_of(const model::Task& task, WarningRegistry::Key key) const;

    const Monitor* monitor_;
    const RunNetwork* network_;
    WarningRegistry* warning_registry_;
    std::set<std::size_t> undecided_;  // The `within` constraints that are waived, and whose time has not come.
};

}  // namespace leeway::dispatcher
