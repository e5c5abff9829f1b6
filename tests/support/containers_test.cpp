#include <algorithm>
#include <cstdint>
#include <limits>
#include <random>
#include <set>
#include <utility>
#include <vector>

#include "catch.h"
#include "leeway/support/radix_heap.h"
#include "leeway/support/sorted_set.h"

namespace leeway {

TEST_CASE("a sorted set agrees with std::set, as it grows to many blocks and empties again") {
    constexpr std::size_t range = 3000;
    std::mt19937 random(1);
    SortedSet<std::size_t> set;
    std::set<std::size_t> expected;
    const auto require_same_answer = [&] {
        const std::size_t from = random() % range;
        const auto is_wanted = [divisor = 1 + (random() % 300)](std::size_t value) { return value % divisor == 0; };
        const std::size_t* found = set.find_from(from, is_wanted);
        const auto wanted = std::find_if(expected.lower_bound(from), expected.end(), is_wanted);
        REQUIRE((found != nullptr ? *found : range) == (wanted != expected.end() ? *wanted : range));
        REQUIRE(set.empty() == expected.empty());
    };
    for (const bool ascends : {true, false}) {
        for (std::size_t round = 0; round < range; ++round) {
            const std::size_t value = ascends && round % 4 != 0 ? round : random() % range;
            set.insert(value);
            expected.insert(value);
            require_same_answer();
        }
        std::vector<std::size_t> visited;
        set.for_each([&](std::size_t value) { visited.push_back(value); });
        REQUIRE(std::ranges::equal(visited, expected));
        for (std::size_t round = 0; round < range; ++round) {
            for (const std::size_t value : {ascends ? round : range - 1 - round, std::size_t{random() % range}}) {
                set.erase(value);
                expected.erase(value);
                require_same_answer();
            }
        }
        REQUIRE(set.empty());
    }
}

TEST_CASE("a radix heap gives its entries in the order of their keys, of either sign and any size") {
    std::mt19937_64 random(1);
    RadixHeap<int> heap;
    std::set<std::pair<std::int64_t, int>> expected;
    std::int64_t last = -(std::int64_t{1} << 50);
    for (int round = 0; round < 5000 || !expected.empty(); ++round) {
        if (round < 5000 && (expected.empty() || random() % 3 != 0)) {
            const std::int64_t key = last + static_cast<std::int64_t>(random() >> (8 + (random() % 56)));
            heap.push(key, round);
            expected.emplace(key, round);
        } else {
            const auto [key, value] = heap.take();
            REQUIRE(key == expected.begin()->first);
            REQUIRE(expected.erase({key, value}) == 1);
            last = key;
        }
        REQUIRE(heap.empty() == expected.empty());
    }
    CHECK(last > 0);
}

TEST_CASE("a radix heap takes a key below the last one next") {
    RadixHeap<char> heap;
    heap.push(5, 'a');
    heap.push(6, 'c');
    CHECK(heap.take().value == 'a');
    heap.push(std::numeric_limits<std::int64_t>::min(), 'b');
    CHECK(heap.take().value == 'b');
    CHECK(heap.take().value == 'c');
}

}  // namespace leeway
