#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/etcd/election.h"
#include "leeway/dispatcher/server/protocol/workload.h"
#include "leeway/dispatcher/server/sockets/port.h"

namespace leeway::etcd {

struct NodeOptions {
    Location location;
    std::chrono::seconds lease{3};
    // If false, it is an error if, at the start, etcd is unreachable or another node leads for longer than a lease.
    bool is_standby = false;
};

// One node's copy of a run or a service. One thread at a time calls its methods, which may block.
class Replica {
public:
    Replica() = default;
    Replica(const Replica&) = delete;
    Replica& operator=(const Replica&) = delete;
    virtual ~Replica() = default;

    // Catches up with what another leader has written. Returns false if the work is finished.
    virtual bool follow() = 0;
    // Starts to lead. Returns false if the work is finished.
    virtual bool take_over(const std::string& address) = 0;
    // Discards all state that has not been read back from etcd.
    virtual void step_down() = 0;
    // Returns what to drive, between `take_over` and `step_down`.
    virtual dispatcher::Workload& workload() = 0;
    // Returns a summary of each run that is known while this node does not lead.
    virtual std::vector<dispatcher::RunSummary> standby_summary(const std::string& reason) const = 0;
};

// Drives the workload whenever this node wins the election, and otherwise stands by, until the work is over or a signal
// comes. A leader in any doubt steps down and becomes an ordinary standby, so the only way to recover is from etcd's
// data. The caller's thread only serves the sockets; the workload, which waits for etcd, runs on another thread. Throws
// as the workload and a Client do.
void run_node(Replica& replica, Election& election, dispatcher::Port& port, const dispatcher::Address& address,
              const NodeOptions& options);

}  // namespace leeway::etcd
