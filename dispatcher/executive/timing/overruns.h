#pragma once

#include <optional>
#include <tuple>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

// The timers of the attempts under way.
class Overruns {
public:
    struct Overrun {
        AttemptId id = 0;
        bool is_past_limit = false;  // Otherwise, only long enough for a warning.
        Time length;
    };

    explicit Overruns(const RunRecord& record) : record_(&record) {}

    // At the release, and again at the robot's word that it has begun.
    void start(AttemptId id, Time time, const ActionPolicy& policy, Time planned);

    // Afterwards `next_time` is that of a timer which still counts.
    std::optional<Overrun> take_due(Time now);

    std::optional<Time> next_time() const;

private:
    const RunRecord* record_;
    std::vector<Time> begun_;  // By attempt.
    MinHeap<std::tuple<Time, AttemptId, bool, Time>> timers_;
};

}  // namespace leeway::dispatcher
