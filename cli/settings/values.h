#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

#include "leeway/dispatcher/settings/values.h"

// Parsers for the values of settings. They throw InputError, with no position.
namespace leeway::cli {

using dispatcher::choice_from;
using dispatcher::count_from;
using dispatcher::expect;
using dispatcher::factors_from;
using dispatcher::length_from;
using dispatcher::NameSetting;
using dispatcher::number_from;
using dispatcher::read_value;
using dispatcher::text_of;
using dispatcher::time_from;

stn::Time nonnegative_time_from(std::string_view text);
std::uint64_t seed_from(std::string_view text);
// Parses CHANCE:T, such as "0.05:30".
std::pair<double, stn::Time> chance_and_length_from(std::string_view text);
std::string_view without_outer_spaces(std::string_view text);

}  // namespace leeway::cli
