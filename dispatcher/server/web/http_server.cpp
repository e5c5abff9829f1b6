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
        : id(number),
          peer(std::move(address)),
          socket(std::move(stream)),
          timer(socket.get_executor()),
          stream_timer(socket.get_executor()) {}

    std::uint64_t id;
    std::string peer;
    Socket socket;
    std::unique_ptr<dispatcher::TlsStream> tls;
    asio::steady_timer timer;
    asio::steady_timer stream_timer;
    Stage stage = Stage::reading;

    std::array<char, 4096> block{};
    std::string input;
    std::optional<http::request_parser<http::string_body>> parser;
    bool stays_open = false;
    bool wants_body = true;
    bool takes_chunks = true;
    bool has_had_continue = false;  // Whether this request's "Expect: 100-continue" has been answered.
    bool is_stream = false;         // A read is then always pending, which tells when the peer has gone.
    decltype(HttpResponse::ask_for_more) ask_for_more;

    std::string head;
    std::shared_ptr<const std::string> body;
    std::size_t written = 0;
};

// Pending operations keep their connection, and so their buffers, alive.
using SharedConnection = std::shared_ptr<Connection>;

HttpRequest request_from(http::request<http::string_body> message, std::string peer, bool is_body_too_long) {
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
            .last_event_id = std::string(message["Last-Event-ID"]),
            .body = is_body_too_long ? "" : std::move(message.body()),
            .is_body_too_long = is_body_too_long};
}

std::string write_head(const HttpResponse& response, const Connection& connection) {
    const std::string stream_framing = connection.takes_chunks ? "Transfer-Encoding: chunked\r\n" : "";
    const std::string framing =
        response.ask_for_more ? stream_framing : fmt::format("Content-Length: {}\r\n", response.body->size());
    const auto code = static_cast<unsigned>(response.status);
    std::string head = fmt::format(
        "HTTP/1.1 {} {}\r\nContent-Type: {}\r\n{}Connection: {}\r\nCache-Control: no-store\r\n"
        "X-Content-Type-Options: nosniff\r\nReferrer-Policy: same-origin\r\n"
        "Cross-Origin-Resource-Policy: same-origin\r\n",
        code, std::string(http::obsolete_reason(http::int_to_status(code))), response.content_type, framing,
        connection.stays_open ? "keep-alive" : "close");
    for (const auto& [name, value] : response.headers) {
        head += fmt::format("{}: {}\r\n", name, value);
    }
    return head + "\r\n";
}

std::string write_chunk(const std::string& piece, bool is_last) {
    return (piece.empty() ? "" : fmt::format("{:x}\r\n{}\r\n", piece.size(), piece)) + (is_last ? "0\r\n\r\n" : "");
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
        connection->has_had_continue = false;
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
            } else if (connection->stage == Connection::Stage::closing || connection->is_stream) {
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
        const bool is_body_too_long = error == http::error::body_limit;
        const bool is_too_long =
            error == http::error::header_limit || connection->input.size() > max_header_bytes + max_body_bytes;
        if (parser.is_done() || is_body_too_long) {
            connection->stays_open = !is_body_too_long && parser.keep_alive();
            connection->wants_body = parser.get().method() != http::verb::head;
            connection->takes_chunks = parser.get().version() > 10;
            await_answer(*connection);
            handler_(request_from(parser.release(), connection->peer, is_body_too_long), reply_to(connection->id));
        } else if (is_too_long || (error && error != http::error::need_more)) {
            connection->stays_open = false;
            connection->wants_body = true;
            respond(connection, is_too_long ? text_response(HttpStatus::payload_too_large, "the request is too long")
                                            : text_response(HttpStatus::bad_request, "that is not HTTP"));
        } else if (parser.is_header_done() && !std::exchange(connection->has_had_continue, true) &&
                   lower_case(std::string(parser.get()[http::field::expect])) == "100-continue") {
            send(connection, "HTTP/1.1 100 Continue\r\n\r\n");
        } else {
            read(connection);
        }
    }

    static void await_answer(Connection& connection) {
        connection.stage = Connection::Stage::being_answered;
        connection.timer.expires_at(Clock::time_point::max());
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
        if (connection->is_stream) {
            send_piece(connection, "", response);
        } else if (response.ask_for_more && connection->wants_body) {
            connection->is_stream = true;
            connection->stays_open = false;
            read(connection);
            send_piece(connection, write_head(response, *connection), response);
        } else {
            send(connection, write_head(response, *connection), connection->wants_body ? response.body : nullptr);
        }
    }

    void send_piece(const SharedConnection& connection, const std::string& head, const HttpResponse& piece) {
        const bool is_ok = piece.status == HttpStatus::ok;
        connection->ask_for_more = is_ok && acceptor_.is_open() ? piece.ask_for_more : nullptr;
        const std::string text = is_ok ? *piece.body : "";
        send(connection, head + (connection->takes_chunks ? write_chunk(text, !connection->ask_for_more) : text));
    }

    void send(const SharedConnection& connection, std::string head, std::shared_ptr<const std::string> body = nullptr) {
        connection->head = std::move(head);
        connection->body = body ? std::move(body) : std::make_shared<std::string>();
        connection->written = 0;
        write(connection);
    }

    void write(const SharedConnection& connection) {
        const std::size_t head_size = connection->head.size();
        if (connection->written == head_size + connection->body->size()) {
            finish_writing(connection);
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

    void finish_writing(const SharedConnection& connection) {
        if (connection->stage == Connection::Stage::reading) {  // Only the "100 Continue" has been sent.
            set_timer(connection, io_timeout);
            read(connection);
        } else if (connection->ask_for_more) {
            await_answer(*connection);
            connection->stream_timer.expires_after(stream_interval);
            connection->stream_timer.async_wait([this, connection](error_code error) {
                if (!error && connection->ask_for_more) {
                    connection->ask_for_more(reply_to(connection->id));
                }
            });
        } else {
            finish_response(connection);
        }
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
            if (!connection->is_stream) {
                read(connection);
            }
        }
    }

    void drop(Connection& connection) {
        error_code ignored;
        std::ignore = connection.socket.close(ignored);
        connection.timer.cancel();
        connection.stream_timer.cancel();
        connection.ask_for_more = nullptr;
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

std::string HttpRequest::parameter(const std::string& name) const {
    const std::string all = '&' + query;
    const std::size_t found = all.find('&' + name + '=');
    const std::string rest = found == std::string::npos ? "" : all.substr(found + name.size() + 2);
    return rest.substr(0, rest.find('&'));
}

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
