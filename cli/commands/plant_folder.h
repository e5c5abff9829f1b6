#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/support/source_text.h"

namespace leeway::cli {

// What `leeway init` writes, and the commands that it suggests.
struct StarterFolder {
    std::vector<SourceText> files;
    std::string next_steps;
};

// Makes the files that run vehicles on a layout, and warns of what it does not heed. Throws InputError.
StarterFolder make_plant_folder(const SourceText& layout_file, const SourceText& vehicles_file,
                                const std::optional<std::string>& broker);

}  // namespace leeway::cli
