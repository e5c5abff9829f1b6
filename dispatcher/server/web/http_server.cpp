#include "leeway/dispatcher/server/web/http_server.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <thread>
#include <utility>  // Boost 1.74 needs it before Asio.

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/status.hpp>
#include <boost/beast/http/string_body.hpp>

#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/tls.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::web {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Clock = std::chrono::steady_clock;
using Socket = asio::generic::stream_protocol::socket;

struct Connection {
    enum class Stage : std::uint8_t { reading, being_answered, writing, closing };

    Connection(std::uint64_t number, std::string address, Socket stream)
        : id(number), peer(std::move(address)), socket(std::move(stream)), timer(socket.get_executor()) {}

    std::uint64_t id;
    std::string peer;
    Socket socket;
    std::unique_ptr<dispatcher::TlsStream> tls;
    asio::steady_timer timer;
    Stage stage = Stage::reading;

    std::array<char, 4096> block{};
    std::string input;
    std::optional<http::request_parser<http::string_body>> parser;
    bool stays_open = false;
    bool wants_body = true;

    std::string head;
    std::shared_ptr<const std::string> body;
    std::size_t written = 0;
};

// Pending operations keep their connection, and so their buffers, alive.
using SharedConnection = std::shared_ptr<Connection>;

HttpRequest request_from(http::request<http::string_body> message, std::string peer) {
    const auto field = [&](http::field name) { return std::string(message[name]); };
    const std::string target(message.target());
    const std::size_t mark = target.find('?');
    return {.peer = std::move(peer),
            .method = std::string(message.method_string()),
            .path = target.substr(0, mark),
            .query = mark == std::string::npos ? "" : target.substr(mark + 1),
            .host = message.count(http::field::host) == 1 ? field(http::field::host) : "",
            .origin = message.count(http::field::origin) > 0 ? std::optional(field(http::field::origin)) : std::nullopt,
            .authorization = field(http::field::authorization),
            .content_type = field(http::field::content_type),
            .body = std::move(message.body())};
}

std::string write_head(const HttpResponse& response, bool stays_open) {
    const auto code = static_cast<unsigned>(response.status);
    std::string head = fmt::format(
        "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: {}\r\nCache-Control: no-store\r\n"
        "X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n"
        "Cross-Origin-Resource-Policy: same-origin\r\n",
        code, std::string(http::obsolete_reason(http::int_to_status(code))), response.content_type,
        response.body->size(), stays_open ? "keep-alive" : "close");
    for (const auto& [name, value] : response.headers) {
        head += fmt::format("{}: {}\r\n", name, value);
    }
    return head + "\r\n";
}

class AsioHttpServer final : public HttpServer {
public:
    AsioHttpServer(const dispatcher::Address& address, const std::optional<dispatcher::ServerTls>& tls)
        : address_(address), wrap_(tls ? dispatcher::make_tls_wrapper(*tls) : nullptr) {
        error_code error;
        const auto found = tcp::resolver(context_).resolve(address.host, std::to_string(address.port),
                                                           tcp::resolver::numeric_service, error);
        if (error) {
            fail(error);
        }
        // Prefer IPv4, as the controllers' port does, so that "localhost" serves a client that was given 127.0.0.1.
        const auto ipv4 = std::find_if(found.begin(), found.end(),
                                       [](const auto& entry) { return entry.endpoint().address().is_v4(); });
        endpoint_ = (ipv4 != found.end() ? ipv4 : found.begin())->endpoint();
    }

    ~AsioHttpServer() override { AsioHttpServer::stop(); }

    bool is_local() const override { return endpoint_.address().is_loopback(); }

    dispatcher::Address start(Handler handler) override {
        try {
            acceptor_.open(endpoint_.protocol());
            acceptor_.set_option(asio::socket_base::reuse_address(true));
            acceptor_.bind(endpoint_);
            acceptor_.listen();
        } catch (const boost::system::system_error& fault) {
            fail(fault.code());
        }
        const tcp::endpoint bound = acceptor_.local_endpoint();
        handler_ = std::move(handler);
        accept();
        thread_ = std::thread([this] { run(); });
        return {.host = bound.address().to_string(), .port = bound.port()};
    }

