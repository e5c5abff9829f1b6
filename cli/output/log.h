#pragma once

#include <string>
#include <string_view>
#include <vector>

// The program's messages, on standard error. Keeps spdlog's headers out of the other units.
namespace leeway::cli {

void set_up_logging();
void log_only_warnings();
void log_only_errors();
// Switches the log to one JSON object a line, with `time`, `level` and `message`.
void log_as_json();
// Adds the time of day to each log line, for live runs.
void log_with_clock();
// Sends all later lines to the function, from any thread, and shows no progress. For Leeway inside another program.
using LogSink = void (*)(std::string_view level, std::string_view message);
void redirect_log(LogSink sink);

void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

// The progress line overwrites itself. It shows only on a terminal, and not with --quiet or a JSON log.
bool is_progress_line_visible();
void show_progress_line(std::string_view text);
void clear_progress_line();

// A scoped capture that also appends the warnings that this thread logs to a list.
class WarningCapture {
public:
    // Installs the log sink. Call it once before the first capture, while the program has only one thread.
    static void install();

    explicit WarningCapture(std::vector<std::string>& warnings);
    ~WarningCapture();
    WarningCapture(const WarningCapture&) = delete;
    WarningCapture& operator=(const WarningCapture&) = delete;

private:
    std::vector<std::string>* previous_;
};

}  // namespace leeway::cli
