#pragma once

#include <cstdint>
#include <functional>
#include <random>

#include "leeway/partialize/optimize/solution_decomposition.h"

// Types and functions that the search methods share.
namespace leeway::optimize {

// A callback that validates a proposed variant of `base`. Returns whether it is the best so far, and was kept.
using Propose = std::function<bool(const Solution& base, OrderedPlan proposal)>;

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

// Returns the deadlines that the solution meets; none if it is invalid.
inline std::vector<Deadline> deadlines_met(const SolutionDecomposition& decomposition) {
    std::vector<Deadline> met = decomposition.request.deadlines;
    std::erase_if(met, [&](const Deadline& deadline) {
        return !decomposition.base->is_valid() || decomposition.base->earliest[deadline.step].end() > deadline.time;
    });
    return met;
}

}  // namespace leeway::optimize
