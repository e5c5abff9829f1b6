#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace leeway::web {

enum class HttpStatus : std::uint16_t {
    ok = 200,
    bad_request = 400,
    unauthorized = 401,
    forbidden = 403,
    not_found = 404,
    method_not_allowed = 405,
    conflict = 409,
    payload_too_large = 413,
    unsupported_media_type = 415,
    misdirected_request = 421,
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
    std::string body;
};

struct HttpResponse {
    HttpStatus status = HttpStatus::ok;
    std::string_view content_type;
    std::shared_ptr<const std::string> body;  // Shared, since many clients may ask for one large recorded run.
    std::vector<std::pair<std::string_view, std::string>> headers;
};

inline HttpResponse text_response(HttpStatus status, const std::string& line) {
    return {status, "text/plain; charset=utf-8", std::make_shared<std::string>(line + '\n')};
}

inline HttpResponse json_response(std::shared_ptr<const std::string> json) {
    return {HttpStatus::ok, "application/json", std::move(json)};
}

inline HttpResponse metrics_response(std::string text) {
    return {HttpStatus::ok, "text/plain; version=0.0.4; charset=utf-8", std::make_shared<std::string>(std::move(text))};
}

}  // namespace leeway::web
