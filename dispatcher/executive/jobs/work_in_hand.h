#pragma once

#include <span>

#include "leeway/dispatcher/executive/jobs/job_registry.h"
#include "leeway/dispatcher/executive/revision/task_extension.h"
#include "leeway/dispatcher/executive/timing/run_network.h"
#include "leeway/dispatcher/monitor/monitor.h"
#include "leeway/dispatcher/monitor/selection.h"

namespace leeway::dispatcher {

// Returns what an open run still needs. A job's steps are left out once it is over, nothing waits through them, and the
// verdict has been reached on them. Its objects go with them, unless something that stays names one.
Selection select_work_in_hand(std::span<const TaskExtension> extensions, const JobRegistry& jobs,
                              const RunNetwork& network, const Monitor& monitor, const RunRecord& record);

}  // namespace leeway::dispatcher
