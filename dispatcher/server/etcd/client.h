#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/etcd/http_client.h"
#include "leeway/dispatcher/server/etcd/location.h"
#include "leeway/support/errors.h"

namespace leeway::etcd {

using dispatcher::WallTime;
// Each change to etcd's keys has the next. 0 stands for a key that is not there.
using Revision = std::int64_t;
using LeaseId = std::int64_t;

// No member has served the request. A change that was asked for may have been made, or be made yet.
class Unavailable : public EnvironmentError {
public:
    using EnvironmentError::EnvironmentError;
};

struct Entry {
    std::string key;
    std::string value;
    Revision revision = 0;  // Of its last change.
};

// One key, or with `end` all from it up to there.
struct Keys {
    std::string first;
    std::string end;
};

// That the keys were last changed at that revision.
struct Condition {
    Keys keys;
    Revision revision = 0;
};

// A put if there is a value, and else a deletion.
struct Change {
    Keys keys;
    std::optional<std::string> value;
    LeaseId lease = 0;
};

struct Answer {
    Revision revision = 0;  // Of the whole store.
    bool has_changed = false;
    std::vector<Entry> entries;
};

// etcd's API, for one thread. Each call blocks, and tries each member once at most. All throw Unavailable, or
// EnvironmentError if etcd refuses.
class Client {
public:
    // Throws InputError for a TLS file that will not do.
    explicit Client(Location location, WallTime patience = std::chrono::seconds(1));

    const Location& location() const { return location_; }

    // As they are now, whichever member answers, or as they were at a revision.
    Answer read(const Keys& keys, Revision revision = 0);
    // In one transaction: makes the change if all conditions hold, and else reads the keys of `otherwise`.
    Answer change(std::span<const Condition> conditions, const Change& change,
                  std::span<const std::string> otherwise = {});

    struct Lease {
        LeaseId id = 0;
        std::chrono::seconds length{};  // May be more than was asked for.
    };
    Lease grant(std::chrono::seconds length);
    // False if it has lapsed.
    bool renew(LeaseId lease);
    // With the keys that it holds.
    void revoke(LeaseId lease);

private:
    // The body of the answer; "{}" if the lease that it names has lapsed.
    std::string call(std::string_view path, const std::string& json);
    HttpAnswer call_member(std::string_view path, const std::string& json);
    HttpAnswer log_in();

    Location location_;
    WallTime patience_;
    std::deque<HttpClient> members_;
    std::size_t current_ = 0;
    std::string token_;
};

}  // namespace leeway::etcd
