#pragma once

#include <cstddef>
#include <optional>

#include "leeway/dispatcher/core/decisions.h"

// Public. The result of a controller's work.
namespace leeway::controller {

// How a controller's work has ended.
struct Summary {
    std::optional<dispatcher::Done> done;  // Nothing if the controller was stopped before the run ended.
    std::size_t performed = 0;             // The number of actions that the controller was given.
};

}  // namespace leeway::controller
