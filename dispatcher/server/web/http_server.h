#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "leeway/dispatcher/server/web/http.h"
#include "leeway/dispatcher/wire/connection_options.h"

namespace leeway::web {

// An HTTP/1.1 server on its own thread. It knows nothing about the content. The interface hides Asio and Beast.
class HttpServer {
public:
    // The connection limit. Beyond it, a new connection replaces the one that has waited longest for its peer.
    static constexpr std::size_t max_connections = 64;
    static constexpr std::uint32_t max_header_bytes = 16'384;
    static constexpr std::uint32_t max_body_bytes = 16'384;
    // The timeout for reading a whole request, and for writing each piece of a response.
    static constexpr std::chrono::seconds io_timeout{20};

    // A callback that sends the response. Call it once, from any thread, while the server exists.
    using Reply = std::function<void(HttpResponse)>;
    // A callback for each request. It runs on the server's thread, so it must be quick.
    using Handler = std::function<void(HttpRequest, Reply)>;

    virtual ~HttpServer() = default;

    virtual bool is_local() const = 0;
    // Starts serving, and returns the address with its real port. Throws EnvironmentError.
    virtual dispatcher::Address start(Handler handler) = 0;
    // Stops serving. Responses in progress get one second to finish. The handler is not called again.
    virtual void stop() = 0;
};

// Throws EnvironmentError for an address that does not exist, and InputError for bad TLS files.
std::unique_ptr<HttpServer> make_http_server(const dispatcher::Address& address,
                                             const std::optional<dispatcher::ServerTls>& tls);

// Returns whether `host` is an IPv4 address, or an IPv6 address without its brackets.
bool is_ip_address(const std::string& host);

}  // namespace leeway::web
