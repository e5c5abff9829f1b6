#include "leeway/dispatcher/wire/position.h"

#include <fmt/core.h>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/status_list.h"

namespace leeway::dispatcher {
namespace {

MessageWriter write_coordinates(const Position& position, MessageWriter message) {
    message.number("x", position.x).number("y", position.y);
    if (position.theta) {
        message.number("theta", *position.theta);
    }
    return position.map.empty() ? message : message.text("map", position.map);
}

MessageWriter write_entry(const AgentPosition& entry) {
    return write_coordinates(entry.position, MessageWriter().text("agent", entry.agent));
}

}  // namespace

PositionReport read_position(const MessageReader& message) {
    constexpr std::size_t max_word_bytes = 200;
    PositionReport report{lower_case(message.text_or_empty("agent"))};
    if (report.agent.size() > max_word_bytes) {
        throw BadLine(fmt::format("'agent' may have at most {} bytes", max_word_bytes));
    }
    if (!message.has("known") || message.flag("known")) {
        report.position = {message.number("x"), message.number("y"),
                           message.if_present("theta", &MessageReader::number),
                           excerpt(message.text_or_empty("map"), max_word_bytes)};
    }
    return report;
}

MessageWriter write_position(const std::optional<Position>& position) {
    MessageWriter message("position");
    return position ? write_coordinates(*position, message) : message.flag("known", false);
}

std::string write_positions(const std::vector<AgentPosition>& positions) {
    JsonList items;
    for (const AgentPosition& entry : positions) {
        items.json(write_entry(entry).line());
    }
    return items.line();
}

MessageWriter& write_position_list(const std::vector<AgentPosition>& positions, MessageWriter& message) {
    constexpr std::size_t max_bytes = std::size_t{16} << 10U;
    const std::vector<MessageWriter> items = list_for_status(positions, max_bytes, write_entry);
    return items.empty() ? message : message.objects("positions", items);
}

}  // namespace leeway::dispatcher
