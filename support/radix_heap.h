#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace leeway {

// A priority queue for keys that never fall below the last one taken, as in Dijkstra's algorithm (Ahuja, Mehlhorn,
// Orlin and Tarjan, "Faster algorithms for the shortest path problem", 1990). Unlike a binary heap, it reads its memory
// in sequence, and takes equal keys in constant time. Those come in no particular order.
template <class Value>
class RadixHeap {
public:
    struct Entry {
        std::int64_t key;
        Value value;
    };

    bool empty() const { return size_ == 0; }

    // A key below the last one taken counts as equal to that one.
    void push(std::int64_t key, Value value) {
        bucket_of(key).push_back({key, value});
        ++size_;
    }

    // Removes an entry with the least key. The heap must not be empty.
    Entry take() {
        if (buckets_.front().empty()) {
            std::vector<Entry>& nearest = *std::ranges::find_if_not(buckets_, &std::vector<Entry>::empty);
            floor_ = std::ranges::min(nearest, {}, &Entry::key).key;
            for (const Entry& entry : nearest) {
                bucket_of(entry.key).push_back(entry);  // Always a lower bucket.
            }
            nearest.clear();
            if (nearest.capacity() > max_idle_capacity) {
                nearest.shrink_to_fit();
            }
        }
        const Entry least = buckets_.front().back();
        buckets_.front().pop_back();
        --size_;
        return least;
    }

private:
    // The same entries may pass through every bucket, which must not each keep room for them all.
    static constexpr std::size_t max_idle_capacity = 4096;

    // A key's bucket is the highest bit in which it differs from `floor_`.
    std::vector<Entry>& bucket_of(std::int64_t key) {
        const auto difference = static_cast<std::uint64_t>(std::max(key, floor_) ^ floor_);
        return buckets_[static_cast<std::size_t>(std::bit_width(difference))];
    }

    std::array<std::vector<Entry>, std::numeric_limits<std::uint64_t>::digits + 1> buckets_;
    std::int64_t floor_ = std::numeric_limits<std::int64_t>::min();
    std::size_t size_ = 0;
};

}  // namespace leeway
