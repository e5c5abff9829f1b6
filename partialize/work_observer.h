#pragma once

#include <cstddef>
#include <functional>

namespace leeway::partialize {

// A scoped hook that lets a time-limited search count, and abandon, the parts of partialization that can take far
// longer than a pass over the plan. Its callback gets that work in batches, from the thread that created it. The
// callback may throw, which abandons the call in progress. Only a thread's newest observer is called.
class WorkObserver {
public:
    explicit WorkObserver(std::function<void(std::size_t steps)> on_batch);
    WorkObserver(const WorkObserver&) = delete;
    WorkObserver& operator=(const WorkObserver&) = delete;
    ~WorkObserver();

    // Reports work to this thread's observer, if any. A step costs about as much as following one ordering.
    static void report(std::size_t steps);

private:
    std::function<void(std::size_t)> on_batch_;
    WorkObserver* outer_;
    std::size_t unreported_ = 0;
};

}  // namespace leeway::partialize
