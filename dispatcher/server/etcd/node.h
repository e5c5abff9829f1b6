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
    // Otherwise it is an error if, at the start, etcd is out of reach or another leads for longer than a lease.
    bool is_standby = false;
};

// What a leader leads: a run or a service. One thread at a time calls it, and it may block.
class LeaderWorkload {
public:
    LeaderWorkload() = default;
    LeaderWorkload(const LeaderWorkload&) = delete;
    LeaderWorkload& operator=(const LeaderWorkload&) = delete;
    virtual ~LeaderWorkload() = default;

    // While another leads: catches up with that one. False if the work is finished.
    virtual bool follow() = 0;
    // False likewise.
    virtual bool take_over(const std::string& address) = 0;
    // Forgets all that it has not read back from etcd.
    virtual void step_down() = 0;

    // These are as a Session's.
    virtual std::vector<dispatcher::Outgoing> take_turn(std::span<const dispatcher::LinkEvent> events) = 0;
    virtual std::optional<WallTime> next_wake() const = 0;
    virtual bool is_over() const = 0;
    virtual void close() = 0;
    // With an excuse, it is not leading.
    virtual std::vector<dispatcher::RunSummary> summary(const std::string& excuse) const = 0;
};

// Does the duty whenever it can win the election, and else stands by, until the duty is over or a signal comes. A
// leader that is in any doubt steps down, and is then a standby like any other: there is one way to recover, from what
// etcd has. The caller's thread only moves the sockets; the duty, which waits for etcd, is done on another. Throws as
// the duty and a Client do.
void run_node(LeaderWorkload& workload, Election& election, dispatcher::Port& port, const dispatcher::Address& address,
              const NodeOptions& options);

}  // namespace leeway::etcd
