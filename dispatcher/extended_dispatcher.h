#pragma once

#include <memory>
#include <string>
#include <vector>

#include "leeway/dispatcher/dispatcher.h"
#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/loading/dispatch_settings.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/model/schedule.h"

// What the Python package needs beyond the public `Plan` and `Dispatcher`. It uses types that are not public, and so
// may change.
namespace leeway::dispatcher {

// A Plan of any kind of file, with any settings. That of an open run has no steps.
class ExtendedPlan : public Plan {
public:
    // Throws as Plan's constructor does.
    ExtendedPlan(LoadedPlan loaded, const DispatchSettings& settings);

    const LoadedPlan& loaded() const;
    stn::Time input_makespan() const;
    // Returns the earliest schedule under the settings, which that of the ordered plan leaves out.
    model::Schedule earliest_schedule() const;
    // Returns the ordered plan as JSON.
    std::string orderings() const;
};

// A run between two steps. Any number of dispatchers can go on from it.
struct RunSnapshot {
    std::string text;  // As `Engine::write_snapshot` gives it.
    stn::Time time;
    std::vector<AttemptId> ids;  // Of the attempts that are not retired.
    AttemptId last_id = 0;
};

// A Dispatcher that also takes jobs, and has snapshots.
class ExtendedDispatcher : public Dispatcher {
public:
    // `header` begins the trace, if there is one, and each snapshot.
    ExtendedDispatcher(const Plan& plan, const RunOptions& options, const trace::Header& header);
    // Goes on from a snapshot, with no trace. The plan is that of the snapshot's header. Throws InputError.
    ExtendedDispatcher(const Plan& plan, std::shared_ptr<const Repair> repair, const trace::Header& header,
                       const RunSnapshot& snapshot);
    explicit ExtendedDispatcher(Dispatcher restored) : Dispatcher(std::move(restored)) {}

    void keep_parts(std::size_t count);
    // These two are queued like reports. A refusal is among the next step's rejections.
    void add_job(AddJob job);
    void command(JobCommand command);
    // These two functions return more of the last step: the jobs that changed, and the job of each release.
    const std::vector<JobStatus>& changed_jobs() const;
    const std::vector<std::string>& jobs_of_releases() const;
    // Returns the last jobs that are over, and then all in hand.
    std::vector<JobStatus> list_jobs() const;

    // Throws InputError while reports or commands are queued.
    RunSnapshot snapshot();
};

}  // namespace leeway::dispatcher
