#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "leeway/dispatcher/core/decisions.h"

// The ids and names by which the protocol and traces refer to decisions.
namespace leeway::dispatcher {

// The `id` that a controller sees. See `Attempts` for how it differs from an `AttemptId`.
using WireId = std::int64_t;

inline constexpr auto warning_kind_names =
    std::to_array<std::string_view>({"deadline", "resource", "condition", "overrun", "controller", "forecast"});
inline constexpr auto outcome_names = std::to_array<std::string_view>({"success", "failed", "cancelled"});

std::optional<Outcome> outcome_named(std::string_view name);

}  // namespace leeway::dispatcher
