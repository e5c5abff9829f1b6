#include "leeway/dispatcher/controller/position_throttle.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "leeway/support/source_text.h"

namespace leeway::controller {
namespace {

using dispatcher::Position;

// Smaller changes are taken for the noise of a machine that stands still.
constexpr double noticeable_metres = 0.02;
constexpr double noticeable_radians = 0.02;

bool differs_noticeably(const Position& a, const Position& b) {
    const double turn = std::remainder(a.theta.value_or(0) - b.theta.value_or(0), 2 * std::numbers::pi);
    return a.map != b.map || a.theta.has_value() != b.theta.has_value() || std::abs(turn) >= noticeable_radians ||
           std::hypot(a.x - b.x, a.y - b.y) >= noticeable_metres;
}

}  // namespace

void PositionThrottle::set(std::optional<Position> position) {
    present_.reset();
    if (position && std::isfinite(position->x) && std::isfinite(position->y) &&
        std::isfinite(position->theta.value_or(0))) {
        position->map = SourceText("", position->map).text();  // The dispatcher takes only UTF-8.
        present_ = std::move(position);
    }
}

void PositionThrottle::restart(bool is_wanted) {
    is_wanted_ = is_wanted;
    sent_.reset();
    allowed_from_ = {};
}

std::optional<dispatcher::MessageWriter> PositionThrottle::take_due(dispatcher::WallTime now) {
    if (now < allowed_from_ || !has_news()) {
        return std::nullopt;
    }
    allowed_from_ = now + min_interval;
    sent_ = present_;
    return dispatcher::write_position(sent_);
}

std::optional<dispatcher::WallTime> PositionThrottle::next_wake() const {
    return has_news() ? std::optional(allowed_from_) : std::nullopt;
}

bool PositionThrottle::has_news() const {
    return is_wanted_ && (present_ && sent_ ? differs_noticeably(*present_, *sent_) : present_ || sent_);
}

}  // namespace leeway::controller
