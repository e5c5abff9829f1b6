#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "leeway/model/printed_plan.h"

namespace leeway::dispatcher {

// What one revision has appended to a run's task. A snapshot rebuilds the revised task from the list of these.
struct TaskExtension {
    model::StepId first_step;
    std::size_t step_count = 0;
    std::optional<std::string> goal;  // The goal that replaced the one before.
};

}  // namespace leeway::dispatcher
