#include "leeway/dispatcher/server/etcd/http_client.h"

#include <fmt/core.h>

#include <array>
#include <stdexcept>
#include <utility>  // Boost 1.74 needs it before Asio.
#include <vector>

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

#include "leeway/dispatcher/wire/tls.h"

namespace leeway::etcd {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Stream = asio::generic::stream_protocol;

constexpr std::uint64_t max_body_bytes = std::uint64_t{256} << 20U;

struct NoAnswer : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class AsioHttpClient final : public HttpClient {
public:
    AsioHttpClient(const dispatcher::Address& server, const std::optional<dispatcher::ClientTls>& tls)
        : server_(server), wrap_(tls ? dispatcher::make_tls_wrapper(*tls, server.host) : nullptr) {}

    HttpAnswer post(std::string_view path, std::string_view headers, std::string_view json,
                    dispatcher::WallTime timeout) override {
        timeout_ = timeout;
        try {
            if (!socket_.is_open()) {
                connect();
            }
            write(fmt::format(
                "POST {} HTTP/1.1\r\nHost: {}\r\nContent-Type: application/json\r\nContent-Length: {}\r\n{}\r\n{}",
                path, server_.text(), json.size(), headers, json));
            return read_answer();
        } catch (const NoAnswer& fault) {
            close();
            return {0, fault.what()};
        }
    }

private:
    void close() {
        error_code ignored;
        std::ignore = socket_.close(ignored);
    }

    // Waits for the one pending operation to complete. Throws NoAnswer on a timeout.
    void await_end() {
        context_.restart();
        context_.run_for(timeout_);
        if (!context_.stopped()) {
            close();
            context_.run();
            throw NoAnswer("no answer in time");
        }
    }

    static void require_success(error_code error) {
        if (error) {
            throw NoAnswer(error == asio::error::eof ? "connection closed" : error.message());
        }
    }

    void connect() {
        error_code error;
        std::vector<Stream::endpoint> endpoints;
        for (const auto& entry : tcp::resolver(context_).resolve(server_.host, std::to_string(server_.port),
                                                                 tcp::resolver::numeric_service, error)) {
            endpoints.emplace_back(entry.endpoint());
        }
        require_success(error);
        asio::async_connect(socket_, endpoints,
                            [&](error_code result, const Stream::endpoint& /*peer*/) { error = result; });
        await_end();
        require_success(error);
        std::ignore = socket_.set_option(tcp::no_delay(true), error);
        if (wrap_) {
            std::string fault;
            tls_ = wrap_(socket_);
            tls_->shake_hands([&](dispatcher::TlsFault /*kind*/, const std::string& cause) { fault = cause; });
            await_end();
            if (!fault.empty()) {
                throw NoAnswer(fault);
            }
        }
    }

    // Runs the read or write that `start(on_done)` begins. Returns the number of bytes moved.
    template <class Start>
    std::size_t transfer(const Start& start) {
        std::pair<error_code, std::size_t> result;
        start(dispatcher::TlsStream::Handler([&](error_code error, std::size_t size) { result = {error, size}; }));
        await_end();
        require_success(result.first);
        return result.second;
    }

    void write(std::string_view bytes) {
        while (!bytes.empty()) {
            const asio::const_buffer rest(bytes.data(), bytes.size());
            bytes.remove_prefix(
                transfer([&](const auto& on_done) { dispatcher::write_some(socket_, tls_.get(), rest, on_done); }));
        }
    }

    HttpAnswer read_answer() {
        http::response_parser<http::string_body> parser;
        parser.body_limit(max_body_bytes);
        parser.eager(true);
        for (std::string input; !parser.is_done();) {
            input.append(block_.data(), transfer([&](const auto& on_done) {
                             dispatcher::read_some(socket_, tls_.get(), asio::buffer(block_), on_done);
                         }));
            error_code error;
            while (!error && !input.empty() && !parser.is_done()) {
                input.erase(0, parser.put(asio::buffer(input), error));
            }
            if (error && error != http::error::need_more) {
                throw NoAnswer("its answer is not HTTP: " + error.message());
            }
        }
        if (!parser.keep_alive()) {
            close();
        }
        return {parser.get().result_int(), std::move(parser.get().body())};
    }

    dispatcher::Address server_;
    dispatcher::TlsWrapper wrap_;
    dispatcher::WallTime timeout_{};
    asio::io_context context_{1};
    Stream::socket socket_{context_};
    std::unique_ptr<dispatcher::TlsStream> tls_;
    std::array<char, std::size_t{1} << 16U> block_{};
};

}  // namespace

std::unique_ptr<HttpClient> make_http_client(const dispatcher::Address& server,
                                             const std::optional<dispatcher::ClientTls>& tls) {
    return std::make_unique<AsioHttpClient>(server, tls);
}

}  // namespace leeway::etcd
