#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

// Returns how many seeds to try: `count` times LEEWAY_SEEDS_FACTOR.
inline std::uint32_t seeds(std::uint32_t count) {
    const char* factor = std::getenv("LEEWAY_SEEDS_FACTOR");
    return count * (factor == nullptr ? 1 : static_cast<std::uint32_t>(std::stoul(factor)));
}

// Returns whether LEEWAY_SHORT_TESTS is set. It shortens the tests that would take minutes each under the sanitizers.
inline bool is_short_run() {
    return std::getenv("LEEWAY_SHORT_TESTS") != nullptr;
}

// Picks a long test's size, or the least number of cases that it must cover, for a full or a short run.
template <class Number>
Number full_or_short(Number full, Number shortened) {
    return is_short_run() ? shortened : full;
}
