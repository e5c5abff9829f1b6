#pragma once

#include <string_view>

// The program's messages, on standard error. Keeps spdlog's headers out of the other units.
namespace leeway::cli {

void set_up_logging();
void log_only_warnings();
void log_only_errors();
// One object a line, with `time`, `level` and `message`.
void log_as_json();
// For a live run, where it matters when something was said.
void log_with_clock();

void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

// A line that is written over and over. It shows only on a terminal that has the whole log, as text.
class ProgressLine {
public:
    ProgressLine();

    bool is_visible() const { return is_visible_; }
    void show(std::string_view text) const;
    void clear() const;

private:
    bool is_visible_;
};

}  // namespace leeway::cli
