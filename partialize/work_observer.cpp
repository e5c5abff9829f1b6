#include "leeway/partialize/work_observer.h"

#include <utility>

namespace leeway::partialize {
namespace {

constexpr std::size_t steps_per_batch = 50'000;

WorkObserver*& newest_observer() {
    // NOLINTNEXTLINE(cppcoreguidelines-avoid-non-const-global-variables): each observer restores it.
    thread_local WorkObserver* observer = nullptr;
    return observer;
}

}  // namespace

WorkObserver::WorkObserver(std::function<void(std::size_t)> on_batch)
    : on_batch_(std::move(on_batch)), outer_(std::exchange(newest_observer(), this)) {}

WorkObserver::~WorkObserver() {
    newest_observer() = outer_;
}

void WorkObserver::report(std::size_t steps) {
    if (WorkObserver* observer = newest_observer()) {
        observer->unreported_ += steps;
        if (observer->unreported_ >= steps_per_batch) {
            observer->on_batch_(std::exchange(observer->unreported_, 0));
        }
    }
}

}  // namespace leeway::partialize
