#pragma once

#include <optional>
#include <tuple>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/monitor/run_record.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

class Archive;

// The overrun timers of the running attempts.
class Overruns {
public:
    struct Overrun {
        AttemptId id = 0;
        bool is_past_limit = false;  // If false, the overrun only causes a warning.
        Time length;
    };

    explicit Overruns(const RunRecord& record) : record_(&record) {}

    // Starts the attempt's timers. It is called at the release, and again at the robot's `started` report.
    void start(AttemptId id, Time time, const ActionPolicy& policy, Time planned);

    // Returns an overrun that is due. Once it returns nothing, `next_time` is that of a timer which is still valid.
    std::optional<Overrun> take_due(Time now);

    std::optional<Time> next_time() const;

    void transfer(Archive& archive);

private:
    const RunRecord* record_;
    std::vector<Time> begun_;  // By attempt.
    MinHeap<std::tuple<Time, AttemptId, bool, Time>> timers_;
};

}  // namespace leeway::dispatcher
