#include <fmt/core.h>

#include <algorithm>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/min_heap.h"
#include "seeds.h"
#include "stn/oracle.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using Timing = RandomPlans::Timing;

model::Schedule executed(const model::Task& task, const RunRecord& record) {
    model::Schedule schedule;
    for (const StepId step : task.steps()) {
        schedule.add(executed_interval(task, record, step));
    }
    return schedule;
}

// One of these can hold only because two changes fall on the same instant, which no dispatcher can command.
bool has_numeric_invariant(const ToyPlan& plan) {
    return std::ranges::any_of(plan.steps, [](const ToyStep& step) {
        return std::ranges::any_of(step.invariants,
                                   [](const ToyCondition& c) { return c.kind > ToyCondition::Kind::is_false; });
    });
}

// Robots in real time: they may be slow to start or never say so, and many reports fall on one instant.
RunRecord run_with_unruly_robots(const model::Task& task, const DispatchPlan& plan, RandomPlans& random) {
    Executive executive(task, plan, Pacing::logical);
    MinHeap<std::tuple<Time, bool, AttemptId>> reports;
    const auto feed = [&](Time now, const Input& input) {
        std::vector<Output> outputs;
        executive.step(now, input, outputs);
        for (const Output& output : outputs) {
            if (const auto* order = std::get_if<Dispatch>(&output)) {
                reports.emplace(now + Time::whole(random.below(2)), false, order->id);
                reports.emplace(now + Time::whole(random.below(4) * random.below(3)), true, order->id);
            }
        }
    };
    for (feed(Time(), Tick{}); !executive.record().done;) {
        if (executive.obstacle()) {
            feed(Time(), Stop{});
            continue;
        }
        const std::optional<Time> wake = executive.next_wake();
        if (reports.empty() || std::get<Time>(reports.top()) > wake.value_or(Time::max())) {
            feed(wake.value(), Tick{});
            continue;
        }
        const auto [time, is_end, id] = reports.top();
        reports.pop();
        feed(time, is_end ? Input(Finished{id}) : Input(Started{id}));
    }
    return executive.record();
}

// Plans that no order of whole actions can replace.
std::vector<ToyPlan> plans_that_must_overlap() {
    const auto needs = [](int fact) { return ToyCondition{ToyCondition::Kind::is_true, fact}; };
    const auto adds = [](int fact) { return ToyEffect{ToyEffect::Kind::add, fact}; };
    const auto removes = [](int fact) { return ToyEffect{ToyEffect::Kind::remove, fact}; };
    const auto step = [](Ticks tenths, Ticks duration, ToyEvent start, ToyEvent end, std::vector<ToyCondition> all) {
        return ToyStep{tenths * unit / 10, duration * unit, true, std::move(start), std::move(end), std::move(all)};
    };
    const auto provides = [&](Ticks tenths, Ticks duration, int fact, std::vector<ToyCondition> all = {}) {
        return step(tenths, duration, {{}, {adds(fact)}}, {{}, {removes(fact)}}, std::move(all));
    };
    // With the one worker, who is fact 4.
    const auto works = [&](Ticks tenths, Ticks duration, int under) {
        return step(tenths, duration, {{needs(4)}, {removes(4)}}, {{}, {adds(4)}}, {needs(under)});
    };
    return {
        // A match for each fuse.
        {.steps = {provides(0, 5, 0), works(1, 4, 0), provides(40, 5, 1), works(42, 4, 1)}, .initial_facts = {4}},
        // A shift with three jobs.
        {.steps = {provides(0, 10, 0), works(1, 3, 0), works(32, 3, 0), works(63, 3, 0)}, .initial_facts = {4}},
        // One envelope inside another.
        {.steps = {provides(0, 8, 0), provides(1, 7, 1, {needs(0)}), works(2, 6, 1)}, .initial_facts = {4}},
        // Two that hold each other up, and so have to end together.
        {.steps = {provides(0, 5, 0, {needs(1)}), provides(0, 5, 1, {needs(0)})}},
        // The second starts during the first, and has to outlast it.
        {.steps = {step(0, 6, {{}, {adds(0)}}, {{}, {removes(0), removes(1)}}, {}),
                   step(45, 2, {{needs(0)}, {}}, {{}, {adds(1)}}, {})},
         .goal = {needs(1)}},
        // Each ends only once the other has begun.
        {.steps = {step(0, 4, {{}, {adds(0)}}, {{needs(1)}, {}}, {}), step(10, 4, {{needs(0)}, {adds(1)}}, {}, {})}},
    };
}

}  // namespace

