#pragma once

#include <string>
#include <string_view>

// Logging to spdlog's default logger. Each message is one line with no control characters, whatever a peer has sent.
namespace leeway::dispatcher {

// Puts `words` before this thread's log messages for as long as it exists.
class LogPrefix {
public:
    explicit LogPrefix(std::string words);
    ~LogPrefix();
    LogPrefix(const LogPrefix&) = delete;
    LogPrefix& operator=(const LogPrefix&) = delete;

private:
    std::string previous_;
};

// Buffers this thread's log messages until its destructor, so that a release never waits for a terminal. During an
// exception only warnings are logged, since the other messages describe what has not been recorded or sent.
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
