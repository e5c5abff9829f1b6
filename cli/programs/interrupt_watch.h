#pragma once

#include <csignal>

namespace leeway::cli {

// A scoped SIGINT handler. The first Ctrl-C only sets a flag; a second ends the program as usual.
class InterruptWatch {
public:
    InterruptWatch() {
        struct sigaction action{};
        action.sa_handler = [](int /*number*/) { flag() = 1; };
        action.sa_flags = static_cast<int>(SA_RESETHAND);
        ::sigaction(SIGINT, &action, &previous_);
    }
    InterruptWatch(const InterruptWatch&) = delete;
    InterruptWatch& operator=(const InterruptWatch&) = delete;
    ~InterruptWatch() { ::sigaction(SIGINT, &previous_, nullptr); }

    static bool was_interrupted() { return flag() != 0; }

private:
    static volatile std::sig_atomic_t& flag() {
        static volatile std::sig_atomic_t value = 0;
        return value;
    }

    struct sigaction previous_{};
};

}  // namespace leeway::cli
