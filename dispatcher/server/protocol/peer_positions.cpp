#include "leeway/dispatcher/server/protocol/peer_positions.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "leeway/dispatcher/json/message_reader.h"

namespace leeway::dispatcher {

PeerPositions::PeerPositions(std::optional<std::vector<std::string>> agents) : agents_(std::move(agents)) {
    if (agents_) {
        std::ranges::sort(*agents_);
        agents_->erase(std::ranges::unique(*agents_).begin(), agents_->end());
    }
}

void PeerPositions::take(const PositionReport& report) {
    const std::string& agent = agent_of(report);
    if (!report.position) {
        by_agent_.erase(agent);
    } else if (by_agent_.size() < max_agents || by_agent_.contains(agent)) {
        by_agent_[agent] = *report.position;
    } else {
        throw BadLine(fmt::format("a connection may report the positions of at most {} agents", max_agents));
    }
}

const std::string& PeerPositions::agent_of(const PositionReport& report) const {
    if (report.agent.empty()) {
        if (!agents_ || agents_->size() != 1) {
            throw BadLine("a position needs an 'agent', unless the hello named exactly one");
        }
        return agents_->front();
    }
    // A token limits the agents of a hello, and so also whose positions its holder may report.
    if (agents_ && !std::ranges::binary_search(*agents_, report.agent)) {
        throw BadLine(
            fmt::format("'{}' is not among the agents of this controller's hello", excerpt(report.agent, 60)));
    }
    return report.agent;
}

}  // namespace leeway::dispatcher
