#pragma once

#include <vector>

#include "leeway/dispatcher/monitor/execution_validator.h"

namespace leeway::dispatcher {

// Every change to a run's model, in the order in which the dispatcher learnt of it.
class ExecutionLog {
public:
    explicit ExecutionLog(const model::Task& task) { occurrences_.reserve(task.event_count()); }

    // Appends an occurrence. An event counts as checked here unless it was imposed.
    void add(const Occurrence& occurrence);
    void renumber(const model::Renumbering& renumbering);

    // Returns whether the log has only what the executed plan shows: no news, and no failed or settled attempt.
    bool is_plain() const { return is_plain_; }
    // Returns the log for validation after the run: each attempt's events have its real duration, and are checked only
    // if it finished. The timed literals that are still to come are added.
    std::vector<Occurrence> for_validation(const model::Task& task) const;

private:
    std::vector<Occurrence> occurrences_;
    bool is_plain_ = true;
};

}  // namespace leeway::dispatcher
