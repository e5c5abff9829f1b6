#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "leeway/dispatcher/server/web/http.h"
#include "leeway/dispatcher/wire/connection_options.h"

namespace leeway::web {

// HTTP/1.1 on a thread of its own. It knows nothing of what it serves.
class HttpServer {
public:
    // Beyond it, a new connection takes the place of the one that has waited longest for its peer.
    static constexpr std::size_t max_connections = 64;
    static constexpr std::uint32_t max_header_bytes = 16'384;
    static constexpr std::uint32_t max_body_bytes = 16'384;
    // For a whole request, and for each piece of a response.
    static constexpr std::chrono::seconds patience{20};

    // To be called once, from any thread, while the server lives.
    using Reply = std::function<void(HttpResponse)>;
    // Runs on the server's thread, so it must not take long.
    using Handler = std::function<void(HttpRequest, Reply)>;

    // Throws EnvironmentError for an address that does not exist, and InputError for bad TLS files.
    HttpServer(const dispatcher::Address& address, const std::optional<dispatcher::ServerTls>& tls);
    ~HttpServer();
    HttpServer(const HttpServer&) = delete;
    HttpServer& operator=(const HttpServer&) = delete;

    bool is_local() const;
    // Returns the address with its real port. Throws EnvironmentError.
    dispatcher::Address start(Handler handler);
    // Gives the responses that are under way a second. The handler is not called again.
    void stop();

private:
    class Sockets;

    std::unique_ptr<Sockets> sockets_;  // Keeps Asio and Beast in one unit.
};

// Whether it is an IPv4 address, or an IPv6 address without its brackets.
bool is_ip_address(const std::string& host);

}  // namespace leeway::web
