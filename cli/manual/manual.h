#pragma once

#include <span>
#include <string>

#include "leeway/cli/arguments/usage.h"

// Generates the man page and the shell completions, which are installed with the program.
namespace leeway::cli {

// Returns leeway(1), in roff.
std::string write_man_page(std::span<const Usage> usages);

std::string write_bash_completion(std::span<const Usage> usages);
std::string write_fish_completion(std::span<const Usage> usages);

}  // namespace leeway::cli
