#pragma once

#include <cstdint>

namespace leeway::sim {

// What a random draw is for. Each purpose has its own independent draws.
enum class Purpose : std::uint8_t {
    duration,
    breakdown,
    breakdown_moment,
    failure,
    run,
    layout,
    traffic,
    vehicle_fuel_use,
    consumption,
    reading,
    dropout,
    dropout_moment,
    forecast,
    resampling,
};

// Stateless random numbers: a draw depends only on the seed, its purpose and its key. So two strategies get the same
// draws, in whatever order they ask. The standard library's distributions are not used, because their results differ
// between implementations.
class KeyedRandom {
public:
    explicit KeyedRandom(std::uint64_t seed) : seed_(seed) {}

    std::uint64_t bits(Purpose purpose, std::uint64_t key) const;
    // Returns a number in [0, 1).
    double uniform(Purpose purpose, std::uint64_t key) const;
    // Returns a normal draw with mean 0 and standard deviation 1.
    double normal(Purpose purpose, std::uint64_t key) const;
    // Returns a log-normal draw. `mean` (positive) and `deviation` describe the result, not its logarithm.
    double log_normal(Purpose purpose, std::uint64_t key, double mean, double deviation) const;

private:
    std::uint64_t seed_;
};

// Hashes two keys into one.
std::uint64_t combine_keys(std::uint64_t first, std::uint64_t second);

}  // namespace leeway::sim
