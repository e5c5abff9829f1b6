#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "leeway/dispatcher/engine/repair_trigger.h"
#include "leeway/dispatcher/executive/wait_choice.h"

namespace leeway::dispatcher {

// Returns `repair` with probabilistic dispatch added.
Repair with_chosen_waits(Repair repair, DurationPrior prior);

// Decides when a run's waits are chosen: at its start, after a new order or plan, and again as durations become known.
class WaitTrigger {
public:
    explicit WaitTrigger(DurationPrior prior) : prior_(std::move(prior)) {}

    void observe(const Executive& executive, const Input& input, std::span<const Output> outputs);
    // Returns null if no choice is due, or the last one is not finished.
    std::shared_ptr<const WaitProblem> take(const Executive& executive, Time now);
    // Ends the choice. Returns whether the executive should get it.
    bool finish(const Executive& executive, const RepairResult& result);
    bool is_due() const { return news_until_next_ == 0; }
    bool is_running() const { return is_running_; }

private:
    DurationPrior prior_;
    std::size_t news_until_next_ = 0;
    std::size_t news_since_taken_ = 0;
    bool is_running_ = false;
    bool is_outdated_ = false;  // The plan has changed since the choice began.
    bool had_obstacle_ = false;
};

}  // namespace leeway::dispatcher
