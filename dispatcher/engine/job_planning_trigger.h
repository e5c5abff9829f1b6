#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <stop_token>

#include "leeway/dispatcher/executive/executive.h"

namespace leeway::dispatcher {

// Decides which of an open run's jobs is planned next, one at a time. That is the most urgent one that is new, or for
// which an agent now has room. Otherwise it is one that could not be planned, if the world has changed since. Such a
// second try is interrupted for any other job, and a first try for a more urgent one.
// None of this is stored, so after a restart every job is tried once more.
class JobPlanningTrigger {
public:
    void observe(const Executive& executive, const Input& input, std::span<const Output> outputs);
    // Returns null if no job is due, or the last one is not finished. It takes a pass over the jobs that wait.
    std::shared_ptr<const JobProblem> take(const Executive& executive, const model::Task& site, Time now);
    // Ends the planning. Returns whether the answer tells the executive anything new.
    bool finish(const JobPlan& answer);
    // Returns whether a job is being planned, or one may be due.
    bool is_busy() const { return running_ || may_be_due_; }
    bool is_running() const { return running_.has_value(); }

private:
    // How often the world has changed in a way that may have made a job possible.
    struct Changes {
        std::uint64_t all = 0;
        std::uint64_t news = 0;
        std::uint64_t commands = 0;
    };

    struct Try {
        Changes seen;
        std::string failure;
        bool was_out_of_time = false;
        std::uint64_t patience = 1;  // After so many changes of any kind, it is tried again. It doubles each time.
    };

    struct Running {
        std::int64_t priority = 0;
        bool is_retry = false;
        std::shared_ptr<std::stop_source> interrupt = std::make_shared<std::stop_source>();
    };

    bool is_worth_a_retry(const Executive& executive, const Try& last) const;
    void interrupt_if_outranked(const Executive& executive);
    const Job* find_ready(const Executive& executive) const;
    const Job* find_retry(const Executive& executive) const;

    bool may_be_due_ = true;
    std::optional<Running> running_;
    Changes changes_;
    std::map<std::string, Try> tries_;  // The last try for each job that waits for a plan.
    std::size_t refusals_ = 0;          // How many plans in a row the executive has refused.
};

}  // namespace leeway::dispatcher
