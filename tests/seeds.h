#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

// How many seeds to try: `count` times LEEWAY_SEEDS_FACTOR.
inline std::uint32_t seeds(std::uint32_t count) {
    const char* factor = std::getenv("LEEWAY_SEEDS_FACTOR");
    return count * (factor == nullptr ? 1 : static_cast<std::uint32_t>(std::stoul(factor)));
}

// Set LEEWAY_SHORT_TESTS for short variants of the longest tests, which would take minutes each under the sanitizers.
inline bool is_short_run() {
    return std::getenv("LEEWAY_SHORT_TESTS") != nullptr;
}

// Picks the size of a long test, or the least that it must have met.
template <class Number>
Number full_or_short(Number full, Number shortened) {
    return is_short_run() ? shortened : full;
}
