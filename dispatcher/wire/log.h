#pragma once

#include <string>
#include <string_view>

// To spdlog's default logger, as one line with no control characters, whatever a peer has put into the text.
namespace leeway::dispatcher {

// While it lives, this thread's messages begin with the words.
class LogPrefix {
public:
    explicit LogPrefix(std::string words);
    ~LogPrefix();
    LogPrefix(const LogPrefix&) = delete;
    LogPrefix& operator=(const LogPrefix&) = delete;

private:
    std::string previous_;
};

// While it lives, this thread's messages are kept back: a release is not to wait for a terminal. If an
// exception ends it, only warnings are logged, since what the others tell of has not been recorded or sent.
class LogDelay {
public:
    LogDelay();
    ~LogDelay();
    LogDelay(const LogDelay&) = delete;
    LogDelay& operator=(const LogDelay&) = delete;
};

void log_info(std::string_view message);
void log_warning(std::string_view message);

}  // namespace leeway::dispatcher
