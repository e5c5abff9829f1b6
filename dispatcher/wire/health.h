#pragma once

#include <string>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::dispatcher {

class MessageReader;

// What a controller says of its machine. All but its readiness is only shown to operators.
struct HealthReport {
    bool is_ready = true;  // It takes new actions.
    std::string mode;
    std::string emergency_stop;  // Its kind; empty if there is none.
    bool is_field_violated = false;
    std::vector<std::string> fatal_errors;
    std::vector<std::string> errors;  // The others.

    bool operator==(const HealthReport&) const = default;
    bool is_stopped() const {
        return !is_ready || !emergency_stop.empty() || is_field_violated || !fatal_errors.empty();
    }
};

// Cuts its texts and lists to the protocol's limits.
HealthReport shortened(HealthReport report);

// Throws BadLine.
HealthReport read_health(const MessageReader& message);
MessageWriter& write_health(const HealthReport& report, MessageWriter& message);

}  // namespace leeway::dispatcher
