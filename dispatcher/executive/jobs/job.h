#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/executive/jobs/job_messages.h"
#include "leeway/dispatcher/monitor/model_names.h"
#include "leeway/model/printed_plan.h"

namespace leeway::dispatcher {

// What is kept of a job that has brought no plan, so that it can be planned, and planned again.
struct GoalJob {
    std::uint64_t number = 0;            // Its place in the order of arrival.
    std::vector<model::ObjectId> named;  // The objects that its texts name.
    // The planner's last answer, while the job has no steps.
    bool is_blocked = false;               // It has found no plan.
    std::vector<model::ObjectId> awaited;  // These agents could do the job, but have enough work waiting.
};

// A job that is not over. Its steps have consecutive ids. It has none while it waits for a plan.
struct Job {
    JobStatus status;
    std::uint64_t digest = 0;  // Tells the same job from another of its name.
    model::StepId first;
    std::size_t step_count = 0;
    std::string goal;
    std::vector<std::size_t> safe_ends;  // See `Borrowing`.
    std::optional<JobState> ending;      // Set once steps have been taken back: its state when the others are over.
    std::optional<GoalJob> planning;

    stn::Time still_since;      // Its arrival, or when one of its steps last began or ended.
    std::size_t overtaken = 0;  // How many more urgent jobs have come, and are done, since then.

    std::vector<model::StepId> steps() const {
        std::vector<model::StepId> ids;
        ids.reserve(step_count);
        for (std::size_t at = 0; at < step_count; ++at) {
            ids.emplace_back(first.index() + at);
        }
        return ids;
    }
    // Returns whether the run has chosen the job's plan, and is still free to choose another.
    bool is_movable() const { return planning && !status.begun && !ending && status.state == JobState::waiting; }
};

}  // namespace leeway::dispatcher