    void stop() override {
        if (thread_.joinable()) {
            asio::post(context_, [this] { begin_stopping(); });
            thread_.join();
        }
    }

private:
    [[noreturn]] void fail(error_code error) const {
        throw EnvironmentError(
            fmt::format("cannot serve the page on {}: {}", printable(address_.text()),
                        error == asio::error::address_in_use ? "the port is in use" : error.message()));
    }

    // Runs the event loop. Exceptions are only logged, since a fault in the page must not end a run.
    void run() {
        while (!context_.stopped()) {
            try {
                context_.run();
            } catch (const std::exception& error) {
                dispatcher::log_warning(std::string("a fault in serving the page: ") + error.what());
            }
        }
    }

    void begin_stopping() {
        error_code ignored;
        std::ignore = acceptor_.close(ignored);
        for (const auto& [id, connection] : std::map(connections_)) {
            connection->stays_open = false;
            if (connection->stage == Connection::Stage::reading || connection->stage == Connection::Stage::closing) {
                drop(*connection);
            }
        }
        pause_.expires_after(std::chrono::seconds(connections_.empty() ? 0 : 1));
        pause_.async_wait([this](error_code /*error*/) { context_.stop(); });
    }

    void accept() {
        acceptor_.async_accept([this](error_code error, tcp::socket socket) {
            if (!acceptor_.is_open()) {
                return;
            }
            if (error) {  // Most likely out of file descriptors, and then trying again at once would only spin.
                pause_.expires_after(std::chrono::seconds(1));
                pause_.async_wait([this](error_code /*error*/) { accept(); });
                return;
            }
            accept();
            if (make_room()) {
                adopt(std::move(socket));
            }
        });
    }

    bool make_room() {
        const auto due = [](const auto& entry) { return entry.second->timer.expiry(); };
        if (connections_.size() >= max_connections) {
            const SharedConnection idlest = std::ranges::min_element(connections_, {}, due)->second;
            if (idlest->stage == Connection::Stage::being_answered) {
                return false;
            }
            drop(*idlest);
        }
        return true;
    }

    void adopt(tcp::socket socket) {
        error_code ignored;  // If the peer has gone already, the first read will say so.
        std::ignore = socket.set_option(tcp::no_delay(true), ignored);
        std::string peer = socket.remote_endpoint(ignored).address().to_string();
        const auto connection = std::make_shared<Connection>(++last_id_, std::move(peer), Socket(std::move(socket)));
        connections_.emplace(connection->id, connection);
        if (!wrap_) {
            await_request(connection);
            return;
        }
        set_timer(connection, io_timeout);
        connection->tls = wrap_(connection->socket);
        connection->tls->shake_hands([this, connection](dispatcher::TlsFault fault, const std::string& /*cause*/) {
            if (fault == dispatcher::TlsFault::none) {
                await_request(connection);
            } else {
                drop(*connection);
            }
        });
    }

    void set_timer(const SharedConnection& connection, Clock::duration timeout) {
        connection->timer.expires_after(timeout);
        connection->timer.async_wait([this, connection](error_code error) {
            if (!error && connection->timer.expiry() <= Clock::now()) {
                drop(*connection);
            }
        });
    }

    void await_request(const SharedConnection& connection) {
        connection->stage = Connection::Stage::reading;
        connection->parser.emplace();
        connection->parser->header_limit(max_header_bytes);
        connection->parser->body_limit(max_body_bytes);
        set_timer(connection, io_timeout);
        parse(connection);
    }

    void read(const SharedConnection& connection) {
        const auto on_read = [this, connection](error_code error, std::size_t size) {
            if (error || !connection->socket.is_open()) {
                drop(*connection);
            } else if (connection->stage == Connection::Stage::closing) {
                read(connection);
            } else {
                connection->input.append(connection->block.data(), size);
                parse(connection);
            }
        };
        dispatcher::read_some(connection->socket, connection->tls.get(), asio::buffer(connection->block), on_read);
    }

