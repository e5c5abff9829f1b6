#pragma once

#include <memory>
#include <optional>
#include <string>

#include "leeway/dispatcher/server/etcd/election.h"
#include "leeway/dispatcher/trace/storage.h"

namespace leeway::etcd {

// A trace in etcd: the file's bytes, in pieces whose keys end with their offsets. A piece holds whole lines, or part of
// one long line. A line is not readable until its last part is stored, so nothing that was read is ever taken back.
class EtcdTraceStorage final : public trace::Storage {
public:
    // `location` must be in the client's etcd. The client must outlive this object.
    EtcdTraceStorage(Client& client, Location location);

    // Copies new pieces into memory, where `read` finds them. Throws as a Client does.
    void fetch();
    bool is_empty() const { return bytes_.empty(); }
    // Asks etcd whether the trace exists, and reads only its first piece.
    bool has_any_piece() { return !client_.read({key_at(0)}).entries.empty(); }

    // Fetches the rest of the trace. Call it after winning the election and before any `append`. The election must
    // outlive the writing.
    void begin_writing(Election& election);
    // Deletes the trace and its snapshots. Throws EnvironmentError if it has grown since the last fetch, and as a
    // Client does.
    void remove();

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    // Returns once a quorum has the bytes on disk. May also throw LeadLost.
    void append(std::string_view bytes) override;
    void sync() override {}
    void truncate(std::uint64_t length) override;

private:
    std::string key_at(std::uint64_t offset) const;
    Keys keys_from(std::uint64_t offset) const;

    Client& client_;
    Location location_;
    std::string bytes_;
    // Results of the last fetch.
    std::optional<Condition> last_whole_;    // The piece that `bytes_` ends with.
    std::optional<Condition> partial_line_;  // The first piece of an unfinished line.

    Election* election_ = nullptr;
    std::uint64_t length_ = 0;
    std::optional<Condition> last_written_;
};

// Opens a trace that fetches more whenever a reader reaches its end. Throws as a Client does, and InputError if there
// is no trace.
std::unique_ptr<trace::Storage> open_to_read(const Location& location);

}  // namespace leeway::etcd
