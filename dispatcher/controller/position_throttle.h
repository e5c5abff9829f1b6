#pragma once

#include <chrono>
#include <optional>

#include "leeway/dispatcher/wire/link.h"
#include "leeway/dispatcher/wire/position.h"

namespace leeway::controller {

// Decides when a machine's position is sent: once it has changed noticeably, and at a limited rate. A change that comes
// too soon is sent later, so the last position is never lost.
class PositionThrottle {
public:
    static constexpr dispatcher::WallTime min_interval = std::chrono::milliseconds(200);

    // A position that is not finite counts as unknown.
    void set(std::optional<dispatcher::Position> position);
    // Starts again for a connection that has been told nothing. Nothing is due unless `is_wanted`.
    void restart(bool is_wanted);
    // Returns the message, if one is due.
    std::optional<dispatcher::MessageWriter> take_due(dispatcher::WallTime now);
    std::optional<dispatcher::WallTime> next_wake() const;

private:
    bool has_news() const;

    bool is_wanted_ = false;
    std::optional<dispatcher::Position> present_;
    std::optional<dispatcher::Position> sent_;
    dispatcher::WallTime allowed_from_{};
};

}  // namespace leeway::controller