TEST_CASE("undisturbed, a valid plan runs to success with its planned durations, and no alarm") {
    for (std::uint32_t seed = 0; seed < 1200; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(static_cast<Timing>(seed % 3), seed % 20 < 2 ? 30 : 9);
        const model::Task task = task_from(toy);
        const DispatchPlan plan = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2));
        const auto [record, warnings, revisions, unlisted_overruns, first_refusal] = sim::simulate(task, plan, {});
        INFO(all_text(toy) + write_executed_plan(task, record) + record.done->reason);
        if (record.done->outcome != Outcome::success) {
            REQUIRE(has_numeric_invariant(toy));
            continue;
        }
        REQUIRE((warnings.empty() || has_numeric_invariant(toy)));
        const model::Schedule schedule = executed(task, record);
        REQUIRE(judge(rescheduled(toy, task, schedule)) == ToyVerdict::valid);
        for (const StepId step : task.steps()) {
            REQUIRE(schedule[step].duration == plan.ordered.durations[step]);
        }
    }
}

TEST_CASE("under any delays, success means a valid plan, and a plan with nothing watched and no deadline succeeds") {
    int delay_proof = 0;
    int failures = 0;
    for (std::uint32_t seed = 0; seed < 1800; ++seed) {
        RandomPlans random(seed);
        const auto timing = static_cast<Timing>(seed % 3);
        const ToyPlan toy = random.valid(timing, 12);
        const model::Task task = task_from(toy);
        const auto ordering_mode = static_cast<OrderingMode>(seed % 2);
        const DispatchPlan plan = compile(task, ordered_plan(task), ordering_mode);
        const bool is_delay_proof = plan.watched.empty() && plan.deadline_count == 0;
        delay_proof += is_delay_proof ? 1 : 0;
        INFO(all_text(toy));
        REQUIRE((is_delay_proof || timing != Timing::serial || ordering_mode != OrderingMode::delay_proof));

        const sim::Disturbance delays{
            .min_factor = 0, .max_factor = 3, .seed = seed, .instant_duration = Time::whole(1)};
        for (const RunRecord& record :
             {sim::simulate(task, plan, delays).record, run_with_unruly_robots(task, plan, random)}) {
            INFO(write_executed_plan(task, record) + record.done->reason);
            if (record.done->outcome == Outcome::success) {
                REQUIRE(judge(rescheduled(toy, task, executed(task, record))) == ToyVerdict::valid);
            } else {
                ++failures;
                REQUIRE_FALSE(is_delay_proof);
                REQUIRE_THAT(record.done->reason, has_text("needs") || has_text("the goal"));
            }
        }
    }
    CHECK(delay_proof > 600);
    CHECK(failures > 50);
}

TEST_CASE("each kind of required concurrency, under seeded delays, is executed validly or fails with its reason") {
    int failures = 0;
    for (const ToyPlan& toy : plans_that_must_overlap()) {
        INFO(all_text(toy));
        REQUIRE(judge(toy) == ToyVerdict::valid);
        const model::Task task = task_from(toy);
        for (const OrderingMode ordering_mode : {OrderingMode::delay_proof, OrderingMode::trust_durations}) {
            const DispatchPlan plan = compile(task, ordered_plan(task), ordering_mode);
            for (std::uint32_t seed = 0; seed < 200; ++seed) {
                const double spread = 0.1 * (seed % 8);
                const RunRecord record =
                    sim::simulate(task, plan, {.min_factor = 1 - spread, .max_factor = 1 + spread, .seed = seed})
                        .record;
                INFO("seed " << seed << "\n" << write_executed_plan(task, record) << record.done->reason);
                if (record.done->outcome == Outcome::success) {
                    REQUIRE(judge(rescheduled(toy, task, executed(task, record))) == ToyVerdict::valid);
                } else {
                    ++failures;
                    REQUIRE(spread > 0);
                    REQUIRE_THAT(record.done->reason, has_text("needs") || has_text("the goal"));
                }
            }
        }
    }
    CHECK(failures > 200);
    CHECK(failures < 1600);
}

TEST_CASE("while all is on time, each release comes when its window in the minimal network opens") {
    int waits_through_own_end = 0;
    for (std::uint32_t seed = 0; seed < 600; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(Timing::spaced);
        const model::Task task = task_from(toy);
        DispatchPlan plan = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2));
        // With one tick between conflicting events and no schedule to follow, only the windows decide.
        plan.ordered.separation = stn::one_tick;
        plan.on_time.reset();
        const stn::oracle::AllPairs distance(std::get<stn::Network>(minimal_network(task, plan)));
        const RunRecord record = sim::simulate(task, plan, {}).record;
        INFO(all_text(toy) + write_executed_plan(task, record));
        for (const StepId step : task.steps()) {
            if (record.done->outcome == Outcome::success) {
                const Time opening = -distance(model::start_of(step), plan.ordered.origin);
                REQUIRE(record.steps[step].start >= opening);
                REQUIRE(record.steps[step].start < opening + Time::from_ticks(50));
            }
        }
        waits_through_own_end += !plan.watched.empty() && record.done->outcome == Outcome::success ? 1 : 0;
    }
    CHECK(waits_through_own_end > 100);
}

