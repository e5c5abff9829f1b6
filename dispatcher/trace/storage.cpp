#include "leeway/dispatcher/trace/storage.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <stdexcept>
#include <system_error>

#include "leeway/dispatcher/trace/lines.h"
#include "leeway/support/descriptor.h"
#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"
#include "leeway/support/text.h"

namespace leeway::trace {
namespace {

// Syncs the directory entry. Otherwise a power cut could lose a new file's name, and with it the synced data.
void sync_folder_of(const std::string& path) {
    const std::filesystem::path folder = std::filesystem::path(path).parent_path() / ".";
    const Descriptor descriptor(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (descriptor.number() >= 0) {
        ::fsync(descriptor.number());
    }
}

class File final : public Storage {
public:
    File(const std::string& path, int flags, mode_t mode = 0666)
        : Storage(path), file_(::open(path.c_str(), flags | O_CLOEXEC, mode)) {
        if (file_.number() < 0 && (errno == ENOSPC || errno == EDQUOT)) {
            fail("create");
        }
        if (file_.number() < 0) {
            throw InputError(failure(flags == O_RDONLY ? "read" : "write"));
        }
    }

    std::size_t read(std::uint64_t offset, std::span<char> into) override {
        ssize_t count = 0;
        do {
            count = ::pread(file_.number(), into.data(), into.size(), static_cast<off_t>(offset));
        } while (count < 0 && errno == EINTR);
        if (count < 0) {
            fail("read");
        }
        return static_cast<std::size_t>(count);
    }

    void append(std::string_view bytes) override {
        while (!bytes.empty()) {
            if (const ssize_t written = ::write(file_.number(), bytes.data(), bytes.size()); written >= 0) {
                bytes.remove_prefix(static_cast<std::size_t>(written));
            } else if (errno != EINTR) {
                fail("write");
            }
        }
    }

    // A device or a pipe has nothing to sync.
    void sync() override {
        if (::fdatasync(file_.number()) != 0 && errno != EINVAL) {
            fail("sync");
        }
        const struct stat now = status();
        is_gone_ = S_ISREG(now.st_mode) && now.st_nlink == 0;
        // The file that now has this name would fall behind, and a resume from it would repeat actions.
        if (is_gone_ && ::access(name().c_str(), F_OK) == 0) {
            throw EnvironmentError(name() + ": has been replaced by another file");
        }
    }

    bool is_gone() const override { return is_gone_; }

    void truncate(std::uint64_t length) override {
        if (::ftruncate(file_.number(), static_cast<off_t>(length)) != 0 && errno != EINVAL) {
            fail("truncate");
        }
    }

    // The draft is locked before it gets the trace's name, so no other process can take the run over in between.
    void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) override {
        const std::string draft_path = real_path_ + ".part.new";
        ::unlink(draft_path.c_str());
        try {
            File draft(draft_path, O_RDWR | O_APPEND | O_CREAT | O_EXCL, status().st_mode & 0666U);
            draft.lock();
            draft.append(header);
            draft.sync();
            set_aside(part_path(real_path_, part - 1));
            std::filesystem::rename(draft_path, real_path_);
            file_.reset(draft.file_.release());
        } catch (const std::runtime_error& error) {
            ::unlink(draft_path.c_str());
            throw EnvironmentError(error.what());
        }
        sync_folder_of(real_path_);
        is_gone_ = false;
        snapshots()->remove_all();
        for (std::size_t old = part - 1 - std::min(kept_parts, part - 1); old > 0; --old) {
            if (::unlink(part_path(real_path_, old).c_str()) != 0) {
                break;
            }
        }
    }

    bool can_have_parts() const override { return !real_path_.empty(); }

    std::unique_ptr<Storage> open_part(std::size_t part) override {
        const std::string path = part_path(real_path_, part);
        return can_have_parts() && ::access(path.c_str(), F_OK) == 0 ? open_to_read(path) : nullptr;
    }

    // A path such as /dev/stdout only leads to the real file, beside which its snapshots and parts lie.
    const std::string& find_real_path() {
        std::error_code error;
        real_path_ = is_regular() ? std::filesystem::canonical(name(), error).string() : "";
        return real_path_;
    }

    // The lock is released when the process ends, however it ends.
    void lock() const {
        const bool is_locked = !is_regular() || ::flock(file_.number(), LOCK_EX | LOCK_NB) == 0;
        // A writer that has just begun a new part has left this file, and its lock.
        if (struct stat named{};
            is_locked && (::stat(name().c_str(), &named) != 0 || named.st_ino == status().st_ino)) {
            return;
        }
        throw EnvironmentError(is_locked || errno == EWOULDBLOCK ? name() + ": another process is writing this trace"
                                                                 : failure("lock"));
    }

    bool is_regular() const { return S_ISREG(status().st_mode); }
    bool has_content() const { return is_regular() && status().st_size > 0; }

private:
    // Gives the content a second name. Some file systems have no hard links, and a trace that was deleted has no
    // content.
    void set_aside(const std::string& path) const {
        ::unlink(path.c_str());
        if (::link(real_path_.c_str(), path.c_str()) != 0 && errno != ENOENT) {
            std::filesystem::copy_file(real_path_, path);
        }
    }

    struct stat status() const {
        struct stat found{};
        ::fstat(file_.number(), &found);
        return found;
    }

    std::string failure(std::string_view verb) const {
        return fmt::format("{}: cannot {}: {}", name(), verb, std::generic_category().message(errno));
    }

    [[noreturn]] void fail(std::string_view verb) const { throw EnvironmentError(failure(verb)); }

    Descriptor file_;
    std::string real_path_;  // Empty unless it is a regular file.
    bool is_gone_ = false;
};

// A snapshot is not synced, since that would hold up the trace's own syncs. It is renamed into place, so a crash of the
// process leaves none that is partly written. One that a power cut has damaged is found out by its checksums.
class SnapshotFiles final : public SnapshotStore {
public:
    explicit SnapshotFiles(std::string trace) : trace_(std::move(trace)) {}

