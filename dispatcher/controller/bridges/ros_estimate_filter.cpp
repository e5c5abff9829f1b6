#include "leeway/dispatcher/controller/bridges/ros_estimate_filter.h"

#include <algorithm>

namespace leeway::bridges::ros {
namespace {

constexpr WallTime estimate_interval = std::chrono::seconds(1);
// An estimate must hold for a tenth of the delay that it claims, within these limits.
constexpr WallTime min_hold = std::chrono::seconds(2);
constexpr WallTime max_hold = std::chrono::seconds(10);

}  // namespace

void EstimateFilter::note(WallTime now, WallTime left) {
    const WallTime end = now + left;
    if (left <= WallTime()) {
        series_.reset();
    } else if (!series_ || end < series_->first_end - left / 10) {
        series_ = {now, end, end};
    } else {
        series_->earliest_end = std::min(series_->earliest_end, end);
    }
}

std::optional<WallTime> EstimateFilter::take(WallTime now) {
    if (!series_ || now < next_report_) {
        return std::nullopt;
    }
    const WallTime end = series_->earliest_end;
    if (end > believed_end_ && now < series_->since + std::clamp((end - believed_end_) / 10, min_hold, max_hold)) {
        return std::nullopt;
    }
    series_.reset();
    if (end <= now) {
        return std::nullopt;
    }
    believed_end_ = end;
    next_report_ = now + estimate_interval;
    return end - now;
}

}  // namespace leeway::bridges::ros
