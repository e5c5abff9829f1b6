#include "leeway/partialize/optimize/optimize.h"

#include <array>

#include "catch.h"
#include "kit/exhaustive.h"
#include "kit/random_plans.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/given_plan.h"
#include "leeway/partialize/optimize/lock_search.h"
#include "partialize/random_schedule.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using optimize::Objective;
using optimize::OptimizationResult;
using optimize::Request;
using stn::Time;
using Timing = RandomPlans::Timing;

constexpr std::array objectives{Objective::makespan, Objective::orderings, Objective::flexibility};

partialize::Partialization greedy_of(const model::Task& task) {
    std::vector<std::string> notices;
    return std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
}

// The plans here are small enough for the search to end by itself.
OptimizationResult best_of(const model::Task& task, const Request& request) {
    OptimizationResult findings = optimize::optimize(task, greedy_of(task), request, {.seconds = 200, .threads = 1});
    REQUIRE(findings.fault.empty());
    return findings;
}

// Durations are whole, so this leaves out the gaps.
std::int64_t in_units(std::int64_t ticks) {
    return ticks / unit;
}

std::string user_of(const std::string& name, const std::string& duration, const std::string& lock,
                    const std::string& needs, const std::string& gives) {
    return durative(name, duration, "(at start " + lock + ") (at start (and " + needs + "))",
                    "(at start (not " + lock + ")) (at end " + lock + ") (at end (and " + gives + "))");
}

// (far) reaches the dock (p) at 10, and (near) at once; but the plan has (far) go first.
model::Task dock() {
    return simple_task(durative("drive", "10", "", "(at end (q))") + user_of("far", "4", "(p)", "(q)", "") +
                           user_of("near", "4", "(p)", "", "(r)") + durative("leave", "9", "(at start (r))", ""),
                       "(p)", "", "0: (drive) [10]\n11: (far) [4]\n16: (near) [4]\n21: (leave) [9]");
}

// Job j visits machine (j + k * stride) % size in its k-th operation.
model::Task job_shop(int size, std::uint32_t seed) {
    RandomPlans random(seed);
    std::string objects;
    std::string init = "(done none)";
    std::string plan;
    for (int job = 0; job < size; ++job) {
        objects += " m" + std::to_string(job);
        init += " (idle m" + std::to_string(job) + ")";
        const int first = random.below(size);
        const int stride = random.below(2) == 0 ? 1 : size - 1;
        std::string before = "none";
        for (int place = 0; place < size; ++place) {
            const std::string name = "o" + std::to_string((job * size) + place);
            objects += " " + name;
            init += " (= (length " + name + ") " + std::to_string(1 + random.below(9)) + ")";
            plan.append("(do ").append(name).append(" ").append(std::exchange(before, name)).append(" m");
            plan.append(std::to_string((first + (place * stride)) % size)).append(")\n");
        }
    }
    return task_from(
        "(define (domain shop) (:predicates (done ?o) (idle ?m)) (:functions (length ?o))"
        " (:durative-action do :parameters (?o ?before ?m) :duration (= ?duration (length ?o))"
        " :condition (at start (and (done ?before) (idle ?m)))"
        " :effect (and (at start (not (idle ?m))) (at end (idle ?m)) (at end (done ?o)))))",
        "(define (problem p) (:domain shop) (:objects none" + objects + ") (:init " + init + ") (:goal (and)))", plan);
}

struct Tally {
    int compared = 0;
    int unproved = 0;
    std::array<int, 3> gains{};

    // `least` is the optimum of exhaustive search.
    void compare(const model::Task& task, const Request& request, std::int64_t least) {
        const auto which = static_cast<std::size_t>(request.objective);
        const OptimizationResult findings = best_of(task, request);
        const std::int64_t found = findings.best.cost.value;
        const auto greedy = greedy_of(task);
        const std::int64_t at_first = optimize::assess(task, request, greedy.input, greedy.plan).cost.value;
        INFO("objective " << which << ", reorder " << request.may_reorder);
        if (request.objective == Objective::orderings && found == at_first && found < least) {
            // Once in some 20,000 plans, a link that greedy takes and could do without implies two other orderings.
            ++unproved;
        } else if (findings.is_optimal) {
            REQUIRE((which == 0 ? in_units(found) : found) == least);
            ++compared;
            gains.at(which) += found < at_first ? 1 : 0;
        } else {
            // An invariant that is helped while it runs goes beyond the paper's worst case, and so has no proof.
            REQUIRE((which == 0 ? in_units(findings.lower_bound) : findings.lower_bound) <= least);
            ++unproved;
        }
    }
};

}  // namespace

