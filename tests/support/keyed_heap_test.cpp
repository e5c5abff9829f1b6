#include "leeway/support/keyed_heap.h"

#include <random>
#include <set>

#include "catch.h"

namespace leeway {

TEST_CASE("a keyed heap agrees with an ordered set") {
    using Thing = Id<struct ThingTag>;
    constexpr std::size_t count = 40;
    std::mt19937 random(1);
    KeyedHeap<Thing, std::size_t> heap(count);
    std::set<std::pair<std::size_t, Thing>> expected;
    for (int round = 0; round < 5000; ++round) {
        const Thing thing(random() % count);
        const std::size_t key = random() % 30;
        std::erase_if(expected, [&](const auto& entry) { return entry.second == thing; });
        if (random() % 3 == 0) {
            heap.erase(thing);
        } else {
            heap.set(thing, key);
            expected.emplace(key, thing);
        }
        REQUIRE(heap.empty() == expected.empty());
        REQUIRE((heap.empty() || heap.top() == *expected.begin()));
        std::set<std::pair<std::size_t, Thing>> below;
        heap.for_each_below(key, [&](const auto& entry) { below.insert(entry); });
        REQUIRE((below == std::set(expected.begin(), expected.lower_bound({key, Thing(0)}))));
    }
}

}  // namespace leeway
