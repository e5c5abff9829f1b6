#pragma once

#include <csignal>
#include <stop_token>
#include <utility>

namespace leeway::cli {

// A scoped SIGINT handler. The first Ctrl-C only sets a flag; a second ends the program as usual. If `stop` can be
// triggered, that is watched in its place, and signals are left alone.
class InterruptWatch {
public:
    explicit InterruptWatch(std::stop_token stop) : stop_(std::move(stop)), has_handler_(!stop_.stop_possible()) {
        struct sigaction action{};
        action.sa_handler = [](int /*number*/) { flag() = 1; };
        action.sa_flags = static_cast<int>(SA_RESETHAND);
        if (has_handler_) {
            ::sigaction(SIGINT, &action, &previous_);
        }
    }
    InterruptWatch(const InterruptWatch&) = delete;
    InterruptWatch& operator=(const InterruptWatch&) = delete;
    ~InterruptWatch() {
        if (has_handler_) {
            ::sigaction(SIGINT, &previous_, nullptr);
        }
    }

    bool should_stop() const { return was_interrupted() || stop_.stop_requested(); }
    static bool was_interrupted() { return flag() != 0; }

private:
    static volatile std::sig_atomic_t& flag() {
        static volatile std::sig_atomic_t value = 0;
        return value;
    }

    std::stop_token stop_;
    bool has_handler_;
    struct sigaction previous_{};
};

}  // namespace leeway::cli
