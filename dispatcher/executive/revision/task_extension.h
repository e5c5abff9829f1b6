#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "leeway/model/printed_plan.h"

namespace leeway::dispatcher {

// What one revision has appended to a run's task. A snapshot rebuilds the revised task from the list of these.
struct TaskExtension {
    model::StepId first_step;
    std::size_t step_count = 0;
    std::optional<std::string> goal;  // The goal that replaced the one before.
    std::string objects_text;         // A job's objects and their initial values, for `Appender::add_objects`.
    std::vector<model::ObjectId> objects;
    std::vector<model::ObjectId> named;  // The objects that the job's texts name.
};

}  // namespace leeway::dispatcher
