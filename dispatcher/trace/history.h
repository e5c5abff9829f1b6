#pragma once

#include <algorithm>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "leeway/dispatcher/trace/record.h"
#include "leeway/dispatcher/trace/summary.h"

namespace leeway::trace {

// What a trace tells beyond the executive's own record of the run.
class History {
public:
    struct Attempt {
        StepId step;
        Delivery delivery;
        std::string reason;  // The reason for a failure or a cancel.
        // True if its controller or the dispatcher was away during the attempt, so its end may have been seen late.
        bool was_disconnected = false;
        bool is_broken = false;  // It is listed in `breaks()`.
    };

    struct Remark {
        Time time;
        std::string kind;
        std::string text;
    };

    struct Reading {
        Time time;
        dispatcher::StateUpdate news;
    };

    // A broken condition of a running attempt, for which the attempt was cancelled or counts as failed.
    struct Break {
        Time time;
        AttemptId id = 0;
        std::string message;
    };

    explicit History(const model::Task& task) : task_(&task) {}

    // Switches to the same task extended by the steps of a new plan.
    void follow(const model::Task& task) { task_ = &task; }
    void add(const Record& record);
    // Takes a snapshot's summary in place of the records before it. Of those, only the counts, the last time, and each
    // attempt's step and delivery are then known.
    void skip(const Summary& summary, const dispatcher::RunRecord& run);

    // Describes an input or a decision: "(drive t a b) finished", "release (load p t) at 8.001 for 6.000".
    std::string describe(const dispatcher::Input& input) const;
    std::string describe(const dispatcher::Output& decision) const;

    bool has_attempt(AttemptId id) const { return id <= std::ssize(attempts_); }
    const Attempt& attempt(AttemptId id) const { return attempts_.at(static_cast<std::size_t>(id - 1)); }
    const std::vector<Remark>& remarks() const { return remarks_; }
    const std::vector<Reading>& readings() const { return readings_; }
    const std::vector<Break>& breaks() const { return breaks_; }
    std::size_t record_count() const { return record_count_; }
    std::size_t restarts() const { return std::max<std::size_t>(openings_, 1) - 1; }
    Time last_time() const { return last_time_; }

private:
    Attempt& entry_of(AttemptId id) { return attempts_.at(static_cast<std::size_t>(id - 1)); }
    void add_turn(const Turn& turn);
    void note_break(const Turn& turn, AttemptId id);
    void mark_disconnected(const std::optional<std::string>& controller);
    void remark(std::string_view kind, std::string text);

    const model::Task* task_;
    std::vector<Attempt> attempts_;
    std::set<AttemptId> open_;
    std::vector<Remark> remarks_;
    std::vector<Reading> readings_;
    std::vector<Break> breaks_;
    std::size_t record_count_ = 0;
    std::size_t openings_ = 0;
    Time last_time_;
};

}  // namespace leeway::trace
