#include "leeway/dispatcher/server/protocol/access.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

// Compares in constant time: reads all of `attempt`, even after a mismatch.
bool is_same_secret(const std::string& attempt, const std::string& secret) {
    volatile std::size_t difference = attempt.size() ^ secret.size();
    for (std::size_t at = 0; at < attempt.size(); ++at) {
        difference = difference | static_cast<unsigned char>(attempt[at] ^ secret[at % secret.size()]);
    }
    return difference == 0;
}

// Returns the lowest role that may send the request. Any request not listed here needs an operator.
Role role_for(const Request& request) {
    if (request.is_one_of<Hello, Pong, Bye, StatusRequest, RunsRequest, JobsRequest, SnapshotRequest>()) {
        return Role::view;
    }
    return request.is_one_of<Report, Unknown, Alert, Observation, HealthReport, PositionReport>() ? Role::control
                                                                                                  : Role::operate;
}

bool has_agent(const Grant& grant, const std::string& name) {
    return grant.agents && std::ranges::count(*grant.agents, name) > 0;
}

bool owns_name(const Grant& grant, const std::string& name) {
    return grant.name == name || has_agent(grant, name);
}

}  // namespace

Access::Access(std::vector<Grant> grants) : grants_(std::move(grants)) {
    std::set<std::string> names;
    std::set<std::string> tokens;
    for (const Grant& grant : grants_) {
        const std::string whose =
            grant.name.empty() ? "the shared token" : fmt::format("the token of '{}'", grant.name);
        if (grant.token.empty() || !tokens.insert(grant.token).second) {
            throw InputError(whose + (grant.token.empty() ? " is empty" : " is also someone else's"));
        }
        if (!names.insert(grant.name).second) {
            throw InputError(fmt::format("'{}' has two tokens", grant.name));
        }
    }
}

const Grant* Access::find_grant(const std::string& token) const {
    static const Grant everything;
    const Grant* found = grants_.empty() ? &everything : nullptr;
    for (const Grant& grant : grants_) {
        found = is_same_secret(token, grant.token) ? &grant : found;
    }
    return found;
}

void Access::permit(const Grant& grant, Request& request) const {
    if (const Role needed = role_for(request); needed > grant.role) {
        throw BadLine(fmt::format("that takes {} token, and this is {}",
                                  needed == Role::operate ? "an operator's" : "a controller's",
                                  grant.role == Role::view ? "a viewer's" : "a controller's"));
    }
    if (auto* hello = std::get_if<Hello>(&request.message)) {
        permit(grant, *hello);
    }
}

// A controller's name gives it that name's actions and the right to report on them, so no grant may use another's name.
void Access::permit(const Grant& grant, Hello& hello) const {
    hello.token.clear();
    hello.agents = hello.agents ? hello.agents : grant.agents;
    for (const std::string& agent : grant.agents ? *hello.agents : std::vector<std::string>()) {
        if (!has_agent(grant, agent)) {
            throw BadLine(fmt::format("this token does not cover the agent '{}'", excerpt(agent, 60)));
        }
    }
    if (!grant.name.empty()) {
        hello.name = owns_name(grant, hello.name) ? hello.name : grant.name + '/' + hello.name;
        return;
    }
    const std::string stem = hello.name.substr(0, hello.name.find('/'));
    if (std::ranges::any_of(grants_,
                            [&](const Grant& other) { return !other.name.empty() && owns_name(other, stem); })) {
        throw BadLine(fmt::format("the name '{}' has a token of its own", stem));
    }
}

}  // namespace leeway::dispatcher
