#include "leeway/dispatcher/wire/health.h"

#include <algorithm>

#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/wire/status_list.h"

namespace leeway::dispatcher {

HealthReport shortened(HealthReport report) {
    constexpr std::size_t max_word_bytes = 60;
    constexpr std::size_t max_error_bytes = 500;
    constexpr std::size_t max_errors = 20;
    report.mode = excerpt(report.mode, max_word_bytes);
    report.emergency_stop = excerpt(report.emergency_stop, max_word_bytes);
    for (std::vector<std::string>* errors : {&report.fatal_errors, &report.errors}) {
        errors->resize(std::min(errors->size(), max_errors));
        for (std::string& error : *errors) {
            error = excerpt(error, max_error_bytes);
        }
    }
    return report;
}

HealthReport read_health(const MessageReader& message) {
    const auto texts = [&](std::string_view key) {
        return message.has(key) ? message.texts(key) : std::vector<std::string>();
    };
    return shortened({.is_ready = !message.has("ready") || message.flag("ready"),
                      .mode = message.text_or_empty("mode"),
                      .emergency_stop = message.text_or_empty("emergency_stop"),
                      .is_field_violated = message.is_set("field_violation"),
                      .fatal_errors = texts("fatal_errors"),
                      .errors = texts("errors")});
}

MessageWriter& write_health(const HealthReport& report, MessageWriter& message) {
    message.flag("ready", report.is_ready).text("mode", report.mode).text("emergency_stop", report.emergency_stop);
    message.flag("field_violation", report.is_field_violated);
    return message.texts("fatal_errors", report.fatal_errors).texts("errors", report.errors);
}

MessageWriter& write_health_list(const std::vector<ControllerHealth>& health, MessageWriter& message) {
    constexpr std::size_t max_bytes = std::size_t{64} << 10U;
    const auto write_item = [](const ControllerHealth& entry) {
        MessageWriter item;
        write_health(*entry.report, item.text("controller", entry.controller));
        return item;
    };
    return message.objects("health", list_for_status(health, max_bytes, write_item));
}

}  // namespace leeway::dispatcher
