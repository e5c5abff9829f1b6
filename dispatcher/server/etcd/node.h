#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/etcd/election.h"
#include "leeway/dispatcher/server/protocol/session.h"
#include "leeway/dispatcher/server/sockets/port.h"

namespace leeway::etcd {

struct NodeOptions {
    Location location;
    std::chrono::seconds lease{3};
    // If false, it is an error if, at the start, etcd is unreachable or another node leads for longer than a lease.
    bool is_standby = false;
};

// The run or service that a leader drives. One thread at a time calls its methods, which may block.
class LeaderWorkload {
public:
    LeaderWorkload() = default;
    LeaderWorkload(const LeaderWorkload&) = delete;
    LeaderWorkload& operator=(const LeaderWorkload&) = delete;
    virtual ~LeaderWorkload() = default;

    // Catches up with what another leader has written. Returns false if the work is finished.
    virtual bool follow() = 0;
    // Starts to lead. Returns false if the work is finished.
    virtual bool take_over(const std::string& address) = 0;
    // Discards all state that has not been read back from etcd.
    virtual void step_down() = 0;

    // `take_turn`, `next_wake`, `is_over` and `close` work as for a Session and its server.
    virtual std::vector<dispatcher::Outgoing> take_turn(std::span<const dispatcher::LinkEvent> events) = 0;
    virtual std::optional<WallTime> next_wake() const = 0;
    virtual bool is_over() const = 0;
    virtual void close() = 0;
    // Returns a summary of each run. `standby_reason` is empty while this node leads.
    virtual std::vector<dispatcher::RunSummary> summary(const std::string& standby_reason) const = 0;
};

// Drives the workload whenever this node wins the election, and otherwise stands by, until the work is over or a signal
// comes. A leader in any doubt steps down and becomes an ordinary standby, so the only way to recover is from etcd's
// data. The caller's thread only serves the sockets; the workload, which waits for etcd, runs on another thread. Throws
// as the workload and a Client do.
void run_node(LeaderWorkload& workload, Election& election, dispatcher::Port& port, const dispatcher::Address& address,
              const NodeOptions& options);

}  // namespace leeway::etcd
