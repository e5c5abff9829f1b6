#include "leeway/dispatcher/wire/transport.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstring>
#include <map>
#include <utility>  // Boost 1.74 needs it before Asio.

#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/connect.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/dispatcher/wire/log.h"
#include "leeway/dispatcher/wire/socket_file.h"
#include "leeway/dispatcher/wire/tls.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;
using boost::system::system_error;
using Stream = asio::generic::stream_protocol;

constexpr std::size_t read_bytes = 4096;
// The most that one `wait` reads from a connection. It is small, since all of it is handled before another peer's turn.
constexpr std::size_t bytes_per_wait = 4 * read_bytes;
// A new connection may bring this much at once, so that a hello and the news that comes with it are handled together.
constexpr std::size_t opening_bytes = max_line_bytes;
// Bounds the memory of one wait: beyond so many events, each connection has one read.
constexpr std::size_t max_events_to_read_on = 16384;
constexpr std::chrono::seconds closing_time(2);
constexpr std::chrono::seconds accept_pause(1);

// Resolves an address, IPv4 first, so that "localhost" is where a client of 127.0.0.1 looks. Throws system_error.
std::vector<Stream::endpoint> resolve(asio::io_context& context, const Address& address) {
    if (address.is_unix()) {
        return {asio::local::stream_protocol::endpoint(address.path)};
    }
    std::vector<Stream::endpoint> endpoints;
    for (const auto& entry :
         tcp::resolver(context).resolve(address.host, std::to_string(address.port), tcp::resolver::numeric_service)) {
        const auto is_ipv4 = [](const auto& endpoint) { return endpoint.protocol().family() == AF_INET; };
        endpoints.emplace(
            is_ipv4(entry.endpoint()) ? std::ranges::partition_point(endpoints, is_ipv4) : endpoints.end(),
            entry.endpoint());
    }
    return endpoints;
}

// Returns nullopt for a Unix socket.
std::optional<tcp::endpoint> as_tcp(const Stream::endpoint& endpoint) {
    if (endpoint.protocol().family() != AF_INET && endpoint.protocol().family() != AF_INET6) {
        return std::nullopt;
    }
    tcp::endpoint result;
    std::memcpy(result.data(), endpoint.data(), endpoint.size());
    return result;
}

Address address_of(const tcp::endpoint& endpoint) {
    return {.host = endpoint.address().to_string(), .port = endpoint.port()};
}

struct Connection {
    Connection(ConnectionId connection, Stream::socket stream)
        : id(connection), socket(std::move(stream)), closing_timer(socket.get_executor()), splitter(connection) {}

    std::size_t queued_bytes() const { return waiting.size() + writing.size() - written; }

    ConnectionId id;
    Stream::socket socket;
    std::unique_ptr<TlsStream> tls;
    asio::steady_timer closing_timer;
    LineSplitter splitter;
    std::array<char, read_bytes> input{};
    std::string waiting;
    std::string writing;  // Stays in place while a write is pending.
    std::size_t written = 0;
    std::size_t read_budget = opening_bytes;

    bool is_due = false;  // The next `wait` must start its reads and writes.
    bool is_shaking_hands = false;
    bool is_reading = false;
    bool is_writing = false;
    bool is_closing = false;  // It gives no more events.
    bool has_input_ended = false;
};

// Pending operations keep their connection, and so their buffers, alive.
using SharedConnection = std::shared_ptr<Connection>;

}  // namespace

bool is_local(const Address& address) {
    asio::io_context context;
    try {
        const std::optional<tcp::endpoint> endpoint = as_tcp(resolve(context, address).at(0));
        return !endpoint || endpoint->address().is_loopback();
    } catch (const system_error& fault) {
        throw EnvironmentError(
            fmt::format("cannot listen on {}: {}", printable(address.text()), fault.code().message()));
    }
}

class Transport::Sockets {
public:
    explicit Sockets(TransportLimits limits) : limits_(limits) {}

