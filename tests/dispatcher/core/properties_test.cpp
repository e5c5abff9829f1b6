#include <algorithm>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/core/core.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/min_heap.h"
#include "stn/oracle.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using Timing = RandomPlans::Timing;

pddl::Schedule executed(const pddl::Task& task, const RunRecord& record) {
    pddl::Schedule schedule;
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
RunRecord run_with_unruly_robots(const pddl::Task& task, const DispatchPlan& plan, RandomPlans& random) {
    Core core(task, plan, Pacing::logical);
    MinHeap<std::tuple<Time, bool, AttemptId>> reports;
    const auto feed = [&](Time now, const Input& input) {
        std::vector<Output> outputs;
        core.step(now, input, outputs);
        for (const Output& output : outputs) {
            if (const auto* order = std::get_if<Dispatch>(&output)) {
                reports.emplace(now + Time::whole(random.below(2)), false, order->id);
                reports.emplace(now + Time::whole(random.below(4) * random.below(3)), true, order->id);
            }
        }
    };
    for (feed(Time(), Tick{}); !core.record().done;) {
        if (core.obstacle()) {
            feed(Time(), Stop{});
            continue;
        }
        const std::optional<Time> wake = core.next_wake();
        if (reports.empty() || std::get<Time>(reports.top()) > wake.value_or(Time::max())) {
            feed(wake.value(), Tick{});
            continue;
        }
        const auto [time, is_end, id] = reports.top();
        reports.pop();
        feed(time, is_end ? Input(Finished{id}) : Input(Started{id}));
    }
    return core.record();
}

}  // namespace

TEST_CASE("undisturbed, a valid plan runs to success with its planned durations, and no alarm") {
    for (std::uint32_t seed = 0; seed < 1200; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(static_cast<Timing>(seed % 3), seed % 20 < 2 ? 30 : 9);
        const pddl::Task task = task_from(toy);
        const DispatchPlan plan = compile(task, ordered_plan(task), static_cast<Caution>(seed % 2));
        const auto [record, warnings, revisions] = sim::simulate(task, plan, {});
        INFO(all_text(toy) + write_executed_plan(task, record) + record.done->reason);
        if (record.done->outcome != Outcome::success) {
            REQUIRE(has_numeric_invariant(toy));
            continue;
        }
        REQUIRE((warnings.empty() || has_numeric_invariant(toy)));
        const pddl::Schedule schedule = executed(task, record);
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
        const pddl::Task task = task_from(toy);
        const auto caution = static_cast<Caution>(seed % 2);
        const DispatchPlan plan = compile(task, ordered_plan(task), caution);
        const bool is_delay_proof = plan.watched.empty() && plan.deadline_count == 0;
        delay_proof += is_delay_proof ? 1 : 0;
        INFO(all_text(toy));
        REQUIRE((is_delay_proof || timing != Timing::serial || caution != Caution::delay_proof));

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

TEST_CASE("while all is on time, each release comes when its window in the minimal network opens") {
    int waits_through_own_end = 0;
    for (std::uint32_t seed = 0; seed < 600; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(Timing::spaced);
        const pddl::Task task = task_from(toy);
        DispatchPlan plan = compile(task, ordered_plan(task), static_cast<Caution>(seed % 2));
        // With one tick between conflicting events and no schedule to follow, only the windows decide.
        plan.ordered.separation = stn::one_tick;
        plan.on_time.reset();
        const stn::oracle::AllPairs distance(std::get<stn::Network>(minimal_network(task, plan)));
        const RunRecord record = sim::simulate(task, plan, {}).record;
        INFO(all_text(toy) + write_executed_plan(task, record));
        for (const StepId step : task.steps()) {
            if (record.done->outcome == Outcome::success) {
                const Time opening = -distance(pddl::start_of(step), plan.ordered.origin);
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
        const pddl::Task task =
            simple_task(actions, "(p) (q) (at " + time + " (not (q)))", "", "0: (a) [10]\n3: (b) [8]");
        const DispatchPlan plan = compile(task, ordered_plan(task), Caution::delay_proof);
        return plan.watched.empty() ? "nothing" : partialize::describe(task, plan.ordered, plan.watched.front());
    };
    CHECK(watched_with_deadline("18.002") == "nothing");
    CHECK(watched_with_deadline("18.001") == "end of (a) before end of (b): threat on (p)");
}

TEST_CASE("an action that envelops two others forbids lifting between them, without any deadline") {
    const std::string actions = durative("shift", "12", "", "(at start (q)) (at end (not (q)))") +
                                durative("a", "10", "(over all (and (p) (q)))", "") +
                                durative("b", "8", "(over all (q))", "(at end (not (p)))");
    const pddl::Task task = simple_task(actions, "(p)", "", "0: (shift) [12]\n0.1: (a) [10]\n3: (b) [8]");
    const DispatchPlan plan = compile(task, ordered_plan(task), Caution::delay_proof);
    CHECK(plan.watched.size() == 2);
    CHECK(plan.makespan == time_from("12"));
}

TEST_CASE("a long chain is compiled and run without recursion") {
    std::string steps;
    for (int count = 0; count < 50'000; ++count) {
        steps += "(a)\n";
    }
    const pddl::Task task = simple_task("(:action a :precondition (p) :effect (and (not (p)) (p)))", "(p)", "", steps);
    const DispatchPlan plan = compile(task, ordered_plan(task), Caution::delay_proof);
    CHECK(std::get<stn::Network>(minimal_network(task, plan)).edges.size() == 3 * task.step_count());
    CHECK(sim::simulate(task, plan, {}).record.makespan() == time_from("49.999"));
}

}  // namespace leeway::test
