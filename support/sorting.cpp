#include "leeway/support/sorting.h"

#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <numeric>

namespace leeway {
namespace {

using SortEntry = std::pair<std::int64_t, std::size_t>;  // A key and its index.

// Sorts by one digit of the keys after another, from the lowest. Digits in which all keys agree are skipped.
void radix_sort(std::vector<SortEntry>& entries) {
    constexpr unsigned digit_bits = 11;
    constexpr std::size_t digit_mask = (1U << digit_bits) - 1;
    const auto least = static_cast<std::uint64_t>(std::ranges::min(entries).first);
    const auto excess = [&](const SortEntry& entry) { return static_cast<std::uint64_t>(entry.first) - least; };
    std::uint64_t varying_bits = 0;
    for (const SortEntry& entry : entries) {
        varying_bits |= excess(entry);
    }
    std::vector<SortEntry> sorted(entries.size());
    while (varying_bits != 0) {
        const int shift = std::countr_zero(varying_bits);
        const auto digit = [&](const SortEntry& entry) { return (excess(entry) >> shift) & digit_mask; };
        std::array<std::size_t, digit_mask + 2> next{};
        for (const SortEntry& entry : entries) {
            ++next[digit(entry) + 1];
        }
        std::partial_sum(next.begin(), next.end(), next.begin());
        for (const SortEntry& entry : entries) {
            sorted[next[digit(entry)]++] = entry;
        }
        entries.swap(sorted);
        varying_bits &= ~(std::uint64_t{digit_mask} << shift);
    }
}

}  // namespace

std::vector<std::size_t> stable_order(const std::vector<std::int64_t>& keys) {
    constexpr std::size_t min_size_for_radix_sort = 512;
    if (std::ranges::is_sorted(keys)) {
        return {};
    }
    std::vector<SortEntry> entries(keys.size());
    for (std::size_t at = 0; at < keys.size(); ++at) {
        entries[at] = {keys[at], at};
    }
    if (entries.size() < min_size_for_radix_sort) {
        std::ranges::sort(entries);
    } else {
        radix_sort(entries);
    }
    std::vector<std::size_t> order(keys.size());
    std::ranges::transform(entries, order.begin(), &SortEntry::second);
    return order;
}

// A double is a sign and a magnitude, and the magnitudes sort as their bits do.
std::int64_t sort_key(double value) {
    const auto bits = std::bit_cast<std::int64_t>(value);
    return bits < 0 ? std::numeric_limits<std::int64_t>::min() - bits : bits;
}

}  // namespace leeway
