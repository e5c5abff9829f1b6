#include "leeway/sim/keyed_random.h"

#include <cmath>
#include <numbers>

namespace leeway::sim {
namespace {

constexpr std::uint64_t golden_step = 0x9E3779B97F4A7C15;

// The output function of SplitMix64 (Steele, Lea and Flood 2014).
std::uint64_t mix(std::uint64_t bits) {
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EB;
    return bits ^ (bits >> 31U);
}

}  // namespace

std::uint64_t KeyedRandom::bits(Purpose purpose, std::uint64_t key) const {
    return mix(mix(seed_) + mix(static_cast<std::uint64_t>(purpose)) + ((key + 1) * golden_step));
}

double KeyedRandom::uniform(Purpose purpose, std::uint64_t key) const {
    return static_cast<double>(bits(purpose, key) >> 11U) * 0x1p-53;
}

// Box and Muller's method.
double KeyedRandom::normal(Purpose purpose, std::uint64_t key) const {
    const double radius = std::sqrt(-2 * std::log(1 - uniform(purpose, combine_keys(key, 0))));
    return radius * std::cos(2 * std::numbers::pi * uniform(purpose, combine_keys(key, 1)));
}

double KeyedRandom::log_normal(Purpose purpose, std::uint64_t key, double mean, double deviation) const {
    if (deviation == 0) {
        return mean;
    }
    const double variance_of_log = std::log1p((deviation / mean) * (deviation / mean));
    return mean * std::exp((std::sqrt(variance_of_log) * normal(purpose, key)) - (variance_of_log / 2));
}

std::uint64_t combine_keys(std::uint64_t first, std::uint64_t second) {
    return mix(mix(first + golden_step) + second);
}

}  // namespace leeway::sim
