#include <atomic>
#include <deque>
#include <thread>
#include <utility>  // Boost 1.74 needs it before Asio.

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/beast/core/buffers_to_string.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/websocket/stream.hpp>

#include "leeway/dispatcher/controller/bridges/uplink.h"

namespace leeway::bridges {
namespace {

namespace asio = boost::asio;
namespace beast = boost::beast;
using asio::ip::tcp;
using beast::error_code;
using Kind = UplinkEvent::Kind;

constexpr std::chrono::seconds connect_timeout(5);
// The idle timeout. A ping is sent after half of it.
constexpr std::chrono::seconds max_silence(10);

class WebSocketUplink : public Uplink {
public:
    WebSocketUplink(WebSocketUrl url, Wake wake) : Uplink(std::move(wake)), url_(std::move(url)) {
        connect();
        thread_ = std::thread([this] { context_.run(); });
    }

    ~WebSocketUplink() override {
        asio::post(context_, [this] { context_.stop(); });
        thread_.join();
    }

    void send(const Packet& packet) override {
        asio::post(context_, [this, text = packet.text, opened_then = opened_.load()] {
            if (session_ && session_->is_open && opened_then == opened_) {
                session_->unsent.push_back(text);
                if (session_->unsent.size() == 1) {
                    write(session_);
                }
            }
        });
    }

private:
    struct Session {
        explicit Session(asio::io_context& context) : stream(context) {}

        // beast::tcp_stream, or a socket for any executor, would take a third longer to compile.
        beast::websocket::stream<asio::basic_stream_socket<tcp, asio::io_context::executor_type>, false> stream;
        beast::flat_buffer input;
        std::deque<std::string> unsent;
        bool is_connected = false;
        bool is_open = false;
    };
    using SharedSession = std::shared_ptr<Session>;

    // Returns a completion handler that calls `next`, unless the session has failed or been replaced.
    template <class Next>
    auto then(const SharedSession& session, const Next& next) {
        return [this, session, next](error_code error, const auto&... results) -> void {
            if (session == session_ && error) {
                give_up(error);
            } else if (session == session_) {
                next(results...);
            }
        };
    }

    void connect() {
        const SharedSession session = session_ = std::make_shared<Session>(context_);
        const auto on_resolved = [this, session](const auto& endpoints) { connect_to(session, endpoints); };
        resolver_.async_resolve(url_.address.host, std::to_string(url_.address.port), then(session, on_resolved));
    }

    void connect_to(const SharedSession& session, const tcp::resolver::results_type& endpoints) {
        timer_.expires_after(connect_timeout);
        timer_.async_wait([this, session](error_code error) {
            if (!error && session == session_ && !session->is_connected) {
                give_up(asio::error::timed_out);
            }
        });
        asio::async_connect(session->stream.next_layer(), endpoints,
                            then(session, [this, session](const tcp::endpoint&) { handshake(session); }));
    }

    void handshake(const SharedSession& session) {
        error_code ignored;
        std::ignore = session->stream.next_layer().set_option(tcp::no_delay(true), ignored);
        session->is_connected = true;
        session->stream.set_option(beast::websocket::stream_base::timeout{connect_timeout, max_silence, true});
        session->stream.read_message_max(max_packet_bytes);
        session->stream.async_handshake(url_.address.text(), url_.target, then(session, [this, session] {
                                            session->is_open = true;
                                            ++opened_;
                                            notify(Kind::up);
                                            read(session);
                                        }));
    }

    void read(const SharedSession& session) {
        session->stream.async_read(session->input, then(session, [this, session](std::size_t size) {
                                       notify(Kind::packet, {"", beast::buffers_to_string(session->input.data())});
                                       session->input.consume(size);
                                       read(session);
                                   }));
    }

    void write(const SharedSession& session) {
        session->stream.async_write(asio::buffer(session->unsent.front()), then(session, [this, session](std::size_t) {
                                        session->unsent.pop_front();
                                        if (!session->unsent.empty()) {
                                            write(session);
                                        }
                                    }));
    }

    void give_up(error_code error) {
        error_code ignored;
        std::ignore = std::exchange(session_, nullptr)->stream.next_layer().close(ignored);
        notify(Kind::down, {"", error == asio::error::eof ? "connection closed" : error.message()});
        timer_.expires_after(Uplink::retry_interval);
        timer_.async_wait([this](error_code /*error*/) { connect(); });
    }

    WebSocketUrl url_;
    asio::io_context context_;
    tcp::resolver resolver_{context_};
    asio::steady_timer timer_{context_};
    SharedSession session_;
    std::atomic<std::uint64_t> opened_ = 0;  // Counts sessions, so that no packet for one is sent on the next.
    std::thread thread_;
};

}  // namespace

std::unique_ptr<Uplink> connect_to_websocket(const WebSocketUrl& url, const Uplink::Wake& wake) {
    return std::make_unique<WebSocketUplink>(url, wake);
}

}  // namespace leeway::bridges
