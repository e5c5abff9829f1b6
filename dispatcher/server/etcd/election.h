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

// This process can no longer be sure that it leads, or that its last write was made. It is no EnvironmentError, so
// that nothing takes it for a write that has failed.
class LeadLost : public std::exception {
public:
    explicit LeadLost(std::string cause) : cause_(std::make_shared<std::string>(std::move(cause))) {}
    const char* what() const noexcept override { return cause_->c_str(); }

private:
    std::shared_ptr<const std::string> cause_;
};

// One process's bid for the lead of a run or a service. The leader is who made the leader's key, which lasts as long
// as its lease. Every write is made only if that key is still the one it made, so safety rests on no clock.
class Election {
public:
    Election(Location location, std::chrono::seconds lease);
    ~Election() { resign(); }
    Election(const Election&) = delete;
    Election& operator=(const Election&) = delete;

    Client& client() { return client_; }

    // Nothing if it has won, and else the address that the leader gave. Throws as a Client does.
    std::optional<std::string> try_to_lead(const std::string& address);
    // If etcd cannot be told now, it is at the next try.
    void resign() noexcept;

    // Likewise, but it does not wait for etcd.
    void stop_renewing();

    // Whether the lease cannot have lapsed, if this machine's clock keeps pace with etcd's.
    bool is_sure() const { return Clock::now() < sure_until_.load(); }
    // Throws LeadLost if not.
    void require_lead() const;
    // Makes the change, once, if the conditions hold; they must cease to by it. If etcd does not answer it is sent
    // again, and is then read back. Gives its revision. Throws LeadLost, and EnvironmentError if the conditions do not
    // hold or etcd refuses.
    Revision write(std::vector<Condition> conditions, const Change& change);

private:
    using Clock = std::chrono::steady_clock;

    void keep_lease(const std::stop_token& stop);
    void give_up_lease();

    Client client_;
    Client lease_client_;  // The keeper's.
    std::chrono::seconds wanted_length_;
    Client::Lease lease_;
    Revision fence_ = 0;  // Of the leader's key, while it is this one's.
    std::atomic<Clock::time_point> sure_until_{};
    std::jthread keeper_;
};

}  // namespace leeway::etcd
