#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <ranges>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/jobs/unplanned_jobs.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

class Archive;

// An open run's jobs: those in hand, the last that are over, and the totals of all.
class JobRegistry {
public:
    // `totals` must outlive the registry.
    explicit JobRegistry(JobTotals& totals) : totals_(&totals) {}

    // Returns the job of that name, in hand or remembered; null if there is none.
    const JobStatus* find(std::string_view name) const;
    // Returns the earlier job if this one repeats it, and else null. Throws InputError if it cannot be taken.
    const JobStatus* find_repeated(const AddJob& job) const;
    Job& add(const AddJob& job, const model::Task& task, StepId first, Time now);
    Job& add_unplanned(const AddJob& job, std::vector<model::ObjectId> named, Time now);
    // These two functions move a job between `unplanned` and `in_hand`, and return it in its new place. Its steps are
    // the task's from `first` on.
    Job& give_steps(const Job& job, const model::Task& task, StepId first);
    Job& take_steps(const Job& job, const std::string& reason, Time now);
    // Moves a job whose status is final among those that are over.
    void end(const Job& job);
    void forget_ended();
    // Returns the job in its new place.
    Job& set_priority(Job& job, std::int64_t priority);

    const UnplannedJobs& unplanned() const { return unplanned_; }
    UnplannedJobs& unplanned() { return unplanned_; }
    bool has_had_goal_jobs() const { return goal_job_count_ > 0; }
    // Visits the jobs that are not over: those with steps, and then the others.
    template <class Visit>
    void for_each(const Visit& visit) const {
        std::ranges::for_each(std::views::values(in_hand_), visit);
        std::ranges::for_each(std::views::values(unplanned_.all()), visit);
    }
    // Counts a job that is done against those that are less urgent and have stood still since it came. Returns the ones
    // that have now been overtaken often enough for a warning.
    std::vector<const Job*> count_overtaking(const Job& done, const RunRecord& record);

    // The jobs that have steps, by their first steps, which is the order in which they got them.
    const std::map<StepId, Job>& in_hand() const { return in_hand_; }
    std::size_t steps_in_hand() const { return steps_in_hand_; }
    std::vector<JobStatus> last_ended(std::size_t count) const;
    // These four functions return null unless the job is in `in_hand`.
    const Job* job_of(StepId step) const;
    Job* job_of(StepId step);
    const Job* in_hand(std::string_view name) const;
    Job* in_hand(std::string_view name);

    void set_withdrawn(model::ObjectId agent, bool is_withdrawn);
    const std::set<model::ObjectId>& withdrawn() const { return withdrawn_; }
    // Returns the first job that has failed and is not over; null if there is none.
    const Job* first_failed() const;
    // Returns the agents that are withdrawn, or have a job that has failed and is not over.
    std::set<model::ObjectId> absent_agents(const model::Task& task) const;
    // Returns the agents that have no room for a further goal of this priority.
    std::set<model::ObjectId> busy_agents(const model::Task& task, std::int64_t priority) const;
    // Returns a withdrawn agent that keeps the step's job from beginning; invalid if there is none.
    model::ObjectId withholder_of(const model::Task& task, StepId step) const;

    void close() { is_closed_ = true; }
    bool is_closed() const { return is_closed_; }
    // Notes why the run cannot end as a success. The first reason stays.
    void note_failure(const std::string& reason) { first_failure_ = first_failure_.value_or(reason); }
    const std::optional<std::string>& first_failure() const { return first_failure_; }

    void transfer(Archive& archive);

private:
    struct Ended {
        JobStatus status;
        std::uint64_t digest = 0;
    };

    Job make_job(const AddJob& job, Time now);
    Job& place(Job job, const model::Task& task, StepId first);
    Job remove(const Job& job);
    void remember(Ended job);

    UnplannedJobs unplanned_;
    std::uint64_t goal_job_count_ = 0;
    std::multiset<std::int64_t> priorities_;  // Of all jobs that are not over.
    std::map<StepId, Job> in_hand_;
    std::map<std::string, StepId, std::less<>> first_steps_;
    std::size_t steps_in_hand_ = 0;
    std::map<std::string, Ended, std::less<>> ended_;
    std::deque<std::string> ended_names_;  // Oldest first.
    JobTotals* totals_;
    std::set<model::ObjectId> withdrawn_;
    bool is_closed_ = false;
    std::optional<std::string> first_failure_;
};

}  // namespace leeway::dispatcher
