#pragma once

#include <stdexcept>
#include <string>

namespace leeway {

// Checks an invariant of Leeway's own, in every build. Bad input is an InputError instead.
inline void assert_that(bool holds, const char* invariant) {
    if (!holds) [[unlikely]] {
        throw std::logic_error(std::string("internal error: expected that ") + invariant);
    }
}

}  // namespace leeway
