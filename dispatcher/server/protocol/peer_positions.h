#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/wire/position.h"

namespace leeway::dispatcher {

// The last positions that one connection has reported.
class PeerPositions {
public:
    static constexpr std::size_t max_agents = 10'000;

    // `agents` are those of the peer's hello. If it named none, it may report on any.
    explicit PeerPositions(std::optional<std::vector<std::string>> agents = {});

    // Throws BadLine.
    void take(const PositionReport& report);
    const std::map<std::string, Position>& by_agent() const { return by_agent_; }

private:
    const std::string& agent_of(const PositionReport& report) const;

    std::optional<std::vector<std::string>> agents_;  // Sorted, with no repeats.
    std::map<std::string, Position> by_agent_;
};

}  // namespace leeway::dispatcher
