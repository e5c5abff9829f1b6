#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/requests.h"

namespace leeway::dispatcher {

// The permission level of a token. Each role includes the rights of the roles before it.
enum class Role : std::uint8_t { view, control, operate };

// What one token allows. Names are in lower case.
struct Grant {
    std::string name;  // Empty for the shared token.
    std::string token;
    Role role = Role::operate;
    std::optional<std::vector<std::string>> agents;  // The agents whose actions it may take; unset means all.
};

// Authorizes requests by token. With no grants, every peer may send every request.
class Access {
public:
    Access() = default;
    // Throws InputError if two grants share a token or a name.
    explicit Access(std::vector<Grant> grants);

    bool demands_token() const { return !grants_.empty(); }
    // Returns the token's grant, or null. The comparison takes constant time, so timing reveals no token.
    const Grant* find_grant(const std::string& token) const;
    // Throws BadLine if the request goes beyond the grant. Narrows a hello to what the grant allows.
    void permit(const Grant& grant, Request& request) const;

private:
    void permit(const Grant& grant, Hello& hello) const;

    std::vector<Grant> grants_;
};

}  // namespace leeway::dispatcher
