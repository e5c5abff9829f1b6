#pragma once

#include <functional>

#include "leeway/dispatcher/executive/status.h"
#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/protocol_constants.h"

// The messages that a dispatcher sends to its peers.
namespace leeway::dispatcher {

template <class Item>
std::span<const Item> first_few(const std::vector<Item>& items) {
    return std::span(items).first(std::min(items.size(), max_listed_in_status));
}

// Adds the fields of a `status` message that the executive knows. `begin_running` writes what else is known of an
// attempt. For a connection, call `take_window_parts` first.
void write_status(const model::Task& task, const Status& status,
                  const std::function<MessageWriter(AttemptId)>& begin_running, MessageWriter& message);

// Moves the status's `windows`, if it has them, into messages that each fit in a line. They are sent before it.
std::vector<MessageWriter> take_window_parts(const model::Task& task, Status& status);

// Writes a message about a warning. `type` is "warning" or "withdrawn".
MessageWriter write_warning(std::string_view type, const Warning& warning,
                            const std::function<WireId(AttemptId)>& wire_id);
MessageWriter write_welcome(std::string_view run, Time time, double speed, double heartbeat_seconds);
MessageWriter write_done(std::string_view run, const Done& done);
MessageWriter write_revised(const Revised& revised);
MessageWriter write_ack(WireId id);
MessageWriter write_error(std::string_view message);

// Returns a list such as "a, b, c and 7 more".
std::string list_briefly(std::vector<std::string> items, std::size_t max_shown = 8);

}  // namespace leeway::dispatcher
