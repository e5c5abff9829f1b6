#pragma once

#include <array>
#include <cstddef>
#include <string_view>

// How the format spells the executive's enumerations, each in the order of its values.
namespace leeway::trace {

inline constexpr auto run_command_names = std::to_array<std::string_view>({"pause", "resume", "abort"});
inline constexpr auto step_command_names = std::to_array<std::string_view>({"cancel", "retry", "done", "failed"});
inline constexpr auto stop_names = std::to_array<std::string_view>({"no_way_forward", "cancelled"});

template <std::size_t Count, class Enumeration>
std::string_view spelling(const std::array<std::string_view, Count>& names, Enumeration value) {
    return names.at(static_cast<std::size_t>(value));
}

}  // namespace leeway::trace
