#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "leeway/dispatcher/wire/connection_options.h"
#include "leeway/dispatcher/wire/link.h"

namespace leeway::etcd {

struct HttpAnswer {
    unsigned status = 0;  // 0 if there was no answer, and the request may or may not have arrived.
    std::string body;     // With status 0, the reason why there was no answer.
};

// A blocking client that posts to one server over a persistent connection.
class HttpClient {
public:
    HttpClient() = default;
    HttpClient(const HttpClient&) = delete;
    HttpClient& operator=(const HttpClient&) = delete;
    virtual ~HttpClient() = default;

    // Posts `json`. `headers` must be whole lines. Gives up once no byte has moved for `timeout`.
    virtual HttpAnswer post(std::string_view path, std::string_view headers, std::string_view json,
                            dispatcher::WallTime timeout) = 0;
};

// Keeps Asio out of this header. Throws InputError for an unusable TLS file.
std::unique_ptr<HttpClient> make_http_client(const dispatcher::Address& server,
                                             const std::optional<dispatcher::ClientTls>& tls);

}  // namespace leeway::etcd
