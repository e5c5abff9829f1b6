#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "leeway/dispatcher/server/etcd/client.h"

namespace leeway::etcd {

// This process can no longer be sure that it leads, or that its last write was made. It is not an EnvironmentError, so
// that no handler mistakes it for a failed write.
class LeadLost : public std::exception {
public:
    explicit LeadLost(std::string cause) : cause_(std::make_shared<std::string>(std::move(cause))) {}
    const char* what() const noexcept override { return cause_->c_str(); }

private:
    std::shared_ptr<const std::string> cause_;
};

// One process's part in the leader election for a run or a service. The leader is the process that created the leader
// key, which lasts as long as its lease. Every write is conditional on that key's revision (fencing), so safety does
// not depend on any clock.
class Election {
public:
    Election(Location location, std::chrono::seconds lease);
    ~Election() { resign(); }
    Election(const Election&) = delete;
    Election& operator=(const Election&) = delete;

    Client& client() { return client_; }

    // Returns nullopt if this process has won, and otherwise the leader's address. Throws as a Client does.
    std::optional<std::string> try_to_lead(const std::string& address);
    // Gives up the lead. If etcd cannot be reached now, the lease is revoked at the next `try_to_lead`.
    void resign() noexcept;

    // Gives up the lead without waiting for etcd. The lease is revoked at the next `try_to_lead`.
    void stop_renewing();

    // Returns whether the lease cannot have expired, assuming that this machine's clock keeps pace with etcd's.
    bool has_valid_lease() const { return Clock::now() < valid_until_.load(); }
    // Throws LeadLost if the lease may have expired.
    void require_lead() const;
    // Makes the change exactly once if the conditions hold, and returns its revision. The change must make the
    // conditions false: if etcd does not answer, it is sent again and then read back. Throws LeadLost, or
    // EnvironmentError if the conditions do not hold or etcd refuses.
    Revision write(std::vector<Condition> conditions, const Change& change);

private:
    using Clock = std::chrono::steady_clock;

    void keep_renewing(const std::stop_token& stop);
    void give_up_lease();

    Client client_;
    Client lease_client_;  // For the thread that renews the lease.
    std::chrono::seconds wanted_length_;
    Client::Lease lease_;
    Revision fence_ = 0;  // The leader key's revision, while this process leads.
    std::atomic<Clock::time_point> valid_until_{};
    std::jthread renewer_;
};

}  // namespace leeway::etcd
