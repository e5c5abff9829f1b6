#pragma once

#include <algorithm>

#include "leeway/dispatcher/wire/link.h"

namespace leeway::dispatcher {

// A token bucket: it allows `burst` events at once, and then one in each `interval`.
class RateLimit {
public:
    RateLimit(WallTime interval, int burst) : interval_(interval), allowance_((burst - 1) * interval) {}

    // Counts an event and returns true, unless the event is over the limit.
    bool try_take(WallTime now) {
        const bool is_allowed = full_at_ <= now + allowance_;
        full_at_ = is_allowed ? std::max(full_at_, now) + interval_ : full_at_;
        return is_allowed;
    }

private:
    WallTime interval_;
    WallTime allowance_;
    WallTime full_at_{};  // When a whole burst is allowed again.
};

}  // namespace leeway::dispatcher
