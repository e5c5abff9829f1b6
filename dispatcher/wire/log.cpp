#include "leeway/dispatcher/wire/log.h"

#include <spdlog/spdlog.h>

#include <exception>
#include <utility>
#include <vector>

#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

thread_local std::string prefix;
thread_local int delay_count = 0;
thread_local std::vector<std::pair<spdlog::level::level_enum, std::string>> delayed;

// spdlog's overloads that take a format would compile all of fmt here.
void write(spdlog::level::level_enum level, const std::string& line) {
    spdlog::default_logger_raw()->log(level, spdlog::string_view_t(line));
}

void log(spdlog::level::level_enum level, std::string_view message) {
    if (delay_count > 0) {
        delayed.emplace_back(level, std::string(prefix).append(message));
    } else {
        write(level, prefix + printable(message));
    }
}

}  // namespace

LogPrefix::LogPrefix(std::string words) : previous_(std::exchange(prefix, std::move(words))) {}

LogPrefix::~LogPrefix() {
    prefix = std::move(previous_);
}

LogDelay::LogDelay() {
    ++delay_count;
}

LogDelay::~LogDelay() {
    if (--delay_count == 0) {
        for (const auto& [level, message] : delayed) {
            if (level > spdlog::level::info || std::uncaught_exceptions() == 0) {
                write(level, printable(message));
            }
        }
        delayed.clear();
    }
}

void log_info(std::string_view message) {
    log(spdlog::level::info, message);
}

void log_warning(std::string_view message) {
    log(spdlog::level::warn, message);
}

}  // namespace leeway::dispatcher
