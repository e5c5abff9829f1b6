#pragma once

#include <cstddef>
#include <functional>
#include <utility>

namespace leeway::partialize {

// A scoped hook that lets a time-limited search count, and abandon, the parts of partialization that can take far
// longer than a pass over the plan. Its callback gets that work in batches, from the thread that created it. The
// callback may throw, which abandons the call in progress. Only a thread's newest observer is called.
class WorkObserver {
public:
    explicit WorkObserver(std::function<void(std::size_t steps)> on_batch)
        : on_batch_(std::move(on_batch)), outer_(std::exchange(newest(), this)) {}
    WorkObserver(const WorkObserver&) = delete;
    WorkObserver& operator=(const WorkObserver&) = delete;
    ~WorkObserver() { newest() = outer_; }

    // Reports work to this thread's observer, if any. A step costs about as much as following one ordering.
    static void report(std::size_t steps) {
        constexpr std::size_t steps_per_batch = 50'000;
        if (WorkObserver* observer = newest()) {
            observer->unreported_ += steps;
            if (observer->unreported_ >= steps_per_batch) {
                observer->on_batch_(std::exchange(observer->unreported_, 0));
            }
        }
    }

private:
    static WorkObserver*& newest() {
        // NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables): each observer restores it.
        thread_local WorkObserver* observer = nullptr;
        return observer;
    }

    std::function<void(std::size_t)> on_batch_;
    WorkObserver* outer_;
    std::size_t unreported_ = 0;
};

}  // namespace leeway::partialize
