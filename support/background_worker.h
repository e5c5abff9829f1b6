#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

namespace leeway {

// Runs jobs in order on one thread, which starts with the first job. The destructor asks the current job to stop, waits
// for it, and drops the others.
class JobQueue {
public:
    using Job = std::function<void(const std::stop_token&)>;

    // Queues a job, which must not throw.
    void add(Job job) {
        const std::scoped_lock lock(mutex_);
        jobs_.push_back(std::move(job));
        job_added_.notify_one();
        if (!thread_.joinable()) {
            thread_ = std::jthread([this](const std::stop_token& stop) {
                while (const Job next = await_job(stop)) {
                    next(stop);
                }
            });
        }
    }

private:
    // Returns an empty job once the thread must stop.
    Job await_job(const std::stop_token& stop) {
        std::unique_lock lock(mutex_);
        if (!job_added_.wait(lock, stop, [this] { return !jobs_.empty(); }) || stop.stop_requested()) {
            return nullptr;
        }
        Job job = std::move(jobs_.front());
        jobs_.pop_front();
        return job;
    }

    std::mutex mutex_;
    std::condition_variable_any job_added_;
    std::deque<Job> jobs_;
    std::jthread thread_;
};

// A JobQueue for one job at a time, whose result the owner's thread collects.
template <class Result>
class BackgroundWorker {
public:
    // `on_done` is called on the background thread when a result is ready.
    explicit BackgroundWorker(std::function<void()> on_done) : on_done_(std::move(on_done)) {}

    // Starts a job, which must not throw. The result of the previous job must have been taken.
    void begin(std::function<Result(const std::stop_token&)> job) {
        queue_.add([this, job = std::move(job)](const std::stop_token& stop) {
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
    JobQueue queue_;  // Last, so that its thread ends before the other members do.
};

}  // namespace leeway
