// Plans that are longer than one prediction looks ahead.

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "dispatcher/script.h"
#include "kit/tasks.h"
#include "leeway/model/lookup.h"
#include "leeway/pddl/grounding.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// One robot's legs, each of which changes its tank by an amount of its own, and needs it between 0 and 1,000
// afterwards.
model::Task tour_of(const std::vector<int>& amounts, const std::string& change, const std::string& need) {
    std::string objects;
    std::string init;
    std::string plan;
    for (std::size_t leg = 0; leg < amounts.size(); ++leg) {
        objects += fmt::format(" l{}", leg);
        init += fmt::format(" (= (amount l{}) {})", leg, amounts[leg]);
        plan += fmt::format("{}: (go l{}) [1]\n", 2 * leg, leg);
    }
    const std::string domain = fmt::format(R"((define (domain d) (:predicates (idle)) (:functions (tank) (amount ?l))
        (:durative-action go :parameters (?l) :duration (= ?duration 1)
          :condition (and (at start (idle)) {})
          :effect (and (at start (not (idle))) (at end (idle)) {}))))",
                                           need, change);
    const std::string problem =
        fmt::format("(define (problem p) (:objects{}) (:init (idle) (= (tank) 500){}) (:goal (and)))", objects, init);
    return pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan});
}

// Machines that put into a buffer of six places, which they need only at their ends, and machines that take from it.
model::Task buffer_of(int actions) {
    const std::string domain = R"((define (domain d) (:predicates (idle ?m)) (:functions (stock))
        (:durative-action put :parameters (?m) :duration (= ?duration 1)
          :condition (and (at start (idle ?m)) (at end (<= (stock) 5)))
          :effect (and (at start (not (idle ?m))) (at end (idle ?m)) (at end (increase (stock) 1))))
        (:durative-action get :parameters (?m) :duration (= ?duration 1)
          :condition (and (at start (idle ?m)) (at start (>= (stock) 1)))
          :effect (and (at start (not (idle ?m))) (at end (idle ?m)) (at start (decrease (stock) 1))))))";
    const std::string problem = R"((define (problem p) (:objects m0 m1 m2 m3 m4 m5)
        (:init (idle m0) (idle m1) (idle m2) (idle m3) (idle m4) (idle m5) (= (stock) 2)) (:goal (and))))";
    std::string plan;
    for (int action = 0; action < actions; ++action) {
        plan += fmt::format("{}: ({} m{}) [1]\n", 2 * action, action % 2 == 0 ? "put" : "get", action % 6);
    }
    return pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", plan});
}

}  // namespace

TEST_CASE("on a long tour, a reading warns of the first leg that a running sum takes out of bounds") {
    const std::string before = "(at start (>= (+ (tank) (amount ?l)) 0)) (at start (<= (+ (tank) (amount ?l)) 1000))";
    const std::string during = "(over all (>= (tank) 0)) (over all (<= (* 2 (tank)) 2000))";
    const auto [change, need] = GENERATE_COPY(table<std::string, std::string>({
        {"(at end (increase (tank) (amount ?l)))", before},
        {"(at start (increase (tank) (amount ?l)))", during},
        {"(increase (tank) (* #t (amount ?l)))", during},
    }));
    std::mt19937 random(3);
    std::vector<int> amounts(300);
    std::ranges::generate(amounts, [&] { return static_cast<int>(random() % 21) - 10; });
    const model::Task task = tour_of(amounts, change, need);
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    const model::Variable tank = model::find_fluent(task, "(tank)");
    Executive executive(task, plan, Pacing::logical);
    std::vector<Output> outputs;
    int warned = 0;
    for (std::size_t leg = 0; leg < amounts.size(); ++leg) {
        const Time now = Time::whole(2 * static_cast<int>(leg));
        executive.step(now, RunCommand{RunCommand::Kind::pause}, outputs);
        executive.step(now, leg > 0 ? Input(Finished{static_cast<AttemptId>(leg)}) : Input(Tick{}), outputs);
        const double read = 20.5 + static_cast<double>(random() % 80) + (random() % 2 == 0 ? 0 : 880);
        executive.step(now, StateUpdate{tank, read}, outputs);
        std::size_t first_short = leg;
        for (double level = read;
             first_short < amounts.size() && std::abs((level += amounts[first_short]) - 500) <= 500;) {
            ++first_short;
        }
        std::vector<Warning> warnings = executive.standing_warnings();
        std::erase_if(warnings,
                      [](const Warning& each) { return each.message.find("only just") != std::string::npos; });
        INFO(change << ", leg " << leg << ", read as " << read);
        REQUIRE(warnings.size() == (first_short < amounts.size() ? 1U : 0U));
        REQUIRE((warnings.empty() || warnings.front().message.starts_with(fmt::format("(go l{}) needs", first_short))));
        warned += warnings.empty() ? 0 : 1;
        executive.step(now, StateUpdate{tank, 500}, outputs);
        executive.step(now + Time::whole(1), RunCommand{RunCommand::Kind::resume}, outputs);
        REQUIRE(executive.record().attempts.size() == leg + 1);
    }
    CHECK(warned > 30);
    CHECK(warned < 270);
}

