#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/monitor/run_record.h"

namespace leeway::dispatcher {

class Archive;

// A job that is not over. Its steps have consecutive ids.
struct Job {
    JobStatus status;
    std::uint64_t digest = 0;  // Tells the same job from another of its name.
    StepId first;
    std::size_t step_count = 0;
    std::string goal;
    std::vector<std::size_t> safe_ends;  // See `Borrowing`.
    std::optional<JobState> ending;      // Set once steps have been taken back: its state when the others are over.

    std::vector<StepId> steps() const;
};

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
    // Moves a job whose status is final among those that are over.
    void end(const Job& job);

    // The jobs in hand by their first steps, which is the order of their arrival.
    const std::map<StepId, Job>& in_hand() const { return in_hand_; }
    std::size_t steps_in_hand() const { return steps_in_hand_; }
    std::vector<JobStatus> last_ended(std::size_t count) const;
    // These four functions return null unless the job is in hand.
    const Job* job_of(StepId step) const;
    Job* job_of(StepId step);
    const Job* in_hand(std::string_view name) const;
    Job* in_hand(std::string_view name);

    void set_withdrawn(model::ObjectId agent, bool is_withdrawn);
    const std::set<model::ObjectId>& withdrawn() const { return withdrawn_; }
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

    std::map<StepId, Job> in_hand_;
    std::map<std::string, StepId, std::less<>> first_steps_;
    std::size_t steps_in_hand_ = 0;
    std::deque<Ended> ended_;  // Oldest first.
    std::map<std::string_view, const Ended*> ended_by_name_;
    JobTotals* totals_;
    std::set<model::ObjectId> withdrawn_;
    bool is_closed_ = false;
    std::optional<std::string> first_failure_;
};

}  // namespace leeway::dispatcher