    Address listen(const Address& address, const std::optional<ServerTls>& tls) {
        wrap_accepted_ = tls ? make_tls_wrapper(*tls) : nullptr;
        try {
            if (address.is_unix()) {
                clear_stale_socket_file(address.path);
            }
            const Stream::endpoint endpoint = resolve(context_, address).at(0);
            acceptor_.open(endpoint.protocol());
            acceptor_.set_option(asio::socket_base::reuse_address(true));
            acceptor_.bind(endpoint);
            if (address.is_unix()) {
                socket_file_.emplace(address.path);
            }
            acceptor_.listen();
        } catch (const system_error& fault) {
            const bool is_taken = fault.code() == asio::error::address_in_use && !address.is_unix();
            throw EnvironmentError(fmt::format("cannot listen on {}: {}", printable(address.text()),
                                               is_taken ? "the port is in use" : fault.code().message()));
        }
        const std::optional<tcp::endpoint> bound = as_tcp(acceptor_.local_endpoint());
        return bound ? address_of(*bound) : address;
    }

    ConnectionId connect(const Address& address, const std::optional<ClientTls>& tls) {
        const auto connection = std::make_shared<Connection>(++last_id_, Stream::socket(context_));
        if (tls) {
            connection->tls =
                make_tls_wrapper(*tls, address.is_unix() ? "localhost" : address.host)(connection->socket);
        }
        const auto on_connect = [this, connection](error_code error, const Stream::endpoint& peer) {
            // With nobody listening, TCP on loopback now and then connects a socket to itself.
            if (error_code ignored; !error && as_tcp(peer) && connection->socket.local_endpoint(ignored) == peer) {
                error = asio::error::connection_refused;
            }
            if (error) {
                events_.push_back({LinkEvent::Kind::closed, connection->id, error.message()});
            } else {
                adopt(connection);
            }
        };
        try {
            asio::async_connect(connection->socket, resolve(context_, address), on_connect);
        } catch (const system_error& fault) {
            on_connect(fault.code(), {});
        }
        return connection->id;
    }

    void catch_interrupts() {
        signals_.emplace(context_, SIGINT, SIGTERM);
        if (struct sigaction hangup{}; ::sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN) {
            signals_->add(SIGHUP);  // Unless under nohup.
        }
        signals_->async_wait([this](error_code error, int signal) {
            if (!error) {
                const std::map<int, std::string> names{{SIGINT, "SIGINT"}, {SIGTERM, "SIGTERM"}, {SIGHUP, "SIGHUP"}};
                events_.push_back({LinkEvent::Kind::interrupt, 0, names.at(signal)});
            }
        });
    }

    std::vector<LinkEvent> wait(std::optional<WallTime> until) {
        if (until && *until != wake_time_) {
            wake_time_ = *until;
            wake_timer_.expires_after(*until - now());
            wake_timer_.async_wait([](error_code /*error*/) {});
        }
        const auto is_over = [&] { return is_woken_ || !events_.empty() || (until && now() >= *until); };
        do {
            start_operations();
            if (!is_over()) {
                context_.run_one();
            }
            context_.poll();
        } while (!is_over());
        is_woken_ = false;
        return std::exchange(events_, {});
    }

    void wake() {
        asio::post(context_, [this] { is_woken_ = true; });
    }

    void send(const Outgoing& outgoing) {
        const auto found = connections_.find(outgoing.connection);
        if (found == connections_.end()) {
            return;
        }
        const SharedConnection connection = found->second;
        connection->waiting.append(outgoing.line).push_back('\n');
        queued_bytes_ += outgoing.line.size() + 1;
        mark_due(connection);
        if (outgoing.is_last) {
            begin_closing(connection);
        }
        while (queued_bytes_ > limits_.queued_bytes) {
            const auto backlog = [](const auto& entry) { return entry.second->queued_bytes(); };
            drop(*std::ranges::max_element(connections_, {}, backlog)->second, "it does not read what it is sent");
        }
    }

    // Starts the pending writes now, instead of at the next `wait`.
    void start_writes() {
        for (const SharedConnection& connection : due_) {
            if (connection->socket.is_open() && !connection->is_shaking_hands) {
                write_if_idle(connection);
            }
        }
    }

