#include "leeway/cli/output/log.h"

#include <spdlog/details/null_mutex.h>
#include <spdlog/sinks/base_sink.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <atomic>
#include <utility>

#include "leeway/cli/output/report.h"
#include "leeway/support/dates.h"
#include "leeway/support/text.h"

namespace leeway::cli {
namespace {

bool is_json = false;
std::atomic<LogSink> redirection = nullptr;
std::atomic<bool> has_progress_line = false;
thread_local std::vector<std::string>* captured_warnings = nullptr;

// Logs a line without formatting. spdlog's overloads that take a format would compile all of fmt here.
void write_line(spdlog::level::level_enum level, std::string_view line) {
    if (const LogSink sink = redirection) {
        const spdlog::string_view_t name = spdlog::level::to_string_view(level);
        sink({name.data(), name.size()}, line);
        return;
    }
    clear_progress_line();
    spdlog::default_logger_raw()->log(level, spdlog::string_view_t(line.data(), line.size()));
}

class JsonFormatter final : public spdlog::formatter {
public:
    void format(const spdlog::details::log_msg& entry, spdlog::memory_buf_t& output) override {
        const spdlog::string_view_t level = spdlog::level::to_string_view(entry.level);
        const Report object{
            {"time", write_date(std::chrono::floor<std::chrono::microseconds>(entry.time.time_since_epoch()))},
            {"level", std::string_view(level.data(), level.size())},
            {"message", std::string_view(entry.payload.data(), entry.payload.size())}};
        const std::string line = object.render(true);
        output.append(line.data(), line.data() + line.size());
    }

    std::unique_ptr<spdlog::formatter> clone() const override { return std::make_unique<JsonFormatter>(); }
};

class CaptureSink final : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
    void sink_it_(const spdlog::details::log_msg& entry) override {
        if (captured_warnings != nullptr && entry.level == spdlog::level::warn) {
            captured_warnings->emplace_back(entry.payload.data(), entry.payload.size());
        }
    }

    void flush_() override {}
};

}  // namespace

void set_up_logging() {
    spdlog::set_default_logger(spdlog::stderr_color_mt("leeway"));
    spdlog::set_pattern("%^%l%$: %v");
}

void log_only_warnings() {
    spdlog::set_level(spdlog::level::warn);
}

void log_only_errors() {
    spdlog::set_level(spdlog::level::err);
}

void log_as_json() {
    is_json = true;
    spdlog::set_formatter(std::make_unique<JsonFormatter>());
}

void log_with_clock() {
    if (!is_json) {
        spdlog::set_pattern("%H:%M:%S.%e %^%l%$: %v");
    }
}

void redirect_log(LogSink sink) {
    redirection = sink;
}

void log_info(std::string_view message) {
    write_line(spdlog::level::info, printable(message));
}

void log_warning(std::string_view message) {
    write_line(spdlog::level::warn, printable(message));
}

// Skips `printable`, since an error may have several lines that quote the input file.
void log_error(std::string_view message) {
    write_line(spdlog::level::err, message);
}

bool is_progress_line_visible() {
    static const bool is_terminal = ::isatty(STDERR_FILENO) != 0;
    return redirection == nullptr && is_terminal && spdlog::should_log(spdlog::level::info) && !is_json;
}

void show_progress_line(std::string_view text) {
    if (is_progress_line_visible()) {
        fmt::print(stderr, "\r{}\x1b[K", text);
        has_progress_line = true;
    }
}

void clear_progress_line() {
    if (has_progress_line.exchange(false)) {
        fmt::print(stderr, "\r\x1b[K");
    }
}

void WarningCapture::install() {
    spdlog::default_logger_raw()->sinks().push_back(std::make_shared<CaptureSink>());
}

WarningCapture::WarningCapture(std::vector<std::string>& warnings)
    : previous_(std::exchange(captured_warnings, &warnings)) {}

WarningCapture::~WarningCapture() {
    captured_warnings = previous_;
}

}  // namespace leeway::cli
