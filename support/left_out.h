#pragma once

#include <string_view>

namespace leeway {

// What one of the build's options would have brought.
struct LeftOut {
    std::string_view library;
    std::string_view package;  // Debian's.
    std::string_view option;
};

// Throws EnvironmentError.
[[noreturn]] void refuse_without(std::string_view feature, const LeftOut& part);

}  // namespace leeway
