#include "leeway/cli/settings/link_settings.h"

#include <map>
#include <mutex>

#include "leeway/cli/settings/values.h"
#include "leeway/support/secrets.h"

namespace leeway::cli {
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
