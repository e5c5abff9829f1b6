#pragma once

#include <optional>
#include <tuple>

#include "leeway/dispatcher/compile/policy.h"
#include "leeway/dispatcher/core/run_record.h"
#include "leeway/support/min_heap.h"

namespace leeway::dispatcher {

// The timers of the attempts under way.
class Overruns {
public:
    struct Overrun {
        AttemptId id = 0;
        bool is_past_limit = false;  // Otherwise, only long enough for a warning.
        Time length;
    };

    explicit Overruns(const RunRecord& record) : record_(&record) {}

    // At the release, and again at the robot's word that it has begun.
    void start(AttemptId id, Time time, const ActionPolicy& policy, Time planned) {
        begun_.resize(std::max(begun_.size(), static_cast<std::size_t>(id) + 1), Time::min());
        if (std::exchange(begun_[static_cast<std::size_t>(id)], time) == time) {
            return;
        }
        if (const std::optional<Time> length = policy.overrun_after(planned)) {
            timers_.emplace(time + *length + stn::one_tick, id, false, *length);
        }
        if (const Time limit = policy.overrun_limit ? policy.overrun_limit->of(planned) : Time(); limit > Time()) {
            timers_.emplace(time + limit + stn::one_tick, id, true, limit);
        }
    }

    // Afterwards `next_time` is that of a timer which still counts.
    std::optional<Overrun> take_due(Time now) {
        for (; !timers_.empty(); timers_.pop()) {
            const auto [time, id, is_past_limit, length] = timers_.top();
            if (record_->is_open(id) && begun_[static_cast<std::size_t>(id)] + length + stn::one_tick == time) {
                if (time > now) {
                    break;
                }
                timers_.pop();
                return Overrun{id, is_past_limit, length};
            }
        }
        return std::nullopt;
    }

    std::optional<Time> next_time() const {
        return timers_.empty() ? std::nullopt : std::optional(std::get<0>(timers_.top()));
    }

private:
    const RunRecord* record_;
    std::vector<Time> begun_;  // By attempt.
    MinHeap<std::tuple<Time, AttemptId, bool, Time>> timers_;
};

}  // namespace leeway::dispatcher
