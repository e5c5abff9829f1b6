#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <stop_token>

namespace leeway::planner {

// A count of elementary operations, each about what one edge of the relaxed task costs.
using Work = std::uint64_t;
inline constexpr Work unlimited_work = ~Work{0};
// The work that a typical CPU does in a second.
inline constexpr Work work_per_second = 400'000'000;

struct Limits {
    double seconds = 60;
    // Whether `seconds` is wall-clock time. Otherwise it counts work, so the result is the same on any machine.
    bool keeps_to_the_clock = false;
    std::stop_token stop;
    std::size_t max_ground_steps = 2'000'000;
    std::size_t max_search_bytes = std::size_t{512} << 20U;
};

struct OutOfTime : std::exception {
    const char* what() const noexcept override { return "the planner's time ran out (--planner-timeout)"; }
};

// Counts the planner's work. All its choices follow that count, so the clock decides only when it has to stop.
class Budget {
public:
    // `on_tick`, if set, is called about ten times a second, and returns whether to go on.
    explicit Budget(Limits limits, std::function<bool()> on_tick = {});

    // Throws OutOfTime once the time is up, or a stop is requested.
    void charge(Work work) {
        spent_ += work;
        if (spent_ >= next_check_) {
            check();
        }
    }
    Work spent() const { return spent_; }
    const Limits& limits() const { return limits_; }

private:
    void check();

    Limits limits_;
    std::function<bool()> on_tick_;
    std::chrono::steady_clock::time_point began_;
    Work spent_ = 0;
    Work next_check_ = 0;
    Work next_tick_ = work_per_second / 10;
};

}  // namespace leeway::planner
