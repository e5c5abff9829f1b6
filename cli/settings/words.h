#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace leeway::cli {

// Splits a command line as a shell would, but expands nothing. Throws InputError if a quote is left open.
std::vector<std::string> split_words(std::string_view text);

// Checks early for a program that is needed only in mid-run. Throws InputError if it is missing, or not on the PATH.
void require_program(const std::string& program);

}  // namespace leeway::cli
