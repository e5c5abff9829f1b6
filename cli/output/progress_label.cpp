#include "leeway/cli/output/progress_label.h"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <utility>

#include "leeway/cli/output/log.h"

namespace leeway::cli {
namespace {

using Clock = std::chrono::steady_clock;

class Display {
public:
    Display() {
        if (is_progress_line_visible()) {
            painter_ = std::jthread([this](const std::stop_token& stop) { paint(stop); });
        }
    }

    const char* exchange(const char* doing) {
        if (::gettid() != ::getpid()) {
            return nullptr;
        }
        const std::scoped_lock lock(mutex_);
        total = 0;
        clear_progress_line();
        return std::exchange(doing_, doing);
    }

    std::atomic<std::size_t> done = 0;
    std::atomic<std::size_t> total = 0;

private:
    void paint(const std::stop_token& stop) {
        std::condition_variable_any never;
        std::unique_lock lock(mutex_);
        for (std::chrono::milliseconds pause(1000);
             !never.wait_for(lock, stop, pause, [&] { return stop.stop_requested(); });) {
            pause = std::chrono::milliseconds(200);
            if (doing_ != nullptr) {
                const std::string share = total > 0 ? fmt::format(": {} of {}", done.load(), total.load()) : "";
                show_progress_line(fmt::format("{}{} ({:.0f} s)", doing_, share,
                                               std::chrono::duration<double>(Clock::now() - began_).count()));
            }
        }
    }

    std::mutex mutex_;
    const char* doing_ = nullptr;
    Clock::time_point began_ = Clock::now();
    std::jthread painter_;
};

Display& display() {
    static Display one;
    return one;
}

}  // namespace

ProgressLabel::ProgressLabel(const char* doing) : outer_(display().exchange(doing)) {}

ProgressLabel::~ProgressLabel() {
    display().exchange(outer_);
}

void ProgressLabel::set_progress(std::size_t done, std::size_t total) {
    display().done.store(done, std::memory_order_relaxed);
    display().total.store(total, std::memory_order_relaxed);
}

}  // namespace leeway::cli
