#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace leeway {

inline constexpr std::size_t max_file_bytes = std::size_t{1} << 30;
inline constexpr const char* standard_input_name = "<stdin>";

// Returns the file's bytes. Throws InputError if it cannot be read or is longer than `max_file_bytes`.
std::string read_file(const std::string& path);
// Reads standard input, and throws as `read_file` does. Messages call the input `standard_input_name`.
std::string read_standard_input();

// Throws InputError if `write_file` is bound to fail, so that a mistyped path is known before the work is done.
void require_writable(const std::string& path);

// Replaces the file atomically. Throws InputError for a bad path, EnvironmentError for a failed write.
void write_file(const std::string& path, std::string_view content);

}  // namespace leeway
