#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "leeway/dispatcher/messages.h"
#include "leeway/pddl/schedule.h"

namespace leeway::dispatcher {

struct StepRecord {
    enum class Phase : std::uint8_t { pending, released, started, finished, failed };

    Phase phase = Phase::pending;
    AttemptId id = 0;
    Time start;  // When it was released.
    Time end;    // While it is under way, when it is expected to end.

    bool operator==(const StepRecord&) const = default;
    bool is_under_way() const { return phase == Phase::released || phase == Phase::started; }
    bool is_over() const { return phase == Phase::finished || phase == Phase::failed; }
};

// What has happened in a run.
struct RunRecord {
    IdVector<StepId, StepRecord> steps;
    std::optional<Done> done;

    std::size_t count(StepRecord::Phase phase) const;
    // The last end so far.
    Time makespan() const;
};

// When a finished step counts as having run. An instantaneous one takes effect at its report.
pddl::Interval executed_interval(const pddl::Task& task, const RunRecord& record, StepId step);

// The finished steps as a plan. Those that failed or never reported follow as comments.
std::string write_executed_plan(const pddl::Task& task, const RunRecord& record);

}  // namespace leeway::dispatcher
