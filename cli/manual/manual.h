#pragma once

#include <span>
#include <string>

#include "leeway/cli/arguments/usage.h"

// What is installed beside the program to describe it.
namespace leeway::cli {

// leeway(1), in roff.
std::string write_man_page(std::span<const Usage> usages);

std::string write_bash_completion(std::span<const Usage> usages);
std::string write_fish_completion(std::span<const Usage> usages);

}  // namespace leeway::cli