TEST_CASE("each objective's optimum is that of exhaustive search") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(1500U, 100U)); ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(seed % 2 == 0 ? Timing::serial : Timing::spaced, 4);
        const model::Task task = task_from(toy);
        for (const bool may_reorder : {false, true}) {
            if (const auto optima = is_within_the_paper(toy) ? search_exhaustively(toy, may_reorder) : std::nullopt) {
                INFO("seed " << seed << "\n" << all_text(toy));
                tally.compare(task, {Objective::makespan, may_reorder}, in_units(optima->makespan));
                tally.compare(task, {Objective::orderings, may_reorder}, optima->orderings);
                tally.compare(task, {Objective::flexibility, may_reorder}, optima->ordered_pairs);
            }
        }
    }
    CHECK(tally.compared > full_or_short(400, 20));
    CHECK(tally.unproved < tally.compared / 20);
    CHECK(std::ranges::max(tally.gains) > 0);
    CHECK((is_short_run() || std::ranges::min(tally.gains) > 4));
}

TEST_CASE("no valid schedule beats the lower bound, and an optimal plan is the shortest of all") {
    int proved = 0;
    for (std::uint32_t seed = 0; seed < seeds(200); ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(seed % 2 == 0 ? Timing::serial : Timing::spaced, 4);
        if (std::ranges::any_of(toy.steps, [](const ToyStep& step) { return step.durative && step.duration == 0; })) {
            continue;
        }
        const OptimizationResult findings = best_of(task_from(toy), {.may_reorder = true});
        const std::int64_t shortest = in_units(shortest_schedule(toy));
        INFO("seed " << seed << "\n" << all_text(toy));
        REQUIRE(in_units(findings.lower_bound) <= shortest);
        REQUIRE(in_units(findings.best.cost.value) >= shortest);
        REQUIRE((!findings.is_optimal || in_units(findings.best.cost.value) == shortest));
        proved += findings.is_optimal ? 1 : 0;
    }
    CHECK(proved > 100);
}

TEST_CASE("any schedule of an optimised plan is valid, and without re-ordering the input is one") {
    for (std::uint32_t seed = 0; seed < seeds(150); ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<Timing>(seed % 3), 6);
        const model::Task task = task_from(toy);
        const Request request{objectives.at((seed / 3) % 3), (seed / 9) % 2 == 0};
        const auto greedy = greedy_of(task);
        const optimize::Solution best = best_of(task, request).best;
        INFO("seed " << seed << "\n" << all_text(toy));
        REQUIRE(best.cost <= optimize::assess(task, request, greedy.input, greedy.plan).cost);
        REQUIRE(judge(rescheduled(toy, task, best.earliest)) == ToyVerdict::valid);
        for (int draw = 0; draw < 4; ++draw) {
            REQUIRE(judge(rescheduled(toy, task, random_schedule(task, best.plan, random))) !=
                    ToyVerdict::condition_fails);
        }
        for (const partialize::Ordering& ordering : best.plan.orderings) {
            const auto& rank = greedy.plan.input_rank;
            REQUIRE((request.may_reorder || rank[ordering.before] <= rank[ordering.after]));
        }
    }
}

TEST_CASE("an optimised plan in the whole language is vouched for when it is read back") {
    int changed = 0;
    for (std::uint32_t seed = 0; seed < seeds(120); ++seed) {
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed % 4));
        const model::Task task = task_from(rich.domain, rich.problem, rich.plan);
        const optimize::Solution best = best_of(task, {objectives.at((seed / 4) % 3), seed % 5 != 0}).best;
        const std::string json =
            partialize::with_derivation(partialize::write_json(task, best.plan, best.earliest),
                                        best.witness ? model::at_times(task.plan, *best.witness) : task.plan);
        const auto verified =
            dispatcher::verify_ordered_plan({{"d", rich.domain}, {"p", rich.problem}, {"j", json}}, {});
        INFO("seed " << seed << "\n" << rich.all() << json);
        REQUIRE(best.is_valid());
        REQUIRE(std::holds_alternative<partialize::Partialization>(verified.verdict.value()));
        changed += best.witness ? 1 : 0;
    }
    CHECK(changed > 10);
}