    void close_all() {
        socket_file_.reset();
        acceptor_.close();
        for (const auto& entry : connections_) {
            begin_closing(entry.second);
        }
        for (start_operations(); !connections_.empty(); start_operations()) {
            context_.run_one();
        }
    }

private:
    // Renews each connection's read budget. Handlers stop at that budget, so a poll ends however fast a peer writes.
    void start_operations() {
        if (acceptor_.is_open() && !is_accepting_ && connections_.size() < limits_.connections) {
            accept();
        }
        for (const SharedConnection& connection : std::exchange(due_, {})) {
            connection->is_due = false;
            if (connection->socket.is_open() && !connection->is_shaking_hands) {
                serve(connection);
            }
        }
    }

    void accept() {
        is_accepting_ = true;
        acceptor_.async_accept([this](error_code error, Stream::socket socket) {
            if (!acceptor_.is_open()) {
                return;
            }
            if (error) {  // Most likely out of file descriptors, and then trying again at once would only spin.
                log_warning("cannot accept a connection: " + error.message());
                accept_timer_.expires_after(accept_pause);
                accept_timer_.async_wait([this](error_code /*error*/) { is_accepting_ = false; });
                return;
            }
            is_accepting_ = false;
            const auto connection = std::make_shared<Connection>(++last_id_, std::move(socket));
            connection->tls = wrap_accepted_ ? wrap_accepted_(connection->socket) : nullptr;
            adopt(connection);
            if (connections_.size() == limits_.connections) {
                log_warning(fmt::format("{} connections are open; the next must wait", limits_.connections));
            }
        });
    }

    void adopt(const SharedConnection& connection) {
        error_code ignored;  // If the peer has gone already, the first read will say so.
        const std::optional<tcp::endpoint> peer = as_tcp(connection->socket.remote_endpoint(ignored));
        if (peer) {
            std::ignore = connection->socket.set_option(tcp::no_delay(true), ignored);
        }
        connections_.emplace(connection->id, connection);
        events_.push_back({LinkEvent::Kind::opened, connection->id,
                           peer ? address_of(*peer).text() : fmt::format("connection {}", connection->id)});
        mark_due(connection);
        if (connection->tls) {
            connection->is_shaking_hands = true;
            connection->tls->shake_hands([this, connection](TlsFault fault, const std::string& cause) {
                connection->is_shaking_hands = false;
                mark_due(connection);
                if (fault != TlsFault::none) {
                    drop(*connection, cause, fault);
                }
            });
        }
    }

    void mark_due(const SharedConnection& connection) {
        if (!std::exchange(connection->is_due, true)) {
            due_.push_back(connection);
        }
    }

    void write_if_idle(const SharedConnection& connection) {
        if (!connection->is_writing && connection->queued_bytes() > 0) {
            write(connection);
        }
    }

    void serve(const SharedConnection& connection) {
        write_if_idle(connection);
        connection->read_budget = std::max(connection->read_budget, bytes_per_wait);
        if (!connection->is_reading && !connection->has_input_ended) {
            read(connection);
        }
        if (!connection->is_closing || connection->is_writing) {
            return;
        }
        // Closing with input unread would reset the connection, and the peer could lose its last lines. So the
        // output is ended first, and input is discarded until the peer ends that too.
        if (connection->has_input_ended) {
            drop(*connection, "");
        } else {
            shut_down(*connection, Stream::socket::shutdown_send);
        }
    }

    void read(const SharedConnection& connection) {
        connection->is_reading = true;
        const auto on_read = [this, connection](error_code error, std::size_t size) {
            connection->is_reading = false;
            connection->has_input_ended = error.failed();
            mark_due(connection);
            if (connection->is_closing) {
                return;
            }
            connection->splitter.take({connection->input.data(), size}, events_);
            if (error) {
                connection->splitter.finish(events_);
                const std::string cause = error == asio::error::eof ? "connection closed" : error.message();
                events_.push_back({LinkEvent::Kind::closed, connection->id, cause});
                begin_closing(connection);
                return;
            }
            // TLS gives one record at a time, so there a short read does not show that nothing more has arrived.
            connection->read_budget -= std::min(size, connection->read_budget);
            if ((size == read_bytes || connection->tls) && connection->read_budget > 0 &&
                events_.size() < max_events_to_read_on) {
                read(connection);
            }
        };
        read_some(connection->socket, connection->tls.get(), asio::buffer(connection->input), on_read);
    }

