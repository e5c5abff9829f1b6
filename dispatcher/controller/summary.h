#pragma once

#include <cstddef>
#include <optional>

#include "leeway/dispatcher/core/decisions.h"

// Public. A plain value.
namespace leeway::controller {

// How a controller's work has ended.
struct Summary {
    std::optional<dispatcher::Done> done;  // Nothing if it was stopped first.
    std::size_t performed = 0;             // The actions that it was given.
};

}  // namespace leeway::controller
