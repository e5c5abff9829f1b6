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
    // Returns the address in the form that `parse_address` reads.
    std::string text() const;
    bool operator==(const Address&) const = default;
};

// Returns the address that dispatchers listen on and clients connect to, unless the user gives another.
inline Address default_address() {
    return {.port = 7400};
}

// Parses HOST:PORT, [IPV6]:PORT, unix:PATH, or a path with a '/' in it. Resolves no names. Throws InputError.
Address parse_address(std::string_view text);
// Parses a comma-separated list of addresses. Throws InputError.
std::vector<Address> parse_addresses(std::string_view text);
std::string text_of(std::span<const Address> addresses);

// Makes a Unix socket's path absolute, unless it would then exceed the limit on such paths.
Address with_absolute_path(Address address);

}  // namespace leeway::dispatcher
