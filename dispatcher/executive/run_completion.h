#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "leeway/dispatcher/executive/run_view.h"

namespace leeway::dispatcher {

// Decides whether a run is over or stuck, and its outcome. It counts steps so that no input needs a pass over them.
class RunCompletion {
public:
    explicit RunCompletion(Monitor& monitor) : monitor_(&monitor) {}

    void note_release() { ++under_way_; }
    void note_attempt_end() { --under_way_; }
    // Counts a step that has finished or been dropped, both of which are final.
    void note_step_done() { ++done_; }
    bool is_idle() const { return under_way_ == 0; }

    // Returns the outcome if an idle run is over. Otherwise sets the obstacle, if the run is stuck. `may_finish` is
    // false before the run has begun, and while news is awaited. `next_literal` is the first still to come.
    std::optional<Done> review(const RunView& run, bool may_finish, std::size_t next_literal, Time next_clock_event);
    Done outcome_of(const RunView& run, const Stop& stop) const;
    const std::optional<std::string>& obstacle() const { return obstacle_; }
    void clear_obstacle() { obstacle_.reset(); }

    void count_steps(const RunRecord& record);
    // Checks the counts against the record. It visits every step.
    void check_invariants(const RunRecord& record) const;

    void transfer(Archive& archive);

private:
    std::optional<Done> validate_finished_run(const RunView& run);

    Monitor* monitor_;
    std::size_t under_way_ = 0;
    std::size_t done_ = 0;
    std::optional<std::string> obstacle_;
};

}  // namespace leeway::dispatcher
