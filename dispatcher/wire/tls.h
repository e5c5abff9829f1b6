#pragma once

#include <functional>
#include <memory>
#include <utility>  // Boost 1.74 needs it before Asio.

#include <boost/asio/generic/stream_protocol.hpp>

#include "leeway/dispatcher/wire/connection_options.h"

// Only for the units that hold sockets, since it brings Asio along.
namespace leeway::dispatcher {

// Encrypts a socket, which must outlive it.
class TlsStream {
public:
    using Handler = std::function<void(boost::system::error_code, std::size_t)>;

    TlsStream() = default;
    TlsStream(const TlsStream&) = delete;
    TlsStream& operator=(const TlsStream&) = delete;
    virtual ~TlsStream() = default;

    // `on_done` gets the reason why not, or nothing.
    virtual void shake_hands(std::function<void(const std::string&)> on_done) = 0;
    virtual void read(boost::asio::mutable_buffer buffer, Handler on_done) = 0;
    virtual void write(boost::asio::const_buffer buffer, Handler on_done) = 0;
};

using TlsWrapper = std::function<std::unique_ptr<TlsStream>(boost::asio::generic::stream_protocol::socket&)>;

// Both throw InputError for a file that will not do, and EnvironmentError if Leeway was built without OpenSSL.
TlsWrapper make_tls_wrapper(const ServerTls& files);
// The server's certificate must be for `host`.
TlsWrapper make_tls_wrapper(const ClientTls& files, const std::string& host);

// These two go through `tls`, unless that is null.
template <class Handler>
void read_some(boost::asio::generic::stream_protocol::socket& socket, TlsStream* tls,
               boost::asio::mutable_buffer buffer, const Handler& on_done) {
    if (tls != nullptr) {
        tls->read(buffer, on_done);
    } else {
        socket.async_read_some(buffer, on_done);
    }
}

template <class Handler>
void write_some(boost::asio::generic::stream_protocol::socket& socket, TlsStream* tls, boost::asio::const_buffer buffer,
                const Handler& on_done) {
    if (tls != nullptr) {
        tls->write(buffer, on_done);
    } else {
        socket.async_write_some(buffer, on_done);
    }
}

}  // namespace leeway::dispatcher
