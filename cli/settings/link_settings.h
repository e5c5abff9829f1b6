#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/sockets/port.h"
#include "leeway/support/json_document.h"

// The settings of either end of a connection. Parsing them opens no file. The functions here throw InputError.
namespace leeway::cli {

struct GrantSetting {
    dispatcher::Grant grant;  // Its token is read later, from `token_file`.
    std::string token_file;
};

struct LinkSettings {
    std::string token_file;
    std::vector<GrantSetting> grants;
    bool requires_token = false;
    bool is_insecure = false;
    bool uses_tls = false;
    std::string tls_certificate;
    std::string tls_key;
    std::string tls_authority;
    std::optional<double> heartbeat_seconds;
    double hello_seconds = dispatcher::AdmissionOptions().hello_seconds;
    std::size_t connections = dispatcher::TransportLimits().connections;
    std::optional<dispatcher::Address> web;
    std::vector<std::string> web_hosts;

    bool has_tokens() const { return !token_file.empty() || !grants.empty(); }
};

// Reads the configuration's `access` section.
void read_grants(const JsonValue& access, LinkSettings& link);

// Returns the secret in a file. Each file is read only once and then cached, since it may be a pipe.
std::string secret_in(const std::string& path);

dispatcher::PortOptions port_options(const LinkSettings& link);
dispatcher::ConnectionOptions connection_options_at(dispatcher::Address address, const LinkSettings& link);

}  // namespace leeway::cli
