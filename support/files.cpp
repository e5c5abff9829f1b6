#include "leeway/support/files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <vector>

#include "leeway/support/descriptor.h"
#include "leeway/support/errors.h"

namespace leeway {
namespace {

namespace fs = std::filesystem;

std::string failure(const std::string& path, std::string_view verb, int error) {
    return fmt::format("{}: cannot {}: {}", path, verb, std::generic_category().message(error));
}

// Returns 0, or the error number.
int write_all(const fs::path& path, std::string_view content, mode_t mode) {
    const Descriptor file(::open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode));
    if (file.number() < 0) {
        return errno;
    }
    while (!content.empty()) {
        const ssize_t written = ::write(file.number(), content.data(), content.size());
        if (written >= 0) {
            content.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno != EINTR) {
            return errno;
        }
    }
    return 0;
}

// A device, a pipe or a link must not be replaced by a new file of the same name.
bool is_written_in_place(const std::string& path) {
    std::error_code ignored;
    const fs::file_status status = fs::symlink_status(path, ignored);
    return fs::exists(status) && !fs::is_regular_file(status);
}

std::string read_all(int descriptor, const std::string& path) {
    struct stat status{};
    if (descriptor < 0 || ::fstat(descriptor, &status) != 0) {
        throw InputError(failure(path, "read", errno));
    }
    const auto require_within_limit = [&](std::size_t size) {
        if (size > max_file_bytes) {
            throw InputError(fmt::format("{}: larger than the limit of {} MiB", path, max_file_bytes >> 20));
        }
    };
    require_within_limit(static_cast<std::size_t>(status.st_size));
    std::string content;
    content.reserve(static_cast<std::size_t>(status.st_size));
    std::vector<char> block(std::size_t{1} << 16);
    while (const ssize_t count = ::read(descriptor, block.data(), block.size())) {
        if (count > 0) {
            require_within_limit(content.size() + static_cast<std::size_t>(count));
            content.append(block.data(), static_cast<std::size_t>(count));
        } else if (errno != EINTR) {
            throw InputError(failure(path, "read", errno));
        }
    }
    return content;
}

}  // namespace

std::string read_file(const std::string& path) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    return read_all(file.number(), path);
}

std::string read_standard_input() {
    return read_all(STDIN_FILENO, standard_input_name);
}

void require_writable(const std::string& path) {
    if (path.empty()) {
        throw InputError("cannot write to a file with an empty name");
    }
    std::error_code ignored;
    if (fs::is_directory(path, ignored)) {
        throw InputError(failure(path, "write", EISDIR));
    }
    if (fs::exists(path, ignored) && ::access(path.c_str(), W_OK) != 0) {
        throw InputError(failure(path, "write", errno));
    }
    const fs::path folder = fs::path(path).parent_path() / ".";
    if (!is_written_in_place(path) && ::access(folder.c_str(), W_OK) != 0) {
        throw InputError(failure(path, "write", errno));
    }
}

void write_file(const std::string& path, std::string_view content) {
    require_writable(path);
    struct stat old{};
    const bool replaces = ::stat(path.c_str(), &old) == 0;
    const mode_t mode = replaces ? old.st_mode & 0777U : 0666U;
    int error = 0;
    if (is_written_in_place(path)) {
        error = write_all(path, content, mode);
    } else {
        const std::string temporary = fmt::format("{}.{}.tmp", path, ::getpid());
        error = write_all(temporary, content, mode);
        if (error == 0 && replaces) {
            ::chmod(temporary.c_str(), mode);  // Restores what the umask took, on file systems that have permissions.
        }
        if (error == 0 && ::rename(temporary.c_str(), path.c_str()) != 0) {
            error = errno;
        }
        if (error != 0) {
            ::unlink(temporary.c_str());
        }
    }
    if (error != 0) {
        throw EnvironmentError(failure(path, "write", error));
    }
}

}  // namespace leeway
