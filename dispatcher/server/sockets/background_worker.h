#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

namespace leeway::dispatcher {

// Runs one job at a time on a background thread. The destructor asks the job to stop, and waits for it.
template <class Result>
class BackgroundWorker {
public:
    // `on_done` is called on the background thread when a result is ready.
    explicit BackgroundWorker(std::function<void()> on_done) : on_done_(std::move(on_done)) {}

    // Starts a job, which must not throw.
    void begin(std::function<Result(const std::stop_token&)> job) {
        thread_ = std::jthread([this, job = std::move(job)](const std::stop_token& stop) {
            Result result = job(stop);
            const std::scoped_lock lock(mutex_);
            result_ = std::move(result);
            on_done_();
        });
    }

    std::optional<Result> take_result() {
        const std::scoped_lock lock(mutex_);
        return std::exchange(result_, std::nullopt);
    }

private:
    std::function<void()> on_done_;
    std::mutex mutex_;
    std::optional<Result> result_;
    std::jthread thread_;
};

}  // namespace leeway::dispatcher
