#pragma once

#include <string_view>
#include <vector>

namespace leeway::cli {

struct ExampleFile {
    std::string_view path;  // Under configs/.
    std::string_view text;
};

// The build writes this function, so that the program needs no file beside it.
std::vector<ExampleFile> example_files();

}  // namespace leeway::cli