    void parse(const SharedConnection& connection) {
        auto& parser = *connection->parser;
        error_code error;
        while (!error && !parser.is_done() && !connection->input.empty()) {
            connection->input.erase(0, parser.put(asio::buffer(connection->input), error));
        }
        const bool is_too_long = error == http::error::header_limit || error == http::error::body_limit ||
                                 connection->input.size() > max_header_bytes + max_body_bytes;
        if (is_too_long || (error && error != http::error::need_more)) {
            connection->stays_open = false;
            connection->wants_body = true;
            respond(connection, is_too_long ? text_response(HttpStatus::payload_too_large, "the request is too long")
                                            : text_response(HttpStatus::bad_request, "that is not HTTP"));
        } else if (!parser.is_done()) {
            read(connection);
        } else {
            connection->stays_open = parser.keep_alive();
            connection->wants_body = parser.get().method() != http::verb::head;
            connection->stage = Connection::Stage::being_answered;
            connection->timer.expires_at(Clock::time_point::max());
            handler_(request_from(parser.release(), connection->peer), reply_to(connection->id));
        }
    }

    Reply reply_to(std::uint64_t id) {
        return [this, id](HttpResponse response) {
            asio::post(context_, [this, id, response = std::move(response)] {
                if (const auto found = connections_.find(id); found != connections_.end()) {
                    respond(SharedConnection(found->second), response);
                }
            });
        };
    }

    void respond(const SharedConnection& connection, const HttpResponse& response) {
        connection->stage = Connection::Stage::writing;
        connection->head = write_head(response, connection->stays_open);
        connection->body = connection->wants_body ? response.body : std::make_shared<std::string>();
        connection->written = 0;
        write(connection);
    }

    void write(const SharedConnection& connection) {
        const std::size_t head_size = connection->head.size();
        if (connection->written == head_size + connection->body->size()) {
            finish_response(connection);
            return;
        }
        set_timer(connection, io_timeout);
        const asio::const_buffer rest = connection->written < head_size
                                            ? asio::buffer(std::as_const(connection->head)) + connection->written
                                            : asio::buffer(*connection->body) + (connection->written - head_size);
        const auto on_write = [this, connection](error_code error, std::size_t size) {
            connection->written += size;
            if (error || !connection->socket.is_open()) {
                drop(*connection);
            } else {
                write(connection);
            }
        };
        dispatcher::write_some(connection->socket, connection->tls.get(), rest, on_write);
    }

    // Closing with input unread would reset the connection, and the peer could lose the response.
    void finish_response(const SharedConnection& connection) {
        connection->body.reset();
        if (!acceptor_.is_open()) {
            drop(*connection);
        } else if (connection->stays_open) {
            await_request(connection);
        } else {
            error_code ignored;
            std::ignore = connection->socket.shutdown(Socket::shutdown_send, ignored);
            connection->stage = Connection::Stage::closing;
            set_timer(connection, std::chrono::seconds(2));
            read(connection);
        }
    }

    void drop(Connection& connection) {
        error_code ignored;
        std::ignore = connection.socket.close(ignored);
        connection.timer.cancel();
        connections_.erase(std::uint64_t{connection.id});
        if (!acceptor_.is_open() && connections_.empty()) {
            context_.stop();
        }
    }

    dispatcher::Address address_;
    dispatcher::TlsWrapper wrap_;
    asio::io_context context_;
    tcp::endpoint endpoint_;
    tcp::acceptor acceptor_{context_};
    asio::steady_timer pause_{context_};
    Handler handler_;
    std::uint64_t last_id_ = 0;
    std::map<std::uint64_t, SharedConnection> connections_;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<HttpServer> make_http_server(const dispatcher::Address& address,
                                             const std::optional<dispatcher::ServerTls>& tls) {
    return std::make_unique<AsioHttpServer>(address, tls);
}

bool is_ip_address(const std::string& host) {
    error_code error;
    std::ignore = asio::ip::make_address(host, error);
    return !error;
}

}  // namespace leeway::web
