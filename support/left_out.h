#pragma once

#include <string_view>

namespace leeway {

// An optional library that this build lacks, and the CMake option that enables it.
struct LeftOut {
    std::string_view library;
    std::string_view package;  // The Debian package.
    std::string_view option;
};

// Throws an EnvironmentError that says what to install to get the feature.
[[noreturn]] void refuse_without(std::string_view feature, const LeftOut& part);

}  // namespace leeway
