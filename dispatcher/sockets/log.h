#pragma once

#include <string_view>

// To spdlog's default logger, as one line with no control characters, whatever a peer has put into the text.
namespace leeway::dispatcher {

void log_info(std::string_view message);
void log_warning(std::string_view message);

}  // namespace leeway::dispatcher
