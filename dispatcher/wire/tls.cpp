#include "leeway/dispatcher/wire/tls.h"

#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/error.hpp>
#include <boost/asio/ssl/stream.hpp>

#include "leeway/support/errors.h"
#include "leeway/support/source_text.h"

namespace leeway::dispatcher {
namespace {

namespace asio = boost::asio;
namespace ssl = asio::ssl;
using boost::system::error_code;
using Socket = asio::generic::stream_protocol::socket;

class OpenSslStream : public TlsStream {
public:
    // An empty `host` makes this the server's side.
    OpenSslStream(Socket& socket, ssl::context& context, const std::string& host)
        : stream_(socket, context), is_client_(!host.empty()) {
        SSL* handle = stream_.native_handle();
        if (is_client_ && X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(handle), host.c_str()) != 1) {
            SSL_set1_host(handle, host.c_str());
            SSL_set_tlsext_host_name(handle, host.c_str());
        }
    }

    void shake_hands(std::function<void(TlsFault, const std::string&)> on_done) override {
        stream_.async_handshake(is_client_ ? ssl::stream_base::client : ssl::stream_base::server,
                                [this, on_done = std::move(on_done)](error_code error) {
                                    on_done(fault_of(error), error ? "TLS failed: " + explain(error) : "");
                                });
    }

    // Each line marks its own end, so a stream that ends without TLS's close_notify cannot be truncated unnoticed.
    void read(asio::mutable_buffer buffer, Handler on_done) override {
        stream_.async_read_some(buffer, Handler([on_done = std::move(on_done)](error_code error, std::size_t size) {
                                    on_done(error == ssl::error::stream_truncated ? asio::error::eof : error, size);
                                }));
    }

    void write(asio::const_buffer buffer, Handler on_done) override {
        stream_.async_write_some(buffer, std::move(on_done));
    }

private:
    long verify_result() { return SSL_get_verify_result(stream_.native_handle()); }

    TlsFault fault_of(error_code error) {
        const TlsFault fault = verify_result() == X509_V_OK ? TlsFault::other : TlsFault::certificate_refused;
        return error ? fault : TlsFault::none;
    }

    std::string explain(error_code error) {
        if (verify_result() != X509_V_OK) {
            return std::string("its certificate is refused: ") + X509_verify_cert_error_string(verify_result());
        }
        const bool is_plain = error.category() == asio::error::get_ssl_category() &&
                              ERR_GET_REASON(static_cast<unsigned>(error.value())) == SSL_R_WRONG_VERSION_NUMBER;
        return is_plain ? "the other end does not speak it" : error.message();
    }

    ssl::stream<Socket&> stream_;
    bool is_client_;
};

std::shared_ptr<ssl::context> make_context(ssl::context::method method) {
    auto context = std::make_shared<ssl::context>(method);
    SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
    SSL_CTX_set_options(context->native_handle(), SSL_OP_NO_RENEGOTIATION);
    return context;
}

template <class Use>
void load(const std::string& path, const std::string& expected, const Use& use) {
    const std::string bytes = SourceText::read(path).text();  // With the line ends and encoding that OpenSSL takes.
    try {
        use(asio::buffer(bytes));
    } catch (const boost::system::system_error& fault) {
        throw InputError(path + ": expected " + expected + " (" + fault.code().message() + ")");
    }
}

void load_identity(ssl::context& context, const ServerTls& files) {
    // Without a callback, OpenSSL would ask for the password on the terminal.
    context.set_password_callback([](std::size_t, ssl::context::password_purpose) { return std::string(); });
    load(files.certificate, "a certificate in PEM format", [&](auto pem) { context.use_certificate_chain(pem); });
    load(files.key, "the certificate's key, in PEM format and with no password", [&](auto pem) {
        context.use_private_key(pem, ssl::context::pem);
        if (SSL_CTX_check_private_key(context.native_handle()) != 1) {
            throw InputError(files.key + ": is not the key of " + files.certificate);
        }
    });
}

}  // namespace

TlsWrapper make_tls_wrapper(const ServerTls& files) {
    const std::shared_ptr<ssl::context> context = make_context(ssl::context::tls_server);
    load_identity(*context, files);
    return [context](Socket& socket) { return std::make_unique<OpenSslStream>(socket, *context, ""); };
}

TlsWrapper make_tls_wrapper(const ClientTls& files, const std::string& host) {
    const std::shared_ptr<ssl::context> context = make_context(ssl::context::tls_client);
    context->set_verify_mode(ssl::verify_peer);
    // Allows the server's own certificate to be the trusted one, whoever signed it.
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context->native_handle()), X509_V_FLAG_PARTIAL_CHAIN);
    if (files.authority.empty()) {
        context->set_default_verify_paths();
    } else {
        load(files.authority, "certificates in PEM format", [&](auto pem) { context->add_certificate_authority(pem); });
    }
    if (!files.certificate.empty()) {
        load_identity(*context, {files.certificate, files.key});
    }
    return [context, host](Socket& socket) { return std::make_unique<OpenSslStream>(socket, *context, host); };
}

}  // namespace leeway::dispatcher
