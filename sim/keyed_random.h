#pragma once

#include <cstdint>

namespace leeway::sim {

// Each has draws of its own.
enum class Purpose : std::uint8_t {
    duration,
    breakdown,
    breakdown_moment,
    failure,
    run,
    layout,
    traffic,
    thirst,
    consumption,
    reading,
    dropout,
    dropout_moment,
};

// Random numbers with no state: a draw depends on the seed, its purpose and its key, and on nothing that was drawn
// before. So two policies meet the same luck, in whatever order they ask. The standard's distributions are of no use
// here, since they differ by library.
class KeyedRandom {
public:
    explicit KeyedRandom(std::uint64_t seed) : seed_(seed) {}

    std::uint64_t bits(Purpose purpose, std::uint64_t key) const;
    // From 0 up to 1.
    double uniform(Purpose purpose, std::uint64_t key) const;
    // With mean 0 and deviation 1.
    double normal(Purpose purpose, std::uint64_t key) const;
    // The mean, which must be positive, and the deviation are those of the result and not of its logarithm.
    double log_normal(Purpose purpose, std::uint64_t key, double mean, double deviation) const;

private:
    std::uint64_t seed_;
};

// One key from two.
std::uint64_t combine_keys(std::uint64_t first, std::uint64_t second);

}  // namespace leeway::sim
