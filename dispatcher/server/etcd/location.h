#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "leeway/dispatcher/wire/connection_options.h"

namespace leeway::etcd {

struct Credentials {
    std::optional<dispatcher::ClientTls> tls;
    std::string user;  // Empty if etcd demands none.
    std::string password;
};

// Where a run or a service is kept in etcd.
struct Location {
    std::vector<dispatcher::Address> members;
    std::string name;  // For a service's run, "NAME/NUMBER".
    Credentials credentials;

    bool is_of_service() const { return name.find('/') != std::string::npos; }
    // Returns the service's location for a service's run, and otherwise this location.
    Location top() const { return {members, name.substr(0, name.find('/')), credentials}; }
    std::string url() const;
    // Returns the etcd key for one part of this run or service.
    std::string key(std::string_view part) const;
};

inline bool is_url(std::string_view text) {
    return text.starts_with("etcd://");
}

// Parses etcd://HOST:PORT[,HOST:PORT...]/NAME. Throws InputError.
Location parse_url(std::string_view url);

}  // namespace leeway::etcd
