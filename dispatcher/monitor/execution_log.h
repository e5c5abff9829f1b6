#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "leeway/dispatcher/monitor/execution_validator.h"

namespace leeway::dispatcher {

// Every change to a run's model, in the order in which the dispatcher learnt of it, for the run's final validation.
//
// A run may get millions of readings, which a snapshot must not carry. So `compact` validates the part of the log that
// is settled, keeps the validator's state, and drops each reading of that part that the next one replaced before any
// event used it. News that was measured within that part, but arrives later, is validated with the readings that are
// left. The rounds depend only on the log, so the verdict is the same whenever `compact` is called, or if it never is.
class ExecutionLog {
public:
    // The least number of news between two rounds of `compact`.
    static constexpr std::size_t news_per_round = 4096;

    explicit ExecutionLog(const model::Task& task) : task_(&task) { occurrences_.reserve(task.event_count()); }

    // Appends an occurrence. An event counts as checked here unless it was imposed.
    void add(const Occurrence& occurrence);
    void change_task(const model::Task& task, const model::Renumbering& renumbering);
    void grow(std::span<const EventId> relisted) {
        for (std::optional<ExecutionValidator>* validator : {&retired_, &validator_}) {
            if (*validator) {
                (*validator)->grow(relisted);
            }
        }
    }

    // Returns whether the log has only what the executed plan shows: no news, and no failed or settled attempt.
    bool is_plain() const { return is_plain_; }
    // Returns the log for validation after the run: each attempt's events have its real duration, and are checked only
    // if it finished. The timed literals that are still to come are added. It lacks the news that `compact` has
    // dropped.
    std::vector<Occurrence> for_validation(const model::Task& task) const;
    // Returns the first violation in a run that ended at `end`.
    std::optional<model::Violation> validate(Time end, std::size_t least_news = news_per_round) const;

    void compact(std::size_t least_news = news_per_round);
    // Validates the part of the log that is settled, and removes it. Returns the time up to which that goes; nothing
    // before it may be added afterwards.
    Time retire_past();
    std::span<const Occurrence> occurrences() const { return occurrences_; }
    // Compacts the log before writing it.
    void transfer(Archive& archive);

private:
    void check_until(Time horizon);
    void play(std::span<const Occurrence> all, Time until);

    const model::Task* task_;
    std::vector<Occurrence> occurrences_;
    bool is_plain_ = true;

    std::size_t compacted_count_ = 0;            // The number of occurrences after the last round.
    std::optional<ExecutionValidator> retired_;  // The state that the log begins in, if not the task's initial one.
    std::optional<ExecutionValidator> validator_;
    Time checked_until_ = Time::min();  // The validator has replayed all occurrences up to this time.
    std::size_t checked_count_ = 0;     // How many of those are still in the log.
    std::optional<model::Violation> violation_;
};

}  // namespace leeway::dispatcher
