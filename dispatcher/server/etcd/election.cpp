#include "leeway/dispatcher/server/etcd/election.h"

#include <algorithm>
#include <array>
#include <condition_variable>
#include <mutex>

namespace leeway::etcd {
namespace {

using std::chrono::milliseconds;

constexpr int renewals_per_lease = 6;
constexpr milliseconds renewal_timeout(500);
constexpr milliseconds retry_pause(50);

const Entry* find_entry(const Answer& answer, const std::string& key) {
    const auto found = std::ranges::find(answer.entries, key, &Entry::key);
    return found == answer.entries.end() ? nullptr : &*found;
}

}  // namespace

Election::Election(Location location, std::chrono::seconds lease)
    : client_(location), lease_client_(std::move(location), renewal_timeout), wanted_length_(lease) {}

std::optional<std::string> Election::try_to_lead(const std::string& address) {
    give_up_lease();
    const std::string key = client_.location().key("leader");
    for (;;) {
        if (const Answer known = client_.read({key}); !known.entries.empty()) {
            return known.entries.front().value;
        }
        const Clock::time_point asked = Clock::now();
        lease_ = client_.grant(wanted_length_);
        if (const Answer answer = client_.change(std::array{Condition{{key}}}, {{key}, address, lease_.id});
            answer.has_changed) {
            fence_ = answer.revision;
            valid_until_ = asked + lease_.length;
            renewer_ = std::jthread([this](const std::stop_token& stop) { keep_renewing(stop); });
            return std::nullopt;
        }
        give_up_lease();  // The key may be this process's own, from a request whose answer was lost.
    }
}

void Election::keep_renewing(const std::stop_token& stop) {
    std::mutex mutex;
    std::condition_variable_any never;
    std::unique_lock lock(mutex);
    const milliseconds interval = milliseconds(lease_.length) / renewals_per_lease;
    for (milliseconds pause = interval; !never.wait_for(lock, stop, pause, [&] { return stop.stop_requested(); });) {
        const Clock::time_point asked = Clock::now();
        try {
            valid_until_ = lease_client_.renew(lease_.id) ? asked + lease_.length : Clock::time_point();
            pause = interval;
        } catch (const EnvironmentError&) {
            pause = retry_pause;  // If this goes on, the lease expires, and the next `try_to_lead` says why.
        }
    }
}

void Election::stop_renewing() {
    renewer_ = {};
    fence_ = 0;
    valid_until_ = Clock::time_point();
}

void Election::give_up_lease() {
    stop_renewing();
    if (lease_.id != 0) {
        client_.revoke(lease_.id);
        lease_ = {};
    }
}

void Election::resign() noexcept {
    try {
        give_up_lease();
    } catch (const std::exception&) {
        return;  // The lease expires by itself.
    }
}

void Election::require_lead() const {
    if (!has_valid_lease()) {
        throw LeadLost("its lease could not be renewed in time");
    }
}

Revision Election::write(std::vector<Condition> conditions, const Change& change) {
    const std::string leader_key = client_.location().key("leader");
    conditions.push_back({{leader_key}, fence_});
    const Clock::time_point limit = Clock::now() + lease_.length;
    for (;; std::this_thread::sleep_for(retry_pause)) {
        require_lead();
        try {
            const Answer answer = client_.change(conditions, change, std::array{leader_key, change.keys.first});
            if (Clock::now() >= limit) {
                throw LeadLost("a write took longer than the lease");  // The releases in it may be stale.
            }
            if (answer.has_changed) {
                return answer.revision;
            }
            if (const Entry* leader = find_entry(answer, leader_key); leader == nullptr || leader->revision != fence_) {
                throw LeadLost("etcd has ended its lease");
            }
            const Entry* made = find_entry(answer, change.keys.first);
            if (made != nullptr ? made->value == change.value : !change.value) {
                return made != nullptr ? made->revision : answer.revision;
            }
            throw EnvironmentError(client_.location().url() + ": has been changed or removed by something else");
        } catch (const Unavailable& fault) {
            if (Clock::now() >= limit) {
                throw LeadLost(fault.what());
            }
        }
    }
}

}  // namespace leeway::etcd
