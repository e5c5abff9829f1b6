#pragma once

#include <memory>
#include <optional>
#include <string>

#include "leeway/dispatcher/server/etcd/election.h"
#include "leeway/dispatcher/trace/storage.h"

namespace leeway::etcd {

// A trace in etcd: the file's bytes, in pieces whose keys end with their offsets. A piece holds whole lines, or part of
// one long line. A line is not readable until its last part is stored, so nothing that was read is ever taken back.
//
// Each part of an open run's trace has keys of its own, and one more key names the present part. A new part's header is
// a draft that nobody reads, until one transaction changes that key.
class EtcdTraceStorage final : public trace::Storage {
public:
    // `location` must be in the client's etcd. The client must outlive this object.
    EtcdTraceStorage(Client& client, Location location);

    // Copies new pieces into memory, where `read` finds them. If a later part has begun, that takes the place of all
    // that was fetched before. Throws as a Client does.
    void fetch();
    // Works like `fetch`, but stays in the same part.
    void fetch_within_part();
    std::size_t part() const { return part_; }
    bool is_empty() const { return bytes_.empty(); }
    // Asks etcd whether the trace exists, and reads only its first piece.
    bool has_any_piece() { return !client_.read({key_at(part_, 0)}).entries.empty(); }

    // Fetches the rest of the trace. Call it after winning the election and before any `append`. The election must
    // outlive the writing.
    void begin_writing(Election& election);
    // Deletes all parts and snapshots. Throws EnvironmentError if it has grown since the last fetch, and as a
    // Client does.
    void remove();

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    // Returns once a quorum has the bytes on disk. May also throw LeadLost.
    void append(std::string_view bytes) override;
    void sync() override {}
    void truncate(std::uint64_t length) override;
    // May also throw LeadLost, and then either part may be the present one.
    void begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) override;
    bool can_have_parts() const override { return true; }
    std::unique_ptr<Storage> open_part(std::size_t part) override;

private:
    // Where the next piece goes.
    struct End {
        std::uint64_t length = 0;
        std::optional<Condition> last_piece;
    };

    std::string prefix_of(std::size_t part) const;
    std::string key_at(std::size_t part, std::uint64_t offset) const;
    Keys keys_from(std::size_t part, std::uint64_t offset) const;
    bool move_to_present_part();
    void move_to(std::size_t part, Revision revision);
    Election& election() const;
    void write_pieces(std::size_t part, std::string_view bytes, End& end) const;

    Client& client_;
    Location location_;
    std::size_t part_ = 1;
    Condition is_same_part_;  // On the key that names the present part. The first part has no such key.
    std::string bytes_;
    // Results of the last fetch.
    std::optional<Condition> last_whole_;    // The piece that `bytes_` ends with.
    std::optional<Condition> partial_line_;  // The first piece of an unfinished line.

    Election* election_ = nullptr;
    End written_;
};

// Opens a trace that fetches more whenever a reader reaches its end. Like an open file, it stays in the part that is
// the present one now. Throws as a Client does, and InputError if there is no trace.
std::unique_ptr<trace::Storage> open_to_read(const Location& location);

}  // namespace leeway::etcd
