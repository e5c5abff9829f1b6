#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>

#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/server/web/growing_trace.h"
#include "leeway/dispatcher/server/web/job_events.h"
#include "leeway/dispatcher/server/web/trace_view_builder.h"

namespace leeway::web {

// A live run, as far as its trace has been read. It goes on from one part of the trace to the next and holds only one,
// so its memory does not grow with the run's age.
class FollowedRun {
public:
    // A function that opens the part that is the present one at the time of the call. The storage stays in that part.
    using Opener = std::function<std::unique_ptr<trace::Storage>()>;

    FollowedRun(Opener open, PlanLoader load) : open_(std::move(open)), load_(std::move(load)) {}
    FollowedRun(const FollowedRun&) = delete;
    FollowedRun& operator=(const FollowedRun&) = delete;

    // Reads what the trace has gained. Throws InputError and EnvironmentError, and may then be called again.
    void catch_up(const std::stop_token& stop);

    // The remaining methods need a `catch_up` that has not thrown.
    const TraceViewBuilder& builder() const { return *builder_; }
    // Returns the run's state as of `now`, or of its last record if that is later. It is valid while this object is.
    dispatcher::SavedRun save(Time now);
    // Returns the id of the builder's entry log.
    const std::string& epoch() const { return epoch_; }
    const JobEventLog& job_events() const { return job_events_; }
    // Returns the projection at `now` as JSON. It may add to the entry log.
    const std::string& projection(Time now);

private:
    using Clock = std::chrono::steady_clock;

    void begin(std::unique_ptr<trace::Storage> part);
    bool play(const std::stop_token& stop);
    void move_to_present_part(const std::stop_token& stop);

    Opener open_;
    PlanLoader load_;
    std::optional<TracedPlan> traced_;
    std::unique_ptr<GrowingTrace> storage_;
    std::unique_ptr<TraceViewBuilder> builder_;  // Null at first, and after a fault.
    std::string epoch_;
    PartSummary before_;   // What was known when the last builder began.
    PartSummary reached_;  // What is known since.
    JobEventLog job_events_;
    Clock::time_point next_part_check_;
    std::string projection_;
    std::pair<std::size_t, Time> projection_key_;  // The entry log's size and the time, when `projection_` was made.
};

}  // namespace leeway::web
