#pragma once

#include <string_view>
#include <vector>

namespace leeway::cli {

struct ExampleFile {
    std::string_view path;  // Relative to configs/.
    std::string_view text;
};

// Returns the embedded example files. The build generates this function, so the program needs no data files.
std::vector<ExampleFile> example_files();

}  // namespace leeway::cli