TEST_CASE("a long run of overlapping flows keeps its distances, also for a window at its far end") {
    constexpr int count = 400;
    const std::string domain = R"((define (domain d) (:predicates (allowed ?r)) (:functions (supply))
        (:durative-action heat :parameters (?r) :duration (= ?duration 5)
          :condition (and (at start (allowed ?r)) (over all (>= (supply) 0))) :effect (decrease (supply) (* #t 1)))))";
    std::string objects;
    std::string init = fmt::format("(= (supply) {}) (at {} (allowed r{}))", 5 * count, (2 * count) + 50, count - 1);
    std::string steps;
    for (int room = 0; room < count; ++room) {
        objects += fmt::format(" r{}", room);
        init += room + 1 < count ? fmt::format(" (allowed r{})", room) : "";
        steps += fmt::format("{}: (heat r{}) [5]\n", 100 + (2 * room), room);
    }
    const std::string problem =
        fmt::format("(define (problem p) (:objects{}) (:init {}) (:goal (and)))", objects, init);
    const model::Task task = pddl::read_task({"domain", domain}, {"problem", problem}, {"plan", steps});
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    const RunRecord record = sim::simulate(task, plan, sim::Disturbance()).record;
    REQUIRE(record.done->outcome == Outcome::success);
    const Time last_start = record.steps[StepId(count - 1)].start;
    CHECK(last_start > Time::whole((2 * count) + 50));
    CHECK(last_start < Time::whole((2 * count) + 55));
    for (int room = 0; room < count; ++room) {
        REQUIRE(record.steps[StepId(static_cast<std::size_t>(room))].start ==
                last_start - Time::whole(2 * (count - 1 - room)));
    }
}

TEST_CASE("a long buffer that is read as fuller than planned never overflows, however uneven its machines") {
    const model::Task task = buffer_of(900);
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    for (std::uint32_t seed = 0; seed < 3; ++seed) {
        sim::Disturbance disturbance{.min_factor = 0.2, .max_factor = 3, .seed = seed};
        disturbance.news.emplace(Time(), StateUpdate{model::find_fluent(task, "(stock)"), 4});
        disturbance.extra[StepId(6 + seed)] = Time::whole(500);
        const RunRecord record = sim::simulate(task, plan, disturbance).record;
        INFO("seed " << seed << ": " << record.done->reason);
        REQUIRE(record.done->outcome == Outcome::success);
        std::vector<std::pair<Time, int>> changes;
        for (const StepId step : task.steps()) {
            const bool puts = task.action(step).name == "put";
            changes.emplace_back(puts ? record.steps[step].end : record.steps[step].start, puts ? 1 : -1);
        }
        std::ranges::sort(changes);
        int stock = 4;
        REQUIRE(
            std::ranges::all_of(changes, [&](const auto& each) { return std::abs((stock += each.second) - 3) <= 3; }));
    }
}

}  // namespace leeway::test
