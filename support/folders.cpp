#include "leeway/support/folders.h"

#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>

#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/text.h"

namespace leeway {

namespace fs = std::filesystem;

TemporaryFolder::TemporaryFolder() {
    std::error_code error;
    path_ = (fs::temp_directory_path(error) / "leeway-XXXXXX").string();
    if (error || ::mkdtemp(path_.data()) == nullptr) {
        throw EnvironmentError("cannot make a temporary folder: " +
                               (error ? error.message() : std::generic_category().message(errno)));
    }
}

TemporaryFolder::~TemporaryFolder() {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
}

void fill_folder(const std::string& folder, std::span<const SourceText> files) {
    const auto path_of = [&](const SourceText& file) { return (fs::path(folder) / file.name()).string(); };
    std::error_code error;
    for (const SourceText& file : files) {
        if (fs::exists(path_of(file), error) && read_file(path_of(file)) != file.text()) {
            throw InputError(printable(path_of(file)) + ": holds something else; remove it, or name another folder");
        }
    }
    if (fs::create_directories(folder, error); error) {
        throw InputError(printable(fmt::format("{}: cannot be made a folder: {}", folder, error.message())));
    }
    for (const SourceText& file : files) {
        write_file(path_of(file), file.text());
    }
}

}  // namespace leeway
