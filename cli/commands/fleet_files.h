#pragma once

#include <string>

#include "leeway/cli/commands/loading.h"

namespace leeway::cli {

// Writes the sources into the folder, with a configuration that reproduces the same fleet and hazards. Throws
// InputError, before it writes anything, if that would replace a file with different content.
void write_fleet_files(const std::string& folder, const Sources& sources, const Settings& settings,
                       const fleet::Design& design, const fleet::Hazards& hazards);

}  // namespace leeway::cli
