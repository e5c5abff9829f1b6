#include "leeway/dispatcher/server/etcd/etcd_trace_storage.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "leeway/dispatcher/server/etcd/etcd_snapshot_store.h"
#include "leeway/support/text.h"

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
        set_snapshots(std::make_unique<EtcdSnapshotStore>(client_, location, never_written_, unused_));
        trace_.fetch();
        if (trace_.is_empty()) {
            throw InputError(name() + ": there is no such trace");
        }
    }

    std::size_t read(std::uint64_t offset, std::span<char> into) override {
        if (const std::size_t count = trace_.read(offset, into); count > 0 || into.empty()) {
            return count;
        }
        trace_.fetch_within_part();
        return trace_.read(offset, into);
    }
    void append(std::string_view bytes) override { trace_.append(bytes); }
    void sync() override {}
    void truncate(std::uint64_t length) override { trace_.truncate(length); }
    std::unique_ptr<Storage> open_part(std::size_t part) override { return trace_.open_part(part); }

private:
    Client client_;
    EtcdTraceStorage trace_;
    std::optional<Condition> never_written_;
    Condition unused_;
};

}  // namespace

EtcdTraceStorage::EtcdTraceStorage(Client& client, Location location)
    : Storage(location.url()),
      client_(client),
      location_(std::move(location)),
      is_same_part_{{location_.key("present_part")}} {
    set_snapshots(std::make_unique<EtcdSnapshotStore>(client_, location_, written_.last_piece, is_same_part_));
}

std::string EtcdTraceStorage::prefix_of(std::size_t part) const {
    return location_.key(part == 1 ? "trace/" : fmt::format("part/{:012}/", part));
}

std::string EtcdTraceStorage::key_at(std::size_t part, std::uint64_t offset) const {
    return fmt::format("{}{:016}", prefix_of(part), offset);
}

Keys EtcdTraceStorage::keys_from(std::size_t part, std::uint64_t offset) const {
    return {key_at(part, offset), prefix_of(part) + ':'};  // ':' sorts right after the digits.
}

// The part is asked for after the pieces, since it may have ended, and been deleted, while they were read.
void EtcdTraceStorage::fetch() {
    if (is_empty()) {
        move_to_present_part();
    }
    do {
        fetch_within_part();
    } while (move_to_present_part());
}

// Returns whether it has moved. It never goes back, so that a trace that has been removed is not taken for a new one.
bool EtcdTraceStorage::move_to_present_part() {
    const Answer answer = client_.read(is_same_part_.keys);
    if (answer.entries.empty()) {
        return false;
    }
    const Entry& entry = answer.entries.front();
    const std::optional<std::size_t> present = parse_as<std::size_t>(entry.value);
    if (!present) {
        throw EnvironmentError(fmt::format("{}: has been changed by something else, at the key {}", name(), entry.key));
    }
    if (*present <= part_) {
        return false;
    }
    move_to(*present, entry.revision);
    return true;
}

void EtcdTraceStorage::move_to(std::size_t part, Revision revision) {
    part_ = part;
    is_same_part_.revision = revision;
    bytes_.clear();
    bytes_.shrink_to_fit();
    last_whole_.reset();
    partial_line_.reset();
}

// Reads all pieces at one revision, since the next leader replaces the parts of a line that was never finished.
void EtcdTraceStorage::fetch_within_part() {
    std::string line;
    partial_line_.reset();
    for (Revision revision = 0;;) {
        const std::uint64_t first = bytes_.size() + line.size();
        Answer answer = client_.read({key_at(part_, first), key_at(part_, first + bytes_per_fetch)}, revision);
        revision = revision != 0 ? revision : answer.revision;
        for (Entry& piece : answer.entries) {
            if (piece.key != key_at(part_, bytes_.size() + line.size())) {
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
        election.write({*partial_line_}, {keys_from(part_, bytes_.size())});
    }
    election_ = &election;
    written_ = {bytes_.size(), last_whole_};
}

Election& EtcdTraceStorage::election() const {
    if (election_ == nullptr) {
        throw std::logic_error(name() + ": is only being read");
    }
    return *election_;
}

void EtcdTraceStorage::append(std::string_view bytes) {
    write_pieces(part_, bytes, written_);
}

// Each put requires the previous piece to be unchanged, so nothing is written to a trace that has been removed.
void EtcdTraceStorage::write_pieces(std::size_t part, std::string_view bytes, End& end) const {
    for (bool is_within_line = false; !bytes.empty();) {
        const std::string_view piece = first_piece(bytes, is_within_line);
        const Keys key{key_at(part, end.length)};
        std::vector<Condition> conditions{{key}};
        if (end.last_piece) {
            conditions.push_back(*end.last_piece);
        }
        end.last_piece = {key, election().write(std::move(conditions), {key, std::string(piece)})};
        end.length += piece.size();
        is_within_line = !piece.ends_with('\n');
        bytes.remove_prefix(piece.size());
    }
}

void EtcdTraceStorage::truncate(std::uint64_t length) {
    if (length != written_.length) {
        throw EnvironmentError(name() + ": has a damaged last record");
    }
}

void EtcdTraceStorage::begin_part(std::string_view header, std::size_t part, std::size_t kept_parts) {
    // An earlier leader may have left a draft. The condition keeps a late copy of this request from deleting the new
    // one.
    if (const Answer draft = client_.read({key_at(part, 0)}); !draft.entries.empty()) {
        election().write({{{key_at(part, 0)}, draft.entries.front().revision}}, {keys_from(part, 0)});
    }
    End end{0, written_.last_piece};
    write_pieces(part, header, end);

    Change change{is_same_part_.keys, std::to_string(part)};
    change.deletions.push_back(EtcdSnapshotStore::all_keys(location_));
    if (const std::size_t first_kept = part - std::min(kept_parts, part - 1); first_kept > 1) {
        change.deletions.push_back(keys_from(1, 0));
        change.deletions.push_back({location_.key("part/"), prefix_of(first_kept)});
    }
    move_to(part, election().write({is_same_part_, end.last_piece.value()}, change));
    written_ = std::move(end);
}

// The whole part is read at once, since the leader may delete it at any time.
std::unique_ptr<trace::Storage> EtcdTraceStorage::open_part(std::size_t part) {
    if (part == 0 || part >= part_) {
        return nullptr;
    }
    EtcdTraceStorage earlier(client_, location_);
    earlier.part_ = part;
    earlier.fetch_within_part();
    if (earlier.is_empty()) {
        return nullptr;
    }
    return std::make_unique<trace::MemoryStorage>(fmt::format("{} (part {})", name(), part), std::move(earlier.bytes_));
}

void EtcdTraceStorage::remove() {
    const std::array conditions{last_whole_.value(), Condition{keys_from(part_, bytes_.size())}, is_same_part_};
    const Change change{.keys = keys_from(1, 0),
                        .deletions = {is_same_part_.keys, {location_.key("part/"), location_.key("part/:")}}};
    const Answer answer = client_.change(conditions, change, std::array{key_at(1, 0), is_same_part_.keys.first});
    if (!answer.has_changed && !answer.entries.empty()) {
        throw EnvironmentError(name() + ": is still being written");
    }
    snapshots()->remove_all();
}

std::unique_ptr<trace::Storage> open_to_read(const Location& location) {
    return std::make_unique<FollowedTrace>(location);
}

}  // namespace leeway::etcd
