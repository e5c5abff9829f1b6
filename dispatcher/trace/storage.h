#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace leeway::trace {

// The place that holds a trace's snapshots, in a few slots. Faults throw EnvironmentError.
class SnapshotStore {
public:
    static constexpr std::size_t slot_count = 3;

    SnapshotStore() = default;
    SnapshotStore(const SnapshotStore&) = delete;
    SnapshotStore& operator=(const SnapshotStore&) = delete;
    virtual ~SnapshotStore() = default;

    virtual std::string name(std::size_t slot) const = 0;
    // Returns the slot's bytes, or at least the first `max_bytes` of them; nothing if the slot is empty.
    virtual std::optional<std::string> read(std::size_t slot, std::size_t max_bytes) = 0;
    // Replaces the slot's bytes. They need not outlast a power cut, since the trace has all that they tell. A store
    // that writes in the background throws for a fault of the write before.
    virtual void write(std::size_t slot, std::string bytes) = 0;
    // Returns whether a write is still under way, so that another would be dropped.
    virtual bool is_busy() { return false; }
    virtual void remove_all() = 0;
};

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
    // Sets the bytes so far aside as the part before `part`, and goes on with `header` as the only content, synced. A
    // crash leaves either the old content or the new. Of the earlier parts the last `kept_parts` stay, and no snapshot.
    virtual void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts);
    // Returns false if `begin_part` would fail, as for a pipe.
    virtual bool can_have_parts() const { return false; }
    // Opens an earlier part for reading. Returns null if it is no longer kept.
    virtual std::unique_ptr<Storage> open_part(std::size_t /*part*/) { return nullptr; }
    // Returns whether the last sync found that the file has been deleted.
    virtual bool is_gone() const { return false; }

    // Returns null if the trace can have no snapshots, as in a pipe.
    SnapshotStore* snapshots() const { return snapshots_.get(); }
    void set_snapshots(std::unique_ptr<SnapshotStore> store) { snapshots_ = std::move(store); }

private:
    std::string name_;
    std::unique_ptr<SnapshotStore> snapshots_;
};

class MemoryStorage : public Storage {
public:
    explicit MemoryStorage(std::string name, std::string content = "")
        : Storage(std::move(name)), bytes(std::move(content)) {}

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    void append(std::string_view more) override { bytes += more; }
    void sync() override {}
    void truncate(std::uint64_t length) override { bytes.resize(length); }
    void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) override;
    bool can_have_parts() const override { return true; }
    std::unique_ptr<Storage> open_part(std::size_t part) override;

    std::string bytes;
    std::map<std::size_t, std::string> parts;
};

// The next four functions throw InputError for an unusable path. Storage that writes holds a lock while it exists.
// The snapshots of a regular file are beside it, as FILE.snapshot1 and so on. A new trace deletes those of an old one.

// Refuses a file that has anything in it.
std::unique_ptr<Storage> create_live_trace(const std::string& path);
// Replaces any file but the trace of a live run.
std::unique_ptr<Storage> create_simulation_trace(const std::string& path);
std::unique_ptr<Storage> open_to_resume(const std::string& path);
// Also takes a pipe, or a copy that an editor has saved as UTF-16.
std::unique_ptr<Storage> open_to_read(const std::string& path);

// Returns where an earlier part of an open run's trace is kept: FILE.part1 and so on.
std::string part_path(const std::string& trace, std::size_t part);
// Returns the files beside the trace that are named as its parts.
std::vector<std::string> find_part_files(const std::string& trace);
std::string snapshot_path(const std::string& trace, std::size_t slot);
bool begins_as_trace(std::string_view text);
// `is_trace` and `is_live_trace` look only at the start of a regular file.
bool is_trace(const std::string& path);
bool is_live_trace(const std::string& path);

}  // namespace leeway::trace
