#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace leeway::trace {

// The place that holds a trace's bytes, such as a file or a test's fake. Faults throw EnvironmentError.
class Storage {
public:
    explicit Storage(std::string name) : name_(std::move(name)) {}
    Storage(const Storage&) = delete;
    Storage& operator=(const Storage&) = delete;
    virtual ~Storage() = default;

    const std::string& name() const { return name_; }

    // Returns the number of bytes read, which is 0 only at the end.
    virtual std::size_t read(std::uint64_t offset, std::span<char> into) = 0;
    // Appends the bytes. A fault may leave any prefix of them written.
    virtual void append(std::string_view bytes) = 0;
    // Returns once all that was written would outlast a power cut.
    virtual void sync() = 0;
    virtual void truncate(std::uint64_t length) = 0;
    // Returns whether the last sync found that the file has been deleted.
    virtual bool is_gone() const { return false; }

private:
    std::string name_;
};

class MemoryStorage : public Storage {
public:
    explicit MemoryStorage(std::string name, std::string content = "")
        : Storage(std::move(name)), bytes(std::move(content)) {}

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view more) override { bytes += more; }
    void sync() override {}
    void truncate(std::uint64_t length) override { bytes.resize(length); }

    std::string bytes;
};

// The next four functions throw InputError for an unusable path. Storage that writes holds a lock while it exists.

// Refuses a file that has anything in it.
std::unique_ptr<Storage> create_live_trace(const std::string& path);
// Replaces any file but the trace of a live run.
std::unique_ptr<Storage> create_simulation_trace(const std::string& path);
std::unique_ptr<Storage> open_to_resume(const std::string& path);
// Also takes a pipe, or a copy that an editor has saved as UTF-16.
std::unique_ptr<Storage> open_to_read(const std::string& path);

bool begins_as_trace(std::string_view text);
// `is_trace` and `is_live_trace` look only at the start of a regular file.
bool is_trace(const std::string& path);
bool is_live_trace(const std::string& path);

}  // namespace leeway::trace
