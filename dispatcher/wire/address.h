#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace leeway::dispatcher {

// A TCP host and port or, if `path` is set, a Unix socket.
struct Address {
    std::string host = "127.0.0.1";
    std::uint16_t port = 0;  // For a listener, 0 means any free one.
    std::string path;

    bool is_unix() const { return !path.empty(); }
    // As `parse_address` reads it.
    std::string text() const;
    bool operator==(const Address&) const = default;
};

// Where a dispatcher listens, and is sought, unless the user says otherwise.
inline Address default_address() {
    return {.port = 7400};
}

// HOST:PORT, [IPV6]:PORT, unix:PATH, or a path with a '/' in it. Looks nothing up. Throws InputError.
Address parse_address(std::string_view text);
// Likewise, with commas between them.
std::vector<Address> parse_addresses(std::string_view text);
std::string text_of(std::span<const Address> addresses);

// With the whole path of a Unix socket, as far as the limit on that allows.
Address from_any_folder(Address address);

}  // namespace leeway::dispatcher
