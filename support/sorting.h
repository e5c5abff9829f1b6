#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <type_traits>
#include <utility>
#include <vector>

namespace leeway {

// Returns the indices of the keys in stable ascending order, or an empty vector if the keys are already sorted.
std::vector<std::size_t> stable_order(const std::vector<std::int64_t>& keys);

// Returns an integer that sorts as the value does. The value is an integer, a double, a Time or an Id.
std::int64_t sort_key(double value);
template <class Value>
std::int64_t sort_key(Value value) {
    if constexpr (requires { value.ticks(); }) {
        return value.ticks();
    } else if constexpr (requires { value.index(); }) {
        return static_cast<std::int64_t>(value.index());
    } else {
        static_assert(std::is_integral_v<Value>);
        return static_cast<std::int64_t>(value);
    }
}

// Sorts like std::ranges::stable_sort with a projection, which takes half a second to compile for each use. All calls
// of this function share one instantiation of the sort, and compute each key once.
template <class Range, class KeyOf>
void stable_sort_by(Range&& items, const KeyOf& key_of) {
    const auto first = std::begin(items);
    if (std::size(items) < 2) {
        return;
    }
    std::vector<std::int64_t> keys(std::size(items));
    for (std::size_t at = 0; at < keys.size(); ++at) {
        keys[at] = sort_key(std::invoke(key_of, first[static_cast<std::ptrdiff_t>(at)]));
    }
    // Each cycle of the permutation is followed in place.
    std::vector<std::size_t> sources = stable_order(keys);
    for (std::size_t start = 0; start < sources.size(); ++start) {
        std::size_t at = start;
        for (; sources[at] != start; at = std::exchange(sources[at], at)) {
            std::swap(first[static_cast<std::ptrdiff_t>(at)], first[static_cast<std::ptrdiff_t>(sources[at])]);
        }
        sources[at] = at;
    }
}

}  // namespace leeway
