#pragma once

#include <string>

namespace leeway {

// Returns 16 random hexadecimal digits, as a name that no other run or process has.
std::string random_name();

}  // namespace leeway
