#pragma once

#include <cstddef>
#include <cstdint>
#include <random>

namespace leeway {

// Random numbers that are the same on every platform, unlike the standard library's distributions.
class PortableRandom {
public:
    explicit PortableRandom(std::uint64_t seed) : engine_(seed) {}

    std::size_t below(std::size_t limit) { return static_cast<std::size_t>(((engine_() >> 32U) * limit) >> 32U); }
    double between(double low, double high) {
        return low + (static_cast<double>(engine_() >> 11U) * 0x1p-53 * (high - low));
    }
    template <class Items>
    const auto& pick(const Items& items) {
        return items[below(items.size())];
    }

private:
    std::mt19937_64 engine_;
};

}  // namespace leeway
