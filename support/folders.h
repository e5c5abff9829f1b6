#pragma once

#include <span>
#include <string>

#include "leeway/support/source_text.h"

namespace leeway {

// A new folder that only this user can enter. It goes with all that is in it. Throws EnvironmentError.
class TemporaryFolder {
public:
    TemporaryFolder();
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder();

    const std::string& path() const { return path_; }
    std::string operator/(const std::string& name) const { return path_ + "/" + name; }

private:
    std::string path_;
};

// Writes each text under its name, and makes the folder if need be. If a file of one of those names holds something
// else, nothing is written. Throws as `write_file` does.
void fill_folder(const std::string& folder, std::span<const SourceText> files);

}  // namespace leeway
