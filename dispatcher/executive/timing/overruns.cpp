#include "leeway/dispatcher/executive/timing/overruns.h"

#include <algorithm>
#include <utility>

namespace leeway::dispatcher {

void Overruns::start(AttemptId id, Time time, const ActionPolicy& policy, Time planned) {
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

std::optional<Overruns::Overrun> Overruns::take_due(Time now) {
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

std::optional<Time> Overruns::next_time() const {
    return timers_.empty() ? std::nullopt : std::optional(std::get<0>(timers_.top()));
}

}  // namespace leeway::dispatcher
