#include "leeway/planner/budget.h"

#include <utility>

namespace leeway::planner {

Budget::Budget(Limits limits, std::function<bool()> on_tick)
    : limits_(std::move(limits)), on_tick_(std::move(on_tick)), began_(std::chrono::steady_clock::now()) {}

void Budget::check() {
    if (on_tick_ && spent_ >= next_tick_) {
        next_tick_ = spent_ + (work_per_second / 10);
        limits_.seconds = on_tick_() ? limits_.seconds : 0;
    }
    const double seconds = limits_.keeps_to_the_clock
                               ? std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count()
                               : static_cast<double>(spent_) / work_per_second;
    if (seconds >= limits_.seconds || limits_.stop.stop_requested()) {
        throw OutOfTime();
    }
    next_check_ = spent_ + (work_per_second / 2000);
}

}  // namespace leeway::planner