    void write(const SharedConnection& connection) {
        if (connection->written == connection->writing.size()) {
            connection->writing = std::exchange(connection->waiting, {});
            connection->written = 0;
        }
        connection->is_writing = true;
        const auto on_write = [this, connection](error_code error, std::size_t size) {
            if (!connection->socket.is_open()) {
                return;
            }
            if (error) {  // What the peer sent before it went is still read, and then the read reports the end.
                shut_down(*connection, Stream::socket::shutdown_both);
                size = connection->writing.size() - connection->written;
            }
            connection->is_writing = false;
            connection->written += size;
            queued_bytes_ -= size;
            if (connection->written == connection->writing.size()) {
                std::string().swap(connection->writing);  // Its memory no longer counts as queued.
                connection->written = 0;
            }
            mark_due(connection);
        };
        const asio::const_buffer rest = asio::buffer(connection->writing) + connection->written;
        write_some(connection->socket, connection->tls.get(), rest, on_write);
    }

    void begin_closing(const SharedConnection& connection) {
        if (std::exchange(connection->is_closing, true)) {
            return;
        }
        mark_due(connection);
        connection->closing_timer.expires_after(closing_time);
        connection->closing_timer.async_wait([this, connection](error_code /*error*/) { drop(*connection, ""); });
    }

    static void shut_down(Connection& connection, Stream::socket::shutdown_type direction) {
        error_code ignored;
        std::ignore = connection.socket.shutdown(direction, ignored);
    }

    void drop(Connection& connection, std::string cause, TlsFault tls_fault = TlsFault::none) {
        if (!connection.socket.is_open()) {
            return;
        }
        if (!std::exchange(connection.is_closing, true)) {
            events_.push_back({LinkEvent::Kind::closed, connection.id, std::move(cause), nullptr, tls_fault});
        }
        queued_bytes_ -= connection.queued_bytes();
        std::string().swap(connection.waiting);  // A pending operation may keep the connection for a while yet.
        error_code ignored;
        std::ignore = connection.socket.close(ignored);
        connection.closing_timer.cancel();
        connections_.erase(connections_.find(connection.id));
    }

    TransportLimits limits_;
    asio::io_context context_{1};
    asio::executor_work_guard<asio::io_context::executor_type> work_{context_.get_executor()};
    asio::basic_socket_acceptor<Stream> acceptor_{context_};
    TlsWrapper wrap_accepted_;
    std::optional<SocketFile> socket_file_;
    std::optional<asio::signal_set> signals_;
    asio::steady_timer accept_timer_{context_};
    bool is_accepting_ = false;
    asio::steady_timer wake_timer_{context_};
    WallTime wake_time_{};
    bool is_woken_ = false;

    ConnectionId last_id_ = 0;
    std::map<ConnectionId, SharedConnection> connections_;
    std::vector<SharedConnection> due_;
    std::size_t queued_bytes_ = 0;
    std::vector<LinkEvent> events_;
};

Transport::Transport(TransportLimits limits) : sockets_(std::make_unique<Sockets>(limits)) {}

Transport::~Transport() = default;

Address Transport::listen(const Address& address, const std::optional<ServerTls>& tls) {
    return sockets_->listen(address, tls);
}

ConnectionId Transport::connect(const Address& address, const std::optional<ClientTls>& tls) {
    return sockets_->connect(address, tls);
}

void Transport::catch_interrupts() {
    sockets_->catch_interrupts();
}

std::vector<LinkEvent> Transport::wait(std::optional<WallTime> until) {
    return sockets_->wait(until);
}

void Transport::wake() {
    sockets_->wake();
}

void Transport::send(const std::vector<Outgoing>& lines) {
    for (const Outgoing& outgoing : lines) {
        sockets_->send(outgoing);
    }
    sockets_->start_writes();
}

void Transport::close_all() {
    sockets_->close_all();
}

}  // namespace leeway::dispatcher