    std::string name(std::size_t slot) const override { return snapshot_path(trace_, slot); }

    std::optional<std::string> read(std::size_t slot, std::size_t max_bytes) override {
        std::error_code error;
        const std::uintmax_t size = std::filesystem::file_size(name(slot), error);
        if (error == std::errc::no_such_file_or_directory || error == std::errc::filename_too_long) {
            return std::nullopt;
        }
        if (error || ::access(name(slot).c_str(), R_OK) != 0) {
            throw EnvironmentError("it cannot be read: " +
                                   (error ? error.message() : std::generic_category().message(errno)));
        }
        File file(name(slot), O_RDONLY);
        std::string bytes(std::min<std::uintmax_t>(size, max_bytes), '\0');
        std::size_t length = 0;
        while (const std::size_t count = file.read(length, std::span(bytes).subspan(length))) {
            length += count;
        }
        bytes.resize(length);
        return bytes;
    }

    void write(std::size_t slot, std::string bytes) override {
        const std::string draft = draft_name();
        try {
            // Whoever may not read the trace may not read its snapshots.
            struct stat trace{};
            const mode_t mode = ::stat(trace_.c_str(), &trace) == 0 ? trace.st_mode & 0666U : 0600U;
            ::unlink(draft.c_str());
            File(draft, O_WRONLY | O_CREAT | O_EXCL, mode).append(bytes);
            // On ext4, a rename that replaces a file would first write out the new one.
            ::unlink(name(slot).c_str());
            std::filesystem::rename(draft, name(slot));
        } catch (const std::runtime_error& error) {
            ::unlink(draft.c_str());
            throw EnvironmentError(error.what());
        }
    }

    void remove_all() override {
        ::unlink(draft_name().c_str());
        for (std::size_t slot = 0; slot < slot_count; ++slot) {
            ::unlink(name(slot).c_str());
        }
    }

private:
    std::string draft_name() const { return trace_ + ".snapshot.new"; }

