#pragma once

#include <cstdint>

namespace leeway {

// The output function of SplitMix64 (Steele, Lea and Flood 2014). Seeded simulations depend on its values.
constexpr std::uint64_t scramble(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EB;
    return bits ^ (bits >> 31U);
}

}  // namespace leeway
