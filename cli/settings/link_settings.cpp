#include "leeway/cli/settings/link_settings.h"

#include <algorithm>
#include <map>
#include <mutex>

#include "leeway/support/secrets.h"

namespace leeway::cli {
namespace {

// Parses the value of `web`. The flag with no value keeps the configuration's address.
std::optional<dispatcher::Address> web_address_from(std::string_view text,
                                                    const std::optional<dispatcher::Address>& known) {
    if (text == "false") {
        return std::nullopt;
    }
    if (text.empty() || text == "true") {
        return known.value_or(dispatcher::Address{.port = 7401});
    }
    dispatcher::Address address = dispatcher::parse_address(text);
    if (address.is_unix()) {
        expect("HOST:PORT, such as 127.0.0.1:7401", text);
    }
    return address;
}

}  // namespace

bool set_link(LinkSettings& link, std::string_view key, std::string_view text) {
    const std::map<std::string_view, std::string*> paths{{"token_file", &link.token_file},
                                                         {"tls_cert", &link.tls_certificate},
                                                         {"tls_key", &link.tls_key},
                                                         {"tls_ca", &link.tls_authority}};
    const std::map<std::string_view, bool*> switches{
        {"require_token", &link.requires_token}, {"insecure", &link.is_insecure}, {"tls", &link.uses_tls}};
    if (paths.contains(key)) {
        if (text.empty()) {
            throw InputError("the path is empty");
        }
        *paths.at(key) = text;
    } else if (switches.contains(key)) {
        *switches.at(key) = choice_from(text, {"true", "false"}) == 0;
    } else if (key == "heartbeat") {
        link.heartbeat_seconds = number_from(text, 0, 1e6) == 0 ? 0 : number_from(text, 0.01, 1e6);
    } else if (key == "hello_timeout") {
        link.hello_seconds = number_from(text, 0.01, 1e6);
    } else if (key == "max_connections") {
        link.connections = count_from(text, 1, 1'000'000);
    } else if (key == "web") {
        link.web = web_address_from(text, link.web);
    } else if (key == "web_host") {
        if (text.empty() || text.find_first_of(":/ ") != std::string_view::npos) {
            expect("a host's name with no port, such as plant.example.org", text);
        }
        link.web_hosts.push_back(lower_case(text));
    } else {
        return false;
    }
    return true;
}

void read_grants(const JsonValue& access, LinkSettings& link) {
    using dispatcher::Role;
    for (const JsonValue& entry : access.members()) {
        entry.allow_only_keys({"token_file", "role", "agents"});
        dispatcher::Grant grant{.name = lower_case(entry.key()), .role = Role::control};
        if (grant.name.empty() || grant.name.find('/') != std::string::npos) {
            entry.fail_at_key("expected a name, with no '/' in it");
        }
        if (const std::optional<JsonValue> role = entry.optional_member("role")) {
            grant.role = static_cast<Role>(read_value(*role, text_of(*role), [](const std::string& text) {
                return choice_from(text, {"viewer", "controller", "operator"});
            }));
        }
        const std::optional<JsonValue> agents = entry.optional_member("agents");
        if (agents && grant.role == Role::view) {
            agents->fail_at_key("a viewer takes no actions");
        }
        if (agents || grant.role != Role::control) {
            grant.agents.emplace();
        }
        for (const JsonValue& agent : agents ? agents->items() : std::vector<JsonValue>()) {
            grant.agents->push_back(lower_case(agent.as_string()));
        }
        link.grants.push_back({std::move(grant), std::string(entry.member("token_file").as_string())});
    }
}

void anchor_paths(LinkSettings& link, const std::string& file) {
    for (std::string* path : {&link.token_file, &link.tls_certificate, &link.tls_key, &link.tls_authority}) {
        *path = beside(file, *path);
    }
    std::ranges::for_each(link.grants, [&](GrantSetting& entry) { entry.token_file = beside(file, entry.token_file); });
}

std::string secret_in(const std::string& path) {
    static std::mutex mutex;
    static std::map<std::string, std::string> secrets;
    const std::scoped_lock lock(mutex);
    const auto found = secrets.find(path);
    return (found != secrets.end() ? found : secrets.emplace(path, read_secret(path)).first)->second;
}

dispatcher::PortOptions port_options(const LinkSettings& link) {
    if (link.requires_token && !link.has_tokens() && !link.is_insecure) {
        throw InputError(
            "this run demands tokens, and a trace holds none; give --token-file or --config, or insist with "
            "--insecure");
    }
    if (link.tls_certificate.empty() != link.tls_key.empty() || (link.uses_tls && link.tls_key.empty())) {
        throw InputError("to listen with TLS takes both --tls-cert and --tls-key");
    }
    std::vector<dispatcher::Grant> grants;
    if (!link.token_file.empty()) {
        grants.push_back({.token = secret_in(link.token_file)});
    }
    for (const GrantSetting& entry : link.grants) {
        grants.emplace_back(entry.grant).token = secret_in(entry.token_file);
    }
    return {.admission = {dispatcher::Access(std::move(grants)),
                          link.heartbeat_seconds.value_or(dispatcher::AdmissionOptions().heartbeat_seconds),
                          link.hello_seconds},
            .tls = link.tls_key.empty() ? std::nullopt
                                        : std::optional(dispatcher::ServerTls{link.tls_certificate, link.tls_key}),
            .is_insecure = link.is_insecure,
            .limits = {.connections = link.connections}};
}

// A client that shares the dispatcher's configuration trusts the dispatcher's certificate, unless `tls_ca` is set.
dispatcher::ConnectionOptions connection_options_at(dispatcher::Address address, const LinkSettings& link) {
    const std::string& authority = link.tls_authority.empty() ? link.tls_certificate : link.tls_authority;
    return {std::move(address), link.token_file.empty() ? "" : secret_in(link.token_file),
            link.uses_tls || !authority.empty() ? std::optional(dispatcher::ClientTls{authority}) : std::nullopt};
}

}  // namespace leeway::cli
