#pragma once

#include <memory>
#include <optional>
#include <string>

#include "leeway/dispatcher/server/etcd/election.h"
#include "leeway/dispatcher/trace/storage.h"

namespace leeway::etcd {

// A trace in etcd: the bytes of the file, in pieces whose keys end with their offsets. A piece is whole lines, or a
// part of one long line. Nobody reads a line before its last part is there, so nothing read is ever taken back.
class EtcdTraceStorage final : public trace::Storage {
public:
    // `location` is in the client's etcd. The client must outlive it.
    EtcdTraceStorage(Client& client, Location location);

    // Copies what has been added into memory, where `read` finds it. Throws as a Client does.
    void fetch();
    bool is_empty() const { return bytes_.empty(); }
    // Asks etcd, and fetches no more than that takes.
    bool has_any_piece() { return !client_.read({key_at(0)}).entries.empty(); }

    // Once the election is won, and before any `append`: fetches the rest. The election must outlive the writing.
    void begin_writing(Election& election);
    // Unless it has grown since it was fetched. Throws as a Client does.
    void remove();

    std::size_t read(std::uint64_t offset, std::span<char> into) override;
    // When it returns, a quorum has the bytes on disk. It also throws LeadLost.
    void append(std::string_view bytes) override;
    void sync() override {}
    void truncate(std::uint64_t length) override;

private:
    std::string key_at(std::uint64_t offset) const;
    Keys keys_from(std::uint64_t offset) const;

    Client& client_;
    Location location_;
    std::string bytes_;
    // These two are of the last fetch.
    std::optional<Condition> last_whole_;  // The piece that `bytes_` ends with.
    std::optional<Condition> loose_end_;   // The first piece of a line that is not whole.

    Election* election_ = nullptr;
    std::uint64_t length_ = 0;
    std::optional<Condition> last_written_;
};

// It fetches more whenever a reader comes to its end. Throws as a Client does, and InputError if there is no trace.
std::unique_ptr<trace::Storage> open_to_read(const Location& location);

}  // namespace leeway::etcd
