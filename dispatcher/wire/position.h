#pragma once

#include <optional>
#include <string>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::dispatcher {

class MessageReader;

// Where an agent is, in the coordinates of a map. It is shown to operators, and affects no run.
struct Position {
    double x = 0;
    double y = 0;
    std::optional<double> theta;  // The heading: radians, anticlockwise from the x axis.
    std::string map;
};

struct PositionReport {
    std::string agent;                 // In lower case. Empty for the controller's only agent.
    std::optional<Position> position;  // Unset if the agent no longer knows where it is.
};

struct AgentPosition {
    std::string agent;
    Position position;
};

// Throws BadLine.
PositionReport read_position(const MessageReader& message);
// Writes the message for a controller's only agent.
MessageWriter write_position(const std::optional<Position>& position);
// Returns a JSON list of all the positions.
std::string write_positions(const std::vector<AgentPosition>& positions);
// Adds the field `positions` to a status, with as many entries as fit in it. With no positions it adds nothing.
MessageWriter& write_position_list(const std::vector<AgentPosition>& positions, MessageWriter& message);

}  // namespace leeway::dispatcher
