#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/wire/address.h"

namespace leeway::dispatcher {

// Paths of PEM files.
struct ServerTls {
    std::string certificate;  // Includes its chain.
    std::string key;
};

struct ClientTls {
    std::string authority;    // The certificates to trust. If empty, the system's are used.
    std::string certificate;  // The client's own, if the server demands one.
    std::string key;
};

// How to reach a dispatcher.
struct ConnectionOptions {
    Address address;
    std::string token;
    std::optional<ClientTls> tls;
    std::vector<Address> standbys;  // Other addresses where the leader may be.

    std::vector<Address> addresses() const {
        std::vector all{address};
        all.insert(all.end(), standbys.begin(), standbys.end());
        return all;
    }
};

}  // namespace leeway::dispatcher
