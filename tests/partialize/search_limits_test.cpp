// What keeps a search within its time and memory, in counted work and sizes.

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/partialize/optimize/lock_search.h"
#include "leeway/partialize/optimize/optimize.h"
#include "leeway/partialize/optimize/solver.h"

namespace leeway::test {
namespace {

using optimize::Budget;

// The actions of `pattern` in turn, one after the other. They share a level, the lock (p) and the fact (q).
model::Task repeating(const std::vector<std::string>& pattern, std::size_t steps) {
    const std::string fits = "(at start (<= (level) 7)) ";
    const std::string draws = "(at start (increase (level) 3)) (at end (decrease (level) 3)) ";
    std::string plan;
    for (std::size_t step = 0; step < steps; ++step) {
        plan += "(" + pattern[step % pattern.size()] + ")\n";
    }
    return simple_task(
        durative("draw", "3", fits, draws) + durative("hold", "4", "(over all (<= (level) 10))", draws) +
            durative("fill", "2", fits, "(at start (increase (level) 3))") +
            durative("drain", "5", "(at start (>= (level) 3))", "(at start (decrease (level) 3))") +
            durative("reset", "1", "", "(at end (assign (level) 0))") +
            durative("count", "1", "(at start (>= (level) 0))", "(at end (increase (level) 1))") +
            durative("dock", "2", "(at start (p))", "(at start (not (p))) (at end (p))") +
            durative("lift", "2", "(at start (p)) " + fits, "(at start (not (p))) (at end (p)) " + draws) +
            durative("light", "2", "", "(at end (q))") + durative("read", "1", "(at start (q))", ""),
        "(p) (= (level) 0)", "", plan);
}

partialize::Partialization partialized(const model::Task& task) {
    std::vector<std::string> notices;
    return std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
}

optimize::Solution greedy_solution(const model::Task& task, const optimize::Request& request) {
    partialize::Partialization greedy = partialized(task);
    return optimize::assess(task, request, std::move(greedy.input), std::move(greedy.plan));
}

std::shared_ptr<const optimize::SolutionDecomposition> greedy_decomposition(const model::Task& task,
                                                                            const optimize::Request& request) {
    return std::make_shared<optimize::SolutionDecomposition>(
        task, request, std::make_shared<optimize::Solution>(greedy_solution(task, request)));
}

std::size_t size_of(const optimize::Circuit& circuit) {
    std::size_t size = 0;
    for (const optimize::Circuit::Node node : circuit.nodes()) {
        size += 1 + circuit.inputs(node).size();
    }
    return size;
}

}  // namespace

TEST_CASE("the orderings and the encoding that a search holds are linear in the plan") {
    constexpr std::size_t steps = 600;
    constexpr std::size_t max_gates = 5000;
    const std::vector<std::vector<std::string>> patterns{
        {"draw"}, {"hold"}, {"fill", "fill", "drain", "drain"}, {"draw", "dock"}, {"light", "read"}};
    for (const std::vector<std::string>& pattern : patterns) {
        const model::Task task = repeating(pattern, steps);
        for (const bool may_reorder : {false, true}) {
            INFO(pattern.back() << ", reorder " << may_reorder);
            const optimize::Request request{.may_reorder = may_reorder};
            const auto decomposition = greedy_decomposition(task, request);
            const optimize::Model model = encode(*decomposition, optimize::Scope::whole(task, false, max_gates));
            CHECK(decomposition->plan.orderings.size() < 20 * steps);
            CHECK(size_of(model.choices) < 4 * max_gates);
            CHECK_FALSE(model.is_complete);

            Budget budget(1);
            const auto realised = realise(task, request, *decomposition->base, decomposition->plan, budget);
            CHECK(realised.value().plan.orderings.size() < 20 * steps);
        }
    }
}

TEST_CASE("a level is sized by its longest stretches between assignments, not by their mean") {
    std::vector<std::string> pattern(400, "reset");
    std::fill_n(pattern.begin(), 200, "draw");
    const model::Task task = repeating(pattern, pattern.size());
    const optimize::Request request;
    const auto decomposition = greedy_decomposition(task, request);
    CHECK(encode(*decomposition, optimize::Scope::whole(task, false, 79'999)).omits_level);
    CHECK(encode(*decomposition, optimize::Scope::whole(task, false, 80'000)).is_complete);
}

TEST_CASE("a search has a guide unless the plan is large, or a large level is at risk") {
    const optimize::Request request;
    const auto has_guide = [&](const model::Task& task) { return greedy_decomposition(task, request)->has_guide; };
    CHECK(has_guide(repeating({"draw"}, 50)));
    CHECK(has_guide(repeating({"count"}, 600)));
    CHECK_FALSE(has_guide(repeating({"draw"}, 600)));
    CHECK_FALSE(has_guide(repeating({"light"}, 5000)));
}

TEST_CASE("a search ends by itself, and claims no proof, if its only choices are too large to encode") {
    const model::Task task = repeating({"draw"}, 600);
    const partialize::Partialization greedy = partialized(task);
    for (const bool may_reorder : {false, true}) {
        const optimize::Request request{.may_reorder = may_reorder};
        const optimize::OptimizationResult findings =
            optimize::optimize(task, greedy, request, {.seconds = 1e6, .threads = 2});
        CHECK(findings.is_too_large);
        CHECK_FALSE(findings.is_optimal);
        CHECK(findings.best.cost <= greedy_solution(task, request).cost);
        CHECK(findings.lower_bound <= stn::Time::whole(600).ticks());  // Three at a time, for 3 each.
    }
    const model::Task small = repeating({"draw"}, 4);
    CHECK_FALSE(optimize::optimize(small, partialized(small), {}, {.seconds = 1e6}).is_too_large);

    const optimize::Request request{.may_reorder = true};
    Budget budget(100);
    improve(task, greedy_solution(task, request), request, budget);
    CHECK(budget.spent_seconds() < 1);
}

TEST_CASE("a short search keeps to its counted budget, and does the same work each time") {
    const optimize::Request request{.may_reorder = true, .is_under_way = true};
    for (const std::size_t steps : {60U, 600U}) {
        const model::Task task = repeating({"draw", "dock", "light", "read"}, steps);
        const optimize::Solution start = greedy_solution(task, request);
        Budget first(0.2);
        Budget second(0.2);
        const optimize::Cost cost = improve(task, start, request, first).cost;
        CHECK(cost <= start.cost);
        CHECK(cost == improve(task, start, request, second).cost);
        CHECK(first.spent_seconds() == second.spent_seconds());
        CHECK(first.spent_seconds() < 0.3);
    }
}

TEST_CASE("the search on locks counts a restart by its work, and not as one move") {
    const model::Task task = repeating({"dock"}, 2000);
    const optimize::Request request{.may_reorder = true};
    Budget budget(100);
    const auto search = optimize::LockSearch::make(greedy_decomposition(task, request), 0, budget);
    const auto work_of = [&](const optimize::LockSearch::Turn& turn) {
        const double before = budget.spent_seconds();
        search->advance(turn, {}, [](const auto& /*base*/, const auto& /*proposal*/) { return false; });
        return budget.spent_seconds() - before;
    };
    work_of({.moves = 0});
    const double restart = work_of({.moves = 1});
    CHECK(restart > 10 * work_of({.moves = 1}));
    const double turn = work_of({.seconds = 0.01});
    CHECK(turn >= 0.01);
    CHECK(turn < 0.01 + (2 * restart));
}

TEST_CASE("a spent budget abandons the partializer, and only while it watches") {
    // The lock orders all uses of the level already, and the partializer searches far to find that out.
    const model::Task task = repeating({"lift"}, 600);
    Budget whole(1e-9);
    {
        const partialize::WorkObserver observer = whole.watch_partializer(false);
        partialized(task);
    }
    Budget abandoned(1e-9);
    {
        const partialize::WorkObserver observer = abandoned.watch_partializer();
        CHECK_THROWS_AS(partialized(task), optimize::BudgetSpent);
    }
    CHECK_NOTHROW(partialized(task));
    CHECK(abandoned.spent_seconds() > 0);
    CHECK(abandoned.spent_seconds() < whole.spent_seconds() / 2);
}

TEST_CASE("no phase of a search begins after a stop") {
    const model::Task task = repeating({"draw", "dock"}, 10);
    const optimize::Request request{.may_reorder = true};
    const auto decomposition = greedy_decomposition(task, request);
    const std::stop_source source;
    Budget budget(100, source.get_token());
    const auto search = optimize::LockSearch::make(decomposition, 0, budget);
    const optimize::Propose refuse = [](const auto& /*base*/, const auto& /*proposal*/) { return false; };
    search->advance({.moves = 1}, {}, refuse);
    REQUIRE(realise(task, request, *decomposition->base, decomposition->plan, budget));

    source.request_stop();
    const double spent = budget.spent_seconds();
    search->advance({}, {}, refuse);
    CHECK_FALSE(realise(task, request, *decomposition->base, decomposition->plan, budget));
    CHECK(improve(task, *decomposition->base, request, budget).cost == decomposition->base->cost);
    CHECK(budget.spent_seconds() == spent);
    CHECK_FALSE(
        make_solver(*decomposition, encode(*decomposition, optimize::Scope::whole(task, false, 10'000)), {}, budget));
}

}  // namespace leeway::test
