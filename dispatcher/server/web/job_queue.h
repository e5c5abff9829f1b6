#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

namespace leeway::web {

// Runs jobs in order on a background thread. The destructor asks the current job to stop, and drops the others.
class JobQueue {
public:
    enum class Priority : std::uint8_t { normal, low };
    using Job = std::function<void(const std::stop_token&)>;

    explicit JobQueue(Priority priority);

    // Queues a job, which must not throw.
    void add(Job job);

private:
    void work(const std::stop_token& stop, Priority priority);

    std::mutex mutex_;
    std::condition_variable_any job_added_;
    std::deque<Job> jobs_;
    std::jthread thread_;
};

}  // namespace leeway::web
