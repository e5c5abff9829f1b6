#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "dispatcher/script.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/executive/lookahead/chain_summaries.h"
#include "leeway/model/lookup.h"

namespace leeway::test {

using dispatcher::PrefixSumTree;
using dispatcher::Range;
using dispatcher::RangeEvaluator;
using dispatcher::Truth;

TEST_CASE("a condition is sure over ranges only if it holds at every point of them") {
    const auto condition =
        GENERATE(as<std::string>(), "(>= (level) (other))", "(< (* (level) (other)) 2)", "(= (level) 1)",
                 "(not (= (level) 1))", "(> (/ 4 (level)) 1)", "(<= (- (level)) (- (other) 1))",
                 "(or (> (level) 1) (and (< (other) 0) (< (level) 0)))");
    const model::Task task = simple_task(durative("a", "1", "(at start " + condition + ")", ""),
                                         "(= (level) 0) (= (other) 0)", "", "0: (a) [1]");
    const model::Variable level = model::find_fluent(task, "(level)");
    const model::Condition need = task.conditions[model::start_of(model::StepId(0))].front();
    std::mt19937 random(1);
    std::vector<int> counts(3);
    for (int round = 0; round < 2000; ++round) {
        const auto some_range = [&] {
            const double low = static_cast<double>(random() % 9) - 4;
            return Range{low, low + static_cast<double>(random() % 3)};
        };
        const Range first = some_range();
        const Range second = some_range();
        const Truth truth =
            RangeEvaluator(task, [&](model::Variable each) { return each == level ? first : second; }).truth(need, {});
        ++counts[static_cast<std::size_t>(truth)];
        model::State state(task);
        for (double x = first.low; x <= first.high && truth == Truth::yes; x += 0.25) {
            for (double y = second.low; y <= second.high; y += 0.25) {
                task.for_each_variable(need, [&](model::Variable each) { state[each] = each == level ? x : y; });
                REQUIRE(state.holds(need, {}));
            }
        }
    }
    CHECK(std::ranges::min(counts) > 20);
}

TEST_CASE("the prefix-sum tree stops where a scan of its blocks does") {
    std::mt19937 random(2);
    const auto from = [&](int least, int most) { return std::uniform_int_distribution(least, most)(random); };
    int long_skips = 0;
    for (std::size_t count = 1; count < 70; ++count) {
        PrefixSumTree tree(count);
        std::vector<PrefixSumTree::Summary> blocks(count);
        for (std::size_t round = 0; round < 8 * count; ++round) {
            const std::size_t changed = random() % count;
            blocks[changed] = from(0, 30) == 0
                                  ? PrefixSumTree::Summary()
                                  : PrefixSumTree::Summary{{1.0 * from(-30, -5), 1.0 * from(5, 30)}, 1.0 * from(-3, 3)};
            tree.set(changed, blocks[changed]);
            const std::size_t first = random() % (count + 1);
            const Range level{1.0 * from(-3, 0), 1.0 * from(0, 3)};
            PrefixSumTree::Stop expected{first};
            while (expected.block < count && level.low + expected.amount >= blocks[expected.block].accepts.low &&
                   level.high + expected.amount <= blocks[expected.block].accepts.high) {
                expected.amount += blocks[expected.block++].amount;
            }
            const PrefixSumTree::Stop found = tree.find_stop(first, level);
            REQUIRE(found.block == expected.block);
            REQUIRE(found.amount == expected.amount);
            long_skips += found.block > first + 8 ? 1 : 0;
        }
    }
    CHECK(long_skips > 1000);
}

}  // namespace leeway::test
