#pragma once

#include <memory>
#include <string>
#include <vector>

#include "leeway/dispatcher/wire/health.h"

namespace leeway::dispatcher {

struct ControllerHealth {
    std::string controller;
    std::shared_ptr<const HealthReport> report;
};

// Sorts stopped machines first, then machines with errors, and otherwise by name.
void sort_by_urgency(std::vector<ControllerHealth>& health);
// Adds the field `health` to a status, with as many entries as fit in it.
MessageWriter& write_health_list(const std::vector<ControllerHealth>& health, MessageWriter& message);

}  // namespace leeway::dispatcher
