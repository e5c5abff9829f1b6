#include "leeway/support/sorting.h"

#include <algorithm>
#include <bit>
#include <limits>

namespace leeway {

std::vector<std::size_t> stable_order(const std::vector<std::int64_t>& keys) {
    if (std::ranges::is_sorted(keys)) {
        return {};
    }
    std::vector<std::pair<std::int64_t, std::size_t>> entries(keys.size());
    for (std::size_t at = 0; at < keys.size(); ++at) {
        entries[at] = {keys[at], at};
    }
    std::ranges::stable_sort(entries, {}, &std::pair<std::int64_t, std::size_t>::first);
    std::vector<std::size_t> order(keys.size());
    std::ranges::transform(entries, order.begin(), &std::pair<std::int64_t, std::size_t>::second);
    return order;
}

// A double is a sign and a magnitude, and the magnitudes sort as their bits do.
std::int64_t sort_key(double value) {
    const auto bits = std::bit_cast<std::int64_t>(value);
    return bits < 0 ? std::numeric_limits<std::int64_t>::min() - bits : bits;
}

}  // namespace leeway
