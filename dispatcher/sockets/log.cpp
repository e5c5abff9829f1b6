#include "leeway/dispatcher/sockets/log.h"

#include <spdlog/spdlog.h>

#include "leeway/support/text.h"

namespace leeway::dispatcher {

void log_info(std::string_view message) {
    spdlog::default_logger_raw()->log(spdlog::level::info, spdlog::string_view_t(printable(message)));
}

void log_warning(std::string_view message) {
    spdlog::default_logger_raw()->log(spdlog::level::warn, spdlog::string_view_t(printable(message)));
}

}  // namespace leeway::dispatcher
