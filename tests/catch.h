#pragma once

// Hides the differences between Catch2 versions 2 and 3.
#ifdef LEEWAY_CATCH2_V3
#include <catch2/catch_all.hpp>
#else
#include <catch2/catch.hpp>
#endif

#include <string>

inline auto has_text(const std::string& part) {
#ifdef LEEWAY_CATCH2_V3
    return Catch::Matchers::ContainsSubstring(part);
#else
    return Catch::Matchers::Contains(part);
#endif
}
