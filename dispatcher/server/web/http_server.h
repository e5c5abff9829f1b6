#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "leeway/dispatcher/wire/connection_options.h"

namespace leeway::web {

enum class HttpStatus : std::uint16_t {
    ok = 200,
    created = 201,
    bad_request = 400,
    unauthorized = 401,
    forbidden = 403,
    not_found = 404,
    method_not_allowed = 405,
    conflict = 409,
    payload_too_large = 413,
    unsupported_media_type = 415,
    misdirected_request = 421,
    unprocessable_content = 422,
    too_many_requests = 429,
    internal_server_error = 500,
    service_unavailable = 503,
};

struct HttpRequest {
    std::string peer;  // The client's IP address.
    std::string method;
    std::string path;
    std::string query;
    std::string host;
    std::optional<std::string> origin;
    std::string authorization;
    std::string content_type;
    std::string last_event_id;
    std::string body;
    bool is_body_too_long = false;  // The body is then left out.

    // Returns a query parameter's value as it is spelt, or "" if it is missing.
    std::string parameter(const std::string& name) const;
};

struct HttpResponse {
    HttpStatus status = HttpStatus::ok;
    std::string_view content_type;
    std::shared_ptr<const std::string> body;  // Shared, since many clients may ask for one large recorded run.
    std::vector<std::pair<std::string_view, std::string>> headers;
    // If set, the body is one piece of a stream, and may be empty. A little after it has been sent, the server's thread
    // calls this for the next piece. The stream ends with a piece that lacks this, or before one that is not `ok`.
    std::function<void(const std::function<void(HttpResponse)>& reply)> ask_for_more = nullptr;
};

inline HttpResponse text_response(HttpStatus status, const std::string& line) {
    return {status, "text/plain; charset=utf-8", std::make_shared<std::string>(line + '\n')};
}

inline HttpResponse json_response(std::shared_ptr<const std::string> json) {
    return {HttpStatus::ok, "application/json", std::move(json)};
}

inline HttpResponse json_response(const std::string& line) {
    return json_response(std::make_shared<std::string>(line + '\n'));
}

inline HttpResponse metrics_response(std::string text) {
    return {HttpStatus::ok, "text/plain; version=0.0.4; charset=utf-8", std::make_shared<std::string>(std::move(text))};
}

// An HTTP/1.1 server on its own thread. It knows nothing about the content. The interface hides Asio and Beast.
class HttpServer {
public:
    // The connection limit. Beyond it, a new connection replaces the one that has waited longest for its peer.
    static constexpr std::size_t max_connections = 64;
    static constexpr std::uint32_t max_header_bytes = 16'384;
    static constexpr std::uint32_t max_body_bytes = 262'144;
    // The timeout for reading a whole request, and for writing each piece of a response.
    static constexpr std::chrono::seconds io_timeout{20};
    // The pause between two pieces of a stream.
    static constexpr std::chrono::milliseconds stream_interval{100};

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
