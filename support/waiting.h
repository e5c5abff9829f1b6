#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace leeway {

// Sleeps for `time`, or until a stop is requested. Returns false if a stop was requested.
template <class Duration>
bool wait_unless_stopped(const std::stop_token& stop, Duration time) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, time, [] { return false; });
    return !stop.stop_requested();
}

}  // namespace leeway
