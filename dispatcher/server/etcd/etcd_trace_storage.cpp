#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "leeway/dispatcher/server/etcd/etcd_snapshot_store.h"

namespace leeway::etcd {
namespace {

// A third of etcd's default limit on a request.
constexpr std::size_t max_piece_bytes = std::size_t{512} << 10U;
// A member sends nothing until its whole answer is ready. At this size that is soon enough, even with small pieces.
constexpr std::uint64_t bytes_per_fetch = std::uint64_t{1} << 20U;

std::string_view first_piece(std::string_view bytes, bool is_within_line) {
    const std::string_view most = bytes.substr(0, max_piece_bytes);
    const std::size_t end = is_within_line ? most.find('\n') : most.rfind('\n');
    return end == std::string_view::npos ? most : most.substr(0, end + 1);
}

class FollowedTrace final : public trace::Storage {
public:
    explicit FollowedTrace(const Location& location)
        : Storage(location.url()), client_(location, std::chrono::seconds(5)), trace_(client_, location) {
        set_snapshots(std::make_unique<EtcdSnapshotStore>(client_, location, never_written_));
        trace_.fetch();
        if (trace_.is_empty()) {
            throw InputError(name() + ": there is no such trace");
        }
    }

    std::size_t read(std::uint64_t offset, std::span<char> into) override {
        if (const std::size_t count = trace_.read(offset, into); count > 0 || into.empty()) {
            return count;
        }
        trace_.fetch();
        return trace_.read(offset, into);
    }
    void append(std::string_view bytes) override { trace_.append(bytes); }
    void sync() override {}
    void truncate(std::uint64_t length) override { trace_.truncate(length); }

private:
    Client client_;
    EtcdTraceStorage trace_;
    std::optional<Condition> never_written_;
};

}  // namespace

EtcdTraceStorage::EtcdTraceStorage(Client& client, Location location)
    : Storage(location.url()), client_(client), location_(std::move(location)) {
    set_snapshots(std::make_unique<EtcdSnapshotStore>(client_, location_, last_written_));
}

std::string EtcdTraceStorage::key_at(std::uint64_t offset) const {
    return location_.key(fmt::format("trace/{:016}", offset));
}

Keys EtcdTraceStorage::keys_from(std::uint64_t offset) const {
    return {key_at(offset), location_.key("trace/:")};  // ':' sorts right after the digits.
}

// Reads all pieces at one revision, since the next leader replaces the parts of a line that was never finished.
void EtcdTraceStorage::fetch() {
    std::string line;
    partial_line_.reset();
    for (Revision revision = 0;;) {
        const std::uint64_t first = bytes_.size() + line.size();
        Answer answer = client_.read({key_at(first), key_at(first + bytes_per_fetch)}, revision);
        revision = revision != 0 ? revision : answer.revision;
        for (Entry& piece : answer.entries) {
            if (piece.key != key_at(bytes_.size() + line.size())) {
                throw EnvironmentError(
                    fmt::format("{}: has been changed by something else, before the key {}", name(), piece.key));
            }
            line += piece.value;
            if (line.ends_with('\n')) {
                bytes_ += std::exchange(line, {});
                last_whole_ = {{std::move(piece.key)}, piece.revision};
                partial_line_.reset();
            } else if (!partial_line_) {
                partial_line_ = {{std::move(piece.key)}, piece.revision};
            }
        }
        if (bytes_.size() + line.size() < first + bytes_per_fetch) {
            return;
        }
    }
}

std::size_t EtcdTraceStorage::read(std::uint64_t offset, std::span<char> into) {
    return bytes_.copy(into.data(), into.size(), std::min<std::uint64_t>(offset, bytes_.size()));
}

void EtcdTraceStorage::begin_writing(Election& election) {
    fetch();
    if (partial_line_) {
        election.write({*partial_line_}, {keys_from(bytes_.size())});
    }
    election_ = &election;
    length_ = bytes_.size();
    last_written_ = last_whole_;
}

// Each put requires the previous piece to be unchanged, so nothing is written to a trace that has been removed.
void EtcdTraceStorage::append(std::string_view bytes) {
    if (election_ == nullptr) {
        throw std::logic_error(name() + ": is only being read");
    }
    for (bool is_within_line = false; !bytes.empty();) {
        const std::string_view piece = first_piece(bytes, is_within_line);
        const Keys key{key_at(length_)};
        std::vector<Condition> conditions{{key}};
        if (last_written_) {
            conditions.push_back(*last_written_);
        }
        last_written_ = {key, election_->write(std::move(conditions), {key, std::string(piece)})};
        length_ += piece.size();
        is_within_line = !piece.ends_with('\n');
        bytes.remove_prefix(piece.size());
    }
}

void EtcdTraceStorage::truncate(std::uint64_t length) {
    if (length != length_) {
        throw EnvironmentError(name() + ": has a damaged last record");
    }
}

void EtcdTraceStorage::remove() {
    const std::array conditions{last_whole_.value(), Condition{keys_from(bytes_.size())}};
    const Answer answer = client_.change(conditions, {keys_from(0)}, std::array{key_at(0)});
    if (!answer.has_changed && !answer.entries.empty()) {
        throw EnvironmentError(name() + ": is still being written");
    }
    client_.change({}, {EtcdSnapshotStore::all_keys(location_)});
}

std::unique_ptr<trace::Storage> open_to_read(const Location& location) {
    return std::make_unique<FollowedTrace>(location);
}

}  // namespace leeway::etcd
