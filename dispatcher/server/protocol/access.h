#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/server/protocol/requests.h"

namespace leeway::dispatcher {

// Each may do what those before it may.
enum class Role : std::uint8_t { view, control, operate };

// What one token allows. Names are in lower case.
struct Grant {
    std::string name;  // Empty for the token that all share.
    std::string token;
    Role role = Role::operate;
    std::optional<std::vector<std::string>> agents;  // Those whose actions it may take; if left out, all.
};

// Who may say what. With no grant at all, everybody may say everything.
class Access {
public:
    Access() = default;
    // Throws InputError if two grants share a token or a name.
    explicit Access(std::vector<Grant> grants);

    bool demands_token() const { return !grants_.empty(); }
    // Null if there is none. The time taken tells nothing about any token.
    const Grant* find_grant(const std::string& token) const;
    // Throws BadLine if the request goes beyond the grant. Narrows a hello to what the grant allows.
    void permit(const Grant& grant, Request& request) const;

private:
    void permit(const Grant& grant, Hello& hello) const;

    std::vector<Grant> grants_;
};

}  // namespace leeway::dispatcher
