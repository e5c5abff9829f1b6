#pragma once

#include <string>
#include <string_view>

#include "leeway/layout/plant.h"

// The texts of the files that run a plant. docs/layouts.md says what they reserve.
namespace leeway::layout {

std::string write_domain(const Plant& plant);
std::string write_problem(const Plant& plant);
std::string write_configuration(const Plant& plant, std::string_view layout_file, std::string_view broker);
// Returns a file of jobs.
std::string write_example_jobs(const Plant& plant);

}  // namespace leeway::layout
