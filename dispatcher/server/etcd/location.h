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

// A run or a service in etcd.
struct Location {
    std::vector<dispatcher::Address> members;
    std::string name;  // For a service's run, "NAME/NUMBER".
    Credentials credentials;

    bool is_of_service() const { return name.find('/') != std::string::npos; }
    // Itself, or the service whose run it is.
    Location top() const { return {members, name.substr(0, name.find('/')), credentials}; }
    std::string url() const;
    // Of what belongs to it.
    std::string key(std::string_view part) const;
};

inline bool is_url(std::string_view text) {
    return text.starts_with("etcd://");
}

// etcd://HOST:PORT[,HOST:PORT...]/NAME. Throws InputError.
Location parse_url(std::string_view url);

}  // namespace leeway::etcd
