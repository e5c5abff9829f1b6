#pragma once

#include <cstddef>
#include <functional>

namespace leeway::partialize {

// Lets a search with a time limit count, and abandon, the parts of partialization that can take far longer than a pass
// over the plan. While it exists, it hears of that work on its own thread, in batches. Its callback may throw, which
// abandons the call in progress. Of several observers on a thread, only the newest hears.
class WorkObserver {
public:
    explicit WorkObserver(std::function<void(std::size_t steps)> on_batch);
    WorkObserver(const WorkObserver&) = delete;
    WorkObserver& operator=(const WorkObserver&) = delete;
    ~WorkObserver();

    // A step costs about as much as following one ordering. Does nothing on a thread that has no observer.
    static void report(std::size_t steps);

private:
    std::function<void(std::size_t)> on_batch_;
    WorkObserver* outer_;
    std::size_t unreported_ = 0;
};

}  // namespace leeway::partialize
