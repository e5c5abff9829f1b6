#include "leeway/sim/keyed_random.h"
#include "leeway/support/scramble.h"

#include <cmath>
#include <numbers>

namespace leeway::sim {
namespace {

constexpr std::uint64_t golden_step = 0x9E3779B97F4A7C15;

}  // namespace

std::uint64_t KeyedRandom::bits(Purpose purpose, std::uint64_t key) const {
    return scramble(scramble(seed_) + scramble(static_cast<std::uint64_t>(purpose)) + ((key + 1) * golden_step));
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
    return scramble(scramble(first + golden_step) + second);
}

}  // namespace leeway::sim
