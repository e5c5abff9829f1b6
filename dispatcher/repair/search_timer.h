#pragma once

#include <chrono>
#include <functional>
#include <stop_token>
#include <thread>

#include "leeway/dispatcher/repair/repair.h"
#include "leeway/support/waiting.h"

namespace leeway::dispatcher {

// Stops a search when the caller's token says so, or when a live search's time is up.
class SearchTimer {
public:
    SearchTimer(const RepairOptions& options, const std::stop_token& stop)
        : forward_(stop, [this] { source_.request_stop(); }) {
        if (options.reorders && options.keeps_to_the_clock) {
            timer_ = std::jthread([this, seconds = options.budget_seconds](const std::stop_token& is_done) {
                wait_unless_stopped(is_done, std::chrono::duration<double>(seconds));
                source_.request_stop();
            });
        }
    }

    std::stop_token token() const { return source_.get_token(); }

private:
    std::stop_source source_;
    std::stop_callback<std::function<void()>> forward_;
    std::jthread timer_;
};

}  // namespace leeway::dispatcher