TEST_CASE("an ordering is lifted only as far as deadlines allow, and what remains is watched") {
    const std::string actions =
        durative("a", "10", "(over all (p))", "") + durative("b", "8", "(over all (q))", "(at end (not (p)))");
    const auto watched_with_deadline = [&](const std::string& time) {
        const model::Task task =
            simple_task(actions, "(p) (q) (at " + time + " (not (q)))", "", "0: (a) [10]\n3: (b) [8]");
        const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        return plan.watched.empty() ? "nothing" : partialize::describe(task, plan.ordered, plan.watched.front());
    };
    CHECK(watched_with_deadline("18.002") == "nothing");
    CHECK(watched_with_deadline("18.001") == "end of (a) before end of (b): threat on (p)");
}

TEST_CASE("an action that envelops two others forbids lifting between them, without any deadline") {
    const std::string actions = durative("shift", "12", "", "(at start (q)) (at end (not (q)))") +
                                durative("a", "10", "(over all (and (p) (q)))", "") +
                                durative("b", "8", "(over all (q))", "(at end (not (p)))");
    const model::Task task = simple_task(actions, "(p)", "", "0: (shift) [12]\n0.1: (a) [10]\n3: (b) [8]");
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    CHECK(plan.watched.size() == 2);
    CHECK(plan.makespan == time_from("12"));
}

TEST_CASE("a long chain is compiled and run without recursion") {
    std::string steps;
    for (int count = 0; count < 50'000; ++count) {
        steps += "(a)\n";
    }
    const model::Task task = simple_task("(:action a :precondition (p) :effect (and (not (p)) (p)))", "(p)", "", steps);
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    CHECK(std::get<stn::Network>(minimal_network(task, plan)).edges.size() == 3 * task.step_count());
    CHECK(sim::simulate(task, plan, {}).record.makespan() == time_from("49.999"));
}

TEST_CASE("chains, diamonds, a shared stock and crowds at one instant take a few edges a step, at any length") {
    const std::string actions =
        durative("link", "1", "(at start (p))", "(at start (not (p))) (at end (p))") +
        durative("fork", "1", "(at start (p))", "(at start (not (p))) (at end (q)) (at end (r))") +
        durative("left", "1", "(at start (q))", "(at start (not (q))) (at end (s))") +
        durative("right", "1", "(at start (r))", "(at start (not (r))) (at end (t))") +
        durative("join", "1", "(at start (s)) (at start (t))",
                 "(at start (not (s))) (at start (not (t))) (at end (p))") +
        durative("borrow", "1", "(at start (>= (level) 1))",
                 "(at start (decrease (level) 1)) (at end (increase (level) 1))") +
        durative("show", "1", "(at start (not (u)))", "(at end (u))") + durative("look", "1", "(over all (u))", "") +
        durative("hide", "1", "", "(at start (not (u)))");
    // Each is repeated. A step has the round in which it starts.
    using Pattern = std::vector<std::pair<std::size_t, std::string>>;
    Pattern crowd(498, {1, "look"});
    crowd.insert(crowd.end(), {{0, "show"}, {2, "hide"}});
    const std::vector<Pattern> patterns{
        {{0, "link"}}, {{0, "fork"}, {1, "left"}, {1, "right"}, {2, "join"}}, {{0, "borrow"}}, crowd};

    const std::size_t steps = GENERATE(take(full_or_short(3U, 1U), values({1'000U, 10'000U, 100'000U})));
    for (const Pattern& pattern : patterns) {
        CAPTURE(steps, pattern.front().second);
        std::string text;
        for (std::size_t step = 0; step < steps; ++step) {
            const auto& [round, action] = pattern[step % pattern.size()];
            text += std::to_string(2 * ((3 * (step / pattern.size())) + round)) + ": (" + action + ") [1]\n";
        }
        const model::Task task = simple_task(actions, "(p) (= (level) 5)", "", text);
        const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        CHECK(plan.ordered.orderings.size() >= steps - 5);
        CHECK(plan.ordered.orderings.size() <= 5 * steps);
        CHECK(std::get<stn::Network>(minimal_network(task, plan)).edges.size() <= 8 * steps);
    }
}

TEST_CASE("an ordering is lifted once into each of many nested actions") {
    constexpr int depth = 40;
    std::string predicates = "(out40)";
    std::string actions = durative("supply", "1", "", "(at end (out40))");
    std::string text = "0: (supply) [1]\n";
    for (int at = 0; at < depth; ++at) {
        const std::string length = std::to_string(2 * (depth - at));
        predicates += fmt::format(" (out{}) (in{})", at, at + 1);
        actions +=
            durative(fmt::format("n{}", at), length, fmt::format("(at start (in{})) (at end (out{}))", at, at + 1),
                     fmt::format("(at start (in{})) (at end (out{}))", at + 1, at));
        text += fmt::format("{0}: (n{0}) [{1}]\n", at, length);
    }
    const model::Task task = task_from("(define (domain d) (:predicates (in0) " + predicates + ") " + actions + ")",
                                       "(define (problem p) (:init (in0)) (:goal (and)))", text);
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    CHECK(plan.ordered.orderings.size() <= std::size_t{3} * depth);
    CHECK(plan.makespan > Time::whole(1 + (2 * depth)));  // Even the outermost waits for the supply.
}

}  // namespace leeway::test
