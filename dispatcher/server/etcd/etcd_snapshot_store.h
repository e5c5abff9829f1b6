#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>

#include "leeway/dispatcher/server/etcd/client.h"
#include "leeway/dispatcher/trace/storage.h"
#include "leeway/support/background_worker.h"

namespace leeway::etcd {

// A trace's snapshots in etcd, each in pieces. They are written in the background, over a connection of their own, so
// that no release waits for them. They need no fencing: a snapshot is used only if the trace has what it covers.
class EtcdSnapshotStore final : public trace::SnapshotStore {
public:
    // `location` must be in the client's etcd. The client must outlive this object, as must the conditions. A piece is
    // written only while both hold, so that nothing is left behind a trace that is removed, or a part that has ended.
    EtcdSnapshotStore(Client& client, Location location, const std::optional<Condition>& trace_exists,
                      const Condition& is_same_part)
        : client_(client), location_(std::move(location)), trace_exists_(trace_exists), is_same_part_(is_same_part) {}

    std::string name(std::size_t slot) const override;
    std::optional<std::string> read(std::size_t slot, std::size_t max_bytes) override;
    void write(std::size_t slot, std::string bytes) override;
    bool is_busy() override;
    void remove_all() override { client_.change({}, {all_keys(location_)}); }
    // Returns the keys of all snapshots at a location.
    static Keys all_keys(const Location& location);

private:
    Client& client_;
    Location location_;
    const std::optional<Condition>& trace_exists_;
    const Condition& is_same_part_;
    bool is_writing_ = false;
    std::string fault_;                            // Why the last write has failed, if it has.
    BackgroundWorker<std::string> worker_{[] {}};  // Its result is the fault.
};

}  // namespace leeway::etcd
