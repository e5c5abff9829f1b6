#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/etcd/http_client.h"
#include "leeway/dispatcher/server/etcd/location.h"
#include "leeway/support/errors.h"

namespace leeway::etcd {

using dispatcher::WallTime;
// etcd's revision number, which rises with each change to its keys. 0 stands for a key that does not exist.
using Revision = std::int64_t;
using LeaseId = std::int64_t;

// No etcd member has served the request. A requested change may have been made, or may still be made.
class Unavailable : public EnvironmentError {
public:
    enum class Cause : std::uint8_t { unreachable, no_gateway, full };

    Unavailable(Cause outage, const std::string& message) : EnvironmentError(message), cause(outage) {}

    Cause cause;
};

struct Entry {
    std::string key;
    std::string value;
    Revision revision = 0;  // The revision of its last change.
};

// One key or, if `end` is set, the range from `first` up to but excluding `end`.
struct Keys {
    std::string first;
    std::string end;
};

// The condition that the keys were last changed at `revision`.
struct Condition {
    Keys keys;
    Revision revision = 0;
};

// A put if there is a value, and otherwise a deletion.
struct Change {
    Keys keys;
    std::optional<std::string> value;
    LeaseId lease = 0;
    std::vector<Keys> deletions;  // Further keys that go in the same transaction.
};

struct Answer {
    Revision revision = 0;  // The revision of the whole store.
    bool has_changed = false;
    std::vector<Entry> entries;
};

// A client of etcd's API, for one thread. Each call blocks, and tries each member at most once. Calls throw
// Unavailable, or EnvironmentError if etcd refuses.
class Client {
public:
    // Throws InputError for an unusable TLS file.
    explicit Client(Location location, WallTime timeout = std::chrono::seconds(1));

    const Location& location() const { return location_; }

    // Reads the keys at `revision`. With 0, reads their latest values, whichever member answers.
    Answer read(const Keys& keys, Revision revision = 0);
    // Runs one transaction: makes the change if all conditions hold, and otherwise reads the keys in `otherwise`.
    Answer change(std::span<const Condition> conditions, const Change& change,
                  std::span<const std::string> otherwise = {});

    struct Lease {
        LeaseId id = 0;
        std::chrono::seconds length{};  // May be more than was asked for.
    };
    Lease grant(std::chrono::seconds length);
    // Renews the lease. Returns false if it has expired.
    bool renew(LeaseId lease);
    // Revokes the lease, which deletes the keys attached to it.
    void revoke(LeaseId lease);

private:
    // Returns the answer's body, or "{}" if the request names a lease that has expired.
    std::string call(std::string_view path, const std::string& json);
    HttpAnswer call_member(std::string_view path, const std::string& json);
    HttpAnswer log_in();

    Location location_;
    WallTime timeout_;
    std::vector<std::unique_ptr<HttpClient>> members_;
    std::size_t current_ = 0;
    std::string token_;
};

}  // namespace leeway::etcd
