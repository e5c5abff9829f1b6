#include "leeway/dispatcher/wire/tls.h"
#include "leeway/support/left_out.h"

namespace leeway::dispatcher {

TlsWrapper make_tls_wrapper(const ServerTls& /*files*/) {
    refuse_without("TLS", {"OpenSSL", "libssl-dev", "LEEWAY_TLS"});
}

TlsWrapper make_tls_wrapper(const ClientTls& /*files*/, const std::string& /*host*/) {
    return make_tls_wrapper(ServerTls());
}

}  // namespace leeway::dispatcher
