#pragma once

#include <filesystem>
#include <string>

#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

namespace leeway {

// Reads a token or password from a one-line text file. No message quotes the secret. Throws InputError.
inline std::string read_secret(const std::string& path) {
    constexpr std::size_t max_bytes = 4096;
    constexpr const char* blanks = " \t\n";
    std::string text = SourceText::read(path).text();
    text.erase(text.find_last_not_of(blanks) + 1).erase(0, text.find_first_not_of(blanks));
    if (text.empty() || text.size() > max_bytes || text.find_first_of(std::string("\n\0", 2)) != std::string::npos) {
        throw InputError(path + ": expected one line of 1 to 4096 bytes, with nothing but the secret");
    }
    return text;
}

// Resolves `path` relative to the folder of `file`, as for a path in a configuration file.
inline std::string beside(const std::string& file, const std::string& path) {
    return path.empty() ? path : (std::filesystem::path(file).parent_path() / path).string();
}

}  // namespace leeway
