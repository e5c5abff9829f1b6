#include "leeway/dispatcher/wire/address.h"

#include <fmt/core.h>
#include <sys/un.h>

#include <algorithm>
#include <filesystem>

#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

constexpr std::string_view unix_prefix = "unix:";
constexpr std::size_t max_path_bytes = sizeof(sockaddr_un::sun_path) - 1;

[[noreturn]] void refuse(std::string_view text, std::string_view complaint) {
    throw InputError(fmt::format("bad address '{}': {}", printable(text), complaint));
}

Address unix_address(std::string_view text, std::string_view path) {
    if (path.empty()) {
        refuse(text, "the path is missing");
    }
    if (path.size() > max_path_bytes) {
        refuse(text, fmt::format("the path of a Unix socket can have at most {} bytes", max_path_bytes));
    }
    return {.path = std::string(path)};
}

std::uint16_t read_port(std::string_view text, const std::string& digits) {
    const std::optional<std::uint16_t> port = parse_as<std::uint16_t>(digits);
    if (!port) {
        refuse(text, "the port must be a number from 0 to 65535");
    }
    return *port;
}

std::string read_host(std::string_view text, std::string_view host) {
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    } else if (host.find_first_of(":[]") != std::string_view::npos) {
        refuse(text, "an IPv6 address goes in brackets, as in [::1]:7400");
    }
    if (host.empty()) {
        refuse(text, "the host is missing; 127.0.0.1 is this machine");
    }
    if (std::ranges::any_of(host, [](char c) { return static_cast<unsigned char>(c) <= ' '; })) {
        refuse(text, "a host has no spaces in it");
    }
    return std::string(host);
}

}  // namespace

std::string Address::text() const {
    if (is_unix()) {
        return std::string(unix_prefix) + path;
    }
    return host.find(':') == std::string::npos ? fmt::format("{}:{}", host, port) : fmt::format("[{}]:{}", host, port);
}

Address parse_address(std::string_view text) {
    if (const std::size_t scheme = text.find("://"); scheme != std::string_view::npos && text.find('/') > scheme) {
        refuse(text, "expected HOST:PORT or unix:PATH, not a URL");
    }
    if (text.starts_with(unix_prefix)) {
        return unix_address(text, text.substr(unix_prefix.size()));
    }
    if (text.find('/') != std::string_view::npos) {
        return unix_address(text, text);
    }
    const std::size_t colon = text.rfind(':');
    if (colon == std::string_view::npos || text.ends_with(']')) {
        refuse(text, "expected HOST:PORT, as in 127.0.0.1:7400, or unix:PATH");
    }
    return {.host = read_host(text, text.substr(0, colon)),
            .port = read_port(text, std::string(text.substr(colon + 1)))};
}

std::vector<Address> parse_addresses(std::string_view text) {
    std::vector<Address> addresses;
    for (std::size_t first = 0; first <= text.size();) {
        const std::string_view part = text.substr(first, text.find(',', first) - first);
        addresses.push_back(parse_address(part));
        first += part.size() + 1;
    }
    return addresses;
}

std::string text_of(std::span<const Address> addresses) {
    std::string text;
    for (const Address& address : addresses) {
        text += (text.empty() ? "" : ",") + address.text();
    }
    return text;
}

Address with_absolute_path(Address address) {
    std::error_code error;
    const std::string path = address.is_unix() ? std::filesystem::absolute(address.path, error).string() : "";
    address.path = error || path.size() > max_path_bytes ? address.path : path;
    return address;
}

}  // namespace leeway::dispatcher
