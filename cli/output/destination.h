#pragma once

#include <functional>
#include <string>
#include <string_view>

// Where the content of an output flag goes: to a file, or to standard output.
namespace leeway::cli {

// The path that means standard output when writing, and standard input when reading.
inline constexpr std::string_view standard_stream = "-";

// Throws InputError if the file is a trace, whichever path or link leads to it.
void require_no_trace_at(const std::string& path);

// Writes to standard output, or replaces a file atomically, but never a trace. Throws InputError for a bad path, and
// EnvironmentError for a failed write.
void write_to(const std::string& path, std::string_view content);

// Writes the content of an optional output flag. With an empty path, the content is not made.
void write_if_asked(const std::string& path, const std::function<std::string()>& content);

// Returns the destination's name for use in messages.
std::string destination_name(const std::string& path);

}  // namespace leeway::cli