    std::string trace_;
};

enum class OldSnapshots : std::uint8_t { kept, removed };

std::unique_ptr<Storage> with_snapshots(std::unique_ptr<File> file, OldSnapshots old) {
    if (const std::string path = file->find_real_path(); !path.empty()) {
        auto snapshots = std::make_unique<SnapshotFiles>(path);
        if (old == OldSnapshots::removed) {
            snapshots->remove_all();
        }
        file->set_snapshots(std::move(snapshots));
    }
    return file;
}

bool is_regular_file(const std::string& path) {
    std::error_code ignored;
    return std::filesystem::is_regular_file(path, ignored);
}

std::string first_bytes(Storage& storage) {
    std::string bytes(1024, '\0');
    bytes.resize(storage.read(0, bytes));
    return bytes;
}

bool is_utf16(Storage& storage) {
    const std::string bytes = first_bytes(storage);
    return bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF") ||
           (bytes.size() > 1 && (bytes[0] == 0) != (bytes[1] == 0));
}

// Returns the printable ASCII at the start of the file, which is the same in any encoding. The file may be binary.
std::string first_text(const std::string& path) {
    if (!is_regular_file(path) || ::access(path.c_str(), R_OK) != 0) {
        return "";
    }
    File file(path, O_RDONLY);
    std::string text = first_bytes(file);
    std::erase_if(text, [](char c) { return c <= ' ' || c > '~'; });
    return text;
}

}  // namespace

void Storage::begin_part(std::string_view /*header*/, std::size_t /*part*/, std::size_t /*kept_parts*/) {
    throw EnvironmentError(name() + ": cannot hold a trace in parts");
}

void MemoryStorage::begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) {
    parts[part - 1] = std::exchange(bytes, std::string(header));
    std::erase_if(parts, [&](const auto& entry) { return entry.first + kept_parts < part; });
    if (snapshots() != nullptr) {
        snapshots()->remove_all();
    }
}

std::unique_ptr<Storage> MemoryStorage::open_part(std::size_t part) {
    return parts.contains(part) ? std::make_unique<MemoryStorage>(part_path(name(), part), parts.at(part)) : nullptr;
}

std::size_t MemoryStorage::read(std::uint64_t offset, std::span<char> into) {
    return bytes.copy(into.data(), into.size(), std::min<std::uint64_t>(offset, bytes.size()));
}

std::unique_ptr<Storage> create_live_trace(const std::string& path) {
    auto file = std::make_unique<File>(path, O_WRONLY | O_APPEND | O_CREAT);
    file->lock();
    if (file->has_content()) {
        throw InputError(path + ": exists already, and a run overwrites nothing");
    }
    sync_folder_of(path);
    return with_snapshots(std::move(file), OldSnapshots::removed);
}

std::unique_ptr<Storage> create_simulation_trace(const std::string& path) {
    auto file = std::make_unique<File>(path, O_WRONLY | O_APPEND | O_CREAT);
    file->lock();
    if (is_live_trace(path)) {
        throw InputError(path + ": is the trace of a live run, and is never overwritten");
    }
    file->truncate(0);
    return with_snapshots(std::move(file), OldSnapshots::removed);
}

std::unique_ptr<Storage> open_to_resume(const std::string& path) {
    auto file = std::make_unique<File>(path, O_RDWR | O_APPEND);
    if (!file->is_regular()) {
        throw InputError(path + ": is no regular file, so a run cannot go on in it");
    }
    file->lock();
    if (is_utf16(*file)) {
        throw InputError(path + ": has been saved as UTF-16; a run can go on in it only once it is UTF-8 again");
    }
    return with_snapshots(std::move(file), OldSnapshots::kept);
}

std::unique_ptr<Storage> open_to_read(const std::string& path) {
    if (is_regular_file(path)) {
        if (auto file = std::make_unique<File>(path, O_RDONLY); !is_utf16(*file)) {
            return with_snapshots(std::move(file), OldSnapshots::kept);
        }
    }
    return std::make_unique<MemoryStorage>(path, SourceText::read(path).text());
}

std::string part_path(const std::string& trace, std::size_t part) {
    return fmt::format("{}.part{}", trace, part);
}

std::vector<std::string> find_part_files(const std::string& trace) {
    const std::filesystem::path path = trace;
    const std::string prefix = path.filename().string() + ".part";
    std::vector<std::string> found;
    std::error_code ignored;
    for (const auto& entry : std::filesystem::directory_iterator(path.parent_path() / ".", ignored)) {
        const std::string name = entry.path().filename();
        if (name.starts_with(prefix) && parse_as<std::size_t>(name.substr(prefix.size()))) {
            found.push_back(path.parent_path() / name);
        }
    }
    return found;
}

std::string snapshot_path(const std::string& trace, std::size_t slot) {
    return fmt::format("{}.snapshot{}", trace, slot + 1);
}

bool begins_as_trace(std::string_view text) {
    return text.substr(std::min(text.find_first_not_of(" \t\n"), text.size())).starts_with(header_opening);
}

bool is_trace(const std::string& path) {
    return begins_as_trace(first_text(path));
}

bool is_live_trace(const std::string& path) {
    const std::string text = first_text(path);
    return begins_as_trace(text) && text.find(R"(,"mode":"simulation",)") == std::string::npos;
}

}  // namespace leeway::trace
