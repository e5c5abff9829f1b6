#pragma once

#include <functional>
#include <memory>
#include <utility>  // Boost 1.74 needs it before Asio.

#include <boost/asio/generic/stream_protocol.hpp>

#include "leeway/dispatcher/wire/connection_options.h"
#include "leeway/dispatcher/wire/link.h"

// Include this header only in source files that hold sockets, since it includes Asio.
namespace leeway::dispatcher {

// Encrypts a socket, which must outlive it.
class TlsStream {
public:
    using Handler = std::function<void(boost::system::error_code, std::size_t)>;

    TlsStream() = default;
    TlsStream(const TlsStream&) = delete;
    TlsStream& operator=(const TlsStream&) = delete;
    virtual ~TlsStream() = default;

    // Starts the TLS handshake. `on_done` gets the kind of failure, if any, and a text that explains it.
    virtual void shake_hands(std::function<void(TlsFault, const std::string&)> on_done) = 0;
    virtual void read(boost::asio::mutable_buffer buffer, Handler on_done) = 0;
    virtual void write(boost::asio::const_buffer buffer, Handler on_done) = 0;
};

using TlsWrapper = std::function<std::unique_ptr<TlsStream>(boost::asio::generic::stream_protocol::socket&)>;

// Both overloads throw InputError for an unusable file, and EnvironmentError if Leeway was built without OpenSSL.
TlsWrapper make_tls_wrapper(const ServerTls& files);
// The server's certificate must be for `host`.
TlsWrapper make_tls_wrapper(const ClientTls& files, const std::string& host);

// `read_some` and `write_some` go through `tls`, or straight to the socket if `tls` is null.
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
