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

constexpr std::chrono::seconds opening_time(5);
// A ping goes out after half of it.
constexpr std::chrono::seconds max_silence(10);

class WebSocketUplink : public Uplink {
public:
    WebSocketUplink(WebSocketUrl url, std::function<void()> wake) : Uplink(std::move(wake)), url_(std::move(url)) {
        connect();
        thread_ = std::thread([this] { context_.run(); });
    }

    ~WebSocketUplink() override {
        asio::post(context_, [this] { context_.stop(); });
        thread_.join();
    }

    void send(const Packet& packet) override {
        asio::post(context_, [this, text = packet.text, meant = opened_.load()] {
            if (line_ && line_->is_open && meant == opened_) {
                line_->unsent.push_back(text);
                if (line_->unsent.size() == 1) {
                    write(line_);
                }
            }
        });
    }

private:
    struct Line {
        explicit Line(asio::io_context& context) : stream(context) {}

        // beast::tcp_stream, or a socket for any executor, would take a third longer to compile.
        beast::websocket::stream<asio::basic_stream_socket<tcp, asio::io_context::executor_type>, false> stream;
        beast::flat_buffer input;
        std::deque<std::string> unsent;
        bool is_connected = false;
        bool is_open = false;
    };
    using SharedLine = std::shared_ptr<Line>;

    // A handler that goes on with `next`, unless the line has failed or been given up.
    template <class Next>
    auto then(const SharedLine& line, const Next& next) {
        return [this, line, next](error_code error, const auto&... results) -> void {
            if (line == line_ && error) {
                give_up(error);
            } else if (line == line_) {
                next(results...);
            }
        };
    }

    void connect() {
        const SharedLine line = line_ = std::make_shared<Line>(context_);
        resolver_.async_resolve(
            url_.address.host, std::to_string(url_.address.port),
            then(line, [this, line](const tcp::resolver::results_type& endpoints) { connect_to(line, endpoints); }));
    }

    void connect_to(const SharedLine& line, const tcp::resolver::results_type& endpoints) {
        timer_.expires_after(opening_time);
        timer_.async_wait([this, line](error_code error) {
            if (!error && line == line_ && !line->is_connected) {
                give_up(asio::error::timed_out);
            }
        });
        asio::async_connect(line->stream.next_layer(), endpoints,
                            then(line, [this, line](const tcp::endpoint&) { shake_hands(line); }));
    }

    void shake_hands(const SharedLine& line) {
        error_code ignored;
        std::ignore = line->stream.next_layer().set_option(tcp::no_delay(true), ignored);
        line->is_connected = true;
        line->stream.set_option(beast::websocket::stream_base::timeout{opening_time, max_silence, true});
        line->stream.read_message_max(max_packet_bytes);
        line->stream.async_handshake(url_.address.text(), url_.target, then(line, [this, line] {
                                         line->is_open = true;
                                         ++opened_;
                                         tell(Kind::up);
                                         read(line);
                                     }));
    }

    void read(const SharedLine& line) {
        line->stream.async_read(line->input, then(line, [this, line](std::size_t size) {
                                    tell(Kind::packet, {"", beast::buffers_to_string(line->input.data())});
                                    line->input.consume(size);
                                    read(line);
                                }));
    }

    void write(const SharedLine& line) {
        line->stream.async_write(asio::buffer(line->unsent.front()), then(line, [this, line](std::size_t) {
                                     line->unsent.pop_front();
                                     if (!line->unsent.empty()) {
                                         write(line);
                                     }
                                 }));
    }

    void give_up(error_code error) {
        error_code ignored;
        std::ignore = std::exchange(line_, nullptr)->stream.next_layer().close(ignored);
        tell(Kind::down, {"", error == asio::error::eof ? "connection closed" : error.message()});
        timer_.expires_after(Uplink::retry_interval);
        timer_.async_wait([this](error_code /*error*/) { connect(); });
    }

    WebSocketUrl url_;
    asio::io_context context_;
    tcp::resolver resolver_{context_};
    asio::steady_timer timer_{context_};
    SharedLine line_;
    std::atomic<std::uint64_t> opened_ = 0;  // So that nothing meant for one connection goes to the next.
    std::thread thread_;
};

}  // namespace

std::unique_ptr<Uplink> connect_to_websocket(const WebSocketUrl& url, std::function<void()> wake) {
    return std::make_unique<WebSocketUplink>(url, std::move(wake));
}

}  // namespace leeway::bridges
