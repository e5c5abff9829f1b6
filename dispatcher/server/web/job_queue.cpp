#include "leeway/dispatcher/server/web/job_queue.h"

#include <sys/resource.h>
#include <unistd.h>

namespace leeway::web {

JobQueue::JobQueue(Priority priority)
    : thread_([this, priority](const std::stop_token& stop) { work(stop, priority); }) {}

void JobQueue::add(Job job) {
    const std::scoped_lock lock(mutex_);
    jobs_.push_back(std::move(job));
    job_added_.notify_one();
}

void JobQueue::work(const std::stop_token& stop, Priority priority) {
    if (priority == Priority::low) {
        constexpr int niceness = 10;
        ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), niceness);  // On Linux, only for this thread.
    }
    std::unique_lock lock(mutex_);
    while (job_added_.wait(lock, stop, [this] { return !jobs_.empty(); }) && !stop.stop_requested()) {
        const Job job = std::move(jobs_.front());
        jobs_.pop_front();
        lock.unlock();
        job(stop);
        lock.lock();
    }
}

}  // namespace leeway::web
