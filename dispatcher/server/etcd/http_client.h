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
    std::string body;     // Then why not.
};

// Posts to one server, on a connection that it keeps. It blocks.
class HttpClient {
public:
    // Throws InputError for a TLS file that will not do.
    HttpClient(const dispatcher::Address& server, const std::optional<dispatcher::ClientTls>& tls);
    ~HttpClient();
    HttpClient(const HttpClient&) = delete;
    HttpClient& operator=(const HttpClient&) = delete;

    // `headers` are whole lines. It gives up once no byte has moved for `patience`.
    HttpAnswer post(std::string_view path, std::string_view headers, std::string_view json,
                    dispatcher::WallTime patience);

private:
    class Connection;

    std::unique_ptr<Connection> connection_;  // Keeps Asio in one unit.
};

}  // namespace leeway::etcd
