#pragma once

#include <string>

namespace leeway::dispatcher {

// Both functions throw std::logic_error unless docs/protocol.schema.json allows the line.
void require_valid_from_dispatcher(const std::string& line);
void require_valid_to_dispatcher(const std::string& line);

}  // namespace leeway::dispatcher
