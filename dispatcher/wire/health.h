#pragma once

#include <memory>
#include <string>
#include <vector>

#include "leeway/dispatcher/json/message_writer.h"

namespace leeway::dispatcher {

class MessageReader;

// A controller's report on its machine. Only `is_ready` affects a run; the rest is shown to operators.
struct HealthReport {
    bool is_ready = true;  // The machine accepts new actions.
    std::string mode;
    std::string emergency_stop;  // The kind of emergency stop; empty if there is none.
    bool is_field_violated = false;
    std::vector<std::string> fatal_errors;
    std::vector<std::string> errors;  // The errors that are not fatal.

    bool operator==(const HealthReport&) const = default;
    bool is_stopped() const {
        return !is_ready || !emergency_stop.empty() || is_field_violated || !fatal_errors.empty();
    }
};

struct ControllerHealth {
    std::string controller;
    std::shared_ptr<const HealthReport> report;
};

// Cuts the report's texts and lists to the protocol's limits.
HealthReport shortened(HealthReport report);

// Throws BadLine.
HealthReport read_health(const MessageReader& message);
MessageWriter& write_health(const HealthReport& report, MessageWriter& message);
// Adds the field `health` to a status, with as many entries as fit in it.
MessageWriter& write_health_list(const std::vector<ControllerHealth>& health, MessageWriter& message);

}  // namespace leeway::dispatcher
