#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::dispatcher {

// Decides which of an open run's jobs is planned next, one at a time. That is the most urgent one that is new, or for
// which an agent now has room. Otherwise it is one that could not be planned, if the world has changed since.
// None of this is stored, so after a restart every job is tried once more.
class JobPlanningTrigger {
public:
    void observe(const Executive& executive, const Input& input, std::span<const Output> outputs);
    // Returns null if no job is due, or the last one is not finished. It takes a pass over the jobs that wait.
    std::shared_ptr<const JobProblem> take(const Executive& executive, const model::Task& site, Time now);
    // Ends the planning. Returns whether the answer tells the executive anything new.
    bool finish(const JobPlan& answer);
    // Returns whether a job is being planned, or one may be due.
    bool is_busy() const { return is_running_ || may_be_due_; }

private:
    struct Try {
        std::uint64_t world = 0;  // The value of `world_` when it began.
        std::string failure;
    };

    const Job* choose(const Executive& executive);

    bool may_be_due_ = true;
    bool is_running_ = false;
    std::uint64_t world_ = 1;           // It counts the changes that may have made a job possible.
    std::map<std::string, Try> tries_;  // The last try for each job that waits for a plan.
    std::size_t refusals_ = 0;          // How many plans in a row the executive has refused.
};

}  // namespace leeway::dispatcher
