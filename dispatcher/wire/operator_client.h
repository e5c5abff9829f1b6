#pragma once

#include <functional>
#include <string>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"
#include "leeway/dispatcher/wire/connection_options.h"

// An operator's side of the protocol. Both functions say hello as a peer that takes no actions, and throw
// EnvironmentError if the dispatcher cannot be reached or falls silent.
namespace leeway::dispatcher {

// Sends the parts of a request, and returns the line that answers it, which may be an `error`, or `done` if the run
// ends first, or `standby` if no leader is found. An answer that comes in parts is returned as one line.
std::string ask_dispatcher(const ConnectionOptions& connection_options, std::vector<MessageWriter> parts,
                           bool waits_for_leader = true);

// Subscribes, and asks for the status each second. Returns a line with the run's `outcome`, an `error` or a
// `standby`; `on_line` gets its other lines. `run` may be left empty unless the dispatcher is a service with several.
std::string follow_run(const ConnectionOptions& connection_options, const std::string& run,
                       const std::function<void(const std::string&)>& on_line);

}  // namespace leeway::dispatcher
