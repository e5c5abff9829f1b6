#pragma once

#include <string>

#include "leeway/cli/commands/loading.h"

namespace leeway::cli {

// Writes them into the folder, with a configuration that gives the same fleet and the same trouble again. Throws
// InputError, before it writes anything, if that would replace a file that differs.
void write_fleet_files(const std::string& folder, const Sources& sources, const Settings& settings,
                       const fleet::Design& design, const fleet::Hazards& hazards);

}  // namespace leeway::cli
