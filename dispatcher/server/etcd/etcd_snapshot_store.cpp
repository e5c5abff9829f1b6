#include "leeway/dispatcher/server/etcd/etcd_snapshot_store.h"

#include <fmt/core.h>

#include <array>
#include <chrono>
#include <span>
#include <stop_token>

#include "leeway/support/errors.h"

namespace leeway::etcd {
namespace {

// Small enough that a record of the trace never waits long behind one piece.
constexpr std::size_t snapshot_piece_bytes = std::size_t{128} << 10U;

std::string piece_key(const Location& location, std::size_t slot, std::size_t piece) {
    return location.key(fmt::format("snapshot/{}/{:08}", slot + 1, piece));
}

// Writes the first piece last, so that a snapshot does not exist until it is whole.
void write_pieces(Client& client, std::size_t slot, std::string_view bytes, std::span<const Condition> conditions,
                  const std::stop_token& stop) {
    const Location& location = client.location();
    client.change(conditions, {{piece_key(location, slot, 0), piece_key(location, slot + 1, 0)}});
    for (std::size_t piece = ((bytes.size() - 1) / snapshot_piece_bytes) + 1; piece-- > 0 && !stop.stop_requested();) {
        client.change(conditions, {{piece_key(location, slot, piece)},
                                   std::string(bytes.substr(piece * snapshot_piece_bytes, snapshot_piece_bytes))});
    }
}

}  // namespace

std::string EtcdSnapshotStore::name(std::size_t slot) const {
    return fmt::format("{} (snapshot {})", location_.url(), slot + 1);
}

Keys EtcdSnapshotStore::all_keys(const Location& location) {
    return {location.key("snapshot/"), location.key("snapshot/:")};  // ':' sorts right after the digits.
}

// Reads all pieces at one revision, since the leader may be replacing them.
std::optional<std::string> EtcdSnapshotStore::read(std::size_t slot, std::size_t max_bytes) {
    std::optional<std::string> bytes;
    Revision revision = 0;
    for (std::size_t piece = 0; !bytes || bytes->size() < max_bytes; ++piece) {
        const Answer answer = client_.read({piece_key(location_, slot, piece)}, revision);
        if (answer.entries.empty()) {
            break;
        }
        revision = revision != 0 ? revision : answer.revision;
        (bytes ? *bytes : bytes.emplace()) += answer.entries.front().value;
    }
    return bytes;
}

bool EtcdSnapshotStore::is_busy() {
    if (std::optional<std::string> fault = worker_.take_result()) {
        is_writing_ = false;
        fault_ = std::move(*fault);
    }
    return is_writing_;
}

void EtcdSnapshotStore::write(std::size_t slot, std::string bytes) {
    if (is_busy() || !trace_exists_) {
        return;
    }
    Location location = client_.location();
    location.name = location_.name;
    is_writing_ = true;
    const std::array conditions{*trace_exists_, is_same_part_};
    worker_.begin([location, slot, bytes = std::move(bytes), conditions](const std::stop_token& stop) {
        try {
            Client client(location, std::chrono::seconds(2));
            write_pieces(client, slot, bytes, conditions, stop);
            return std::string();
        } catch (const std::exception& error) {
            return std::string(error.what());
        }
    });
    if (!fault_.empty()) {
        throw EnvironmentError(std::exchange(fault_, {}));
    }
}

}  // namespace leeway::etcd
