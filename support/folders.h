#pragma once

#include <span>
#include <string>

#include "leeway/support/source_text.h"

namespace leeway {

// A new folder that only this user can enter. The destructor deletes it and its contents. Throws EnvironmentError.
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

// Writes each text to a file of its name, and creates the folder if needed. Writes nothing if one of those files exists
// with other contents. Throws as `write_file` does.
void fill_folder(const std::string& folder, std::span<const SourceText> files);

}  // namespace leeway