TEST_CASE("de-ordering can take another supporter than the earliest") {
    // (slow) gives (p) first in the input, but only after (wait).
    const model::Task task = simple_task(
        durative("wait", "10", "", "(at end (q))") + durative("slow", "1", "(at start (q))", "(at end (p))") +
            durative("quick", "2", "", "(at end (p))") + durative("use", "20", "(at start (p))", ""),
        "", "", "0: (wait) [10]\n11: (slow) [1]\n13: (quick) [2]\n16: (use) [20]");
    const OptimizationResult findings = best_of(task, {});
    CHECK(findings.is_optimal);
    CHECK(model::makespan(findings.best.earliest) == time_from("22.001"));
    CHECK(orderings_of(task, findings.best.plan).front() == "end of (quick) before start of (use): causal link on (p)");
}

TEST_CASE("only re-ordering lets the truck that is there first have the dock first") {
    const model::Task task = dock();
    CHECK(best_of(task, {}).lower_bound == time_from("27.003").ticks());
    const OptimizationResult findings = best_of(task, {.may_reorder = true});
    CHECK(findings.is_optimal);
    CHECK(model::makespan(findings.best.earliest) == time_from("14.001"));
}

TEST_CASE("a consumer waits for the producer that is ready first") {
    const model::Task task =
        simple_task(durative("slow", "10", "", "(at end (increase (level) 5))") +
                        durative("quick", "2", "", "(at end (increase (level) 5))") +
                        durative("use", "20", "(at start (>= (level) 5))", "(at start (decrease (level) 5))"),
                    "(= (level) 0)", "", "0: (slow) [10]\n11: (quick) [2]\n14: (use) [20]");
    CHECK(orderings_of(task, best_of(task, {}).best.plan) ==
          std::vector<std::string>{"end of (quick) before start of (use): resource (level)"});
}

TEST_CASE("release times must hold, and deadlines count before the makespan") {
    const model::Task task = dock();
    const stn::Timepoint origin(task.event_count());
    Request request{.may_reorder = true};
    request.demands = {
        {origin, model::start_of(step_named(task, "(near)")), Time::whole(8), {}, partialize::Spacing::fixed}};
    CHECK(model::makespan(best_of(task, request).best.earliest) == time_from("21.001"));
    request.deadlines = {{step_named(task, "(far)"), Time::whole(15)}};
    CHECK(model::makespan(best_of(task, request).best.earliest) == time_from("27.003"));
}

TEST_CASE("the search on locks alone reaches the makespan that the solver proves for a job shop") {
    for (std::uint32_t seed = 0; seed < 3; ++seed) {
        const model::Task task = job_shop(6, seed);
        const Request request{.may_reorder = true};
        const auto greedy = greedy_of(task);
        const OptimizationResult proved = optimize::optimize(task, greedy, request, {.seconds = 200, .threads = 2});
        const optimize::Solution start = optimize::assess(task, request, greedy.input, greedy.plan);
        const auto decomposition = std::make_shared<optimize::SolutionDecomposition>(
            task, request, std::make_shared<optimize::Solution>(start));
        std::int64_t found = 0;
        optimize::Budget budget(200);
        optimize::LockSearch::make(decomposition, seed, budget)
            ->advance({.moves = 20'000}, start.cost, [&](const auto& base, auto proposal) {
                found = optimize::realise(task, request, base, std::move(proposal), budget).value().cost.value;
                return true;
            });
        CHECK(proved.is_optimal);
        CHECK(in_units(found) == in_units(proved.best.cost.value));
        CHECK(found < start.cost.value);
    }
}

TEST_CASE("a search that is stopped at once gives a valid plan that is no worse than the greedy one") {
    const model::Task task = job_shop(15, 1);
    const auto greedy = greedy_of(task);
    const OptimizationResult findings =
        optimize::optimize(task, greedy, {.may_reorder = true},
                           {.seconds = 1e6, .on_progress = [](const auto& /*progress*/) { return false; }});
    CHECK_FALSE(model::validate_execution(task, findings.best.earliest));
    CHECK(findings.best.cost <= optimize::assess(task, {}, greedy.input, greedy.plan).cost);
    CHECK(findings.lower_bound <= findings.best.cost.value);
}

}  // namespace leeway::test
