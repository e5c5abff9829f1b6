// The tests of the whole language that need C++. The others are in scripts/language.script.

#include <algorithm>
#include <cmath>

#include "catch.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using dispatcher::OrderingMode;
using dispatcher::Outcome;
using stn::Time;

// What was executed, or why the run failed.
std::string run(const model::Task& task, const sim::Disturbance& disturbance = {}) {
    const auto record =
        sim::simulate(task, compile(task, ordered_plan(task), OrderingMode::delay_proof), disturbance).record;
    return record.done->outcome == Outcome::success ? write_executed_plan(task, record) : record.done->reason;
}

// Release times drawn at random push the rest of the plan, as far as its upper bounds allow.
model::Schedule pushed_schedule(const model::Task& task, const partialize::OrderedPlan& plan, std::uint64_t seed) {
    stn::Network network = partialize::to_network(task, plan);
    const sim::Disturbance draws{.min_factor = 0, .max_factor = 12, .seed = seed};
    for (const model::StepId step : task.steps()) {
        network.add_min(plan.origin, model::start_of(step),
                        Time::from_units(sim::draw_factor(draws, step.index())).value());
        if (stn::find_negative_cycle(network)) {
            network.edges.pop_back();
        }
    }
    const auto windows = std::get<stn::Windows>(stn::find_windows(network, plan.origin));
    model::Schedule schedule;
    for (const model::StepId step : task.steps()) {
        schedule.add({windows.earliest[model::start_of(step)], plan.durations[step]});
    }
    return schedule;
}

}  // namespace

TEST_CASE("computed durations raise no alarm, however the planner rounds them and separates its steps") {
    const std::string domain = R"((define (domain d)
        (:predicates (at ?v ?p) (paved ?from ?to) (free ?p)) (:functions (length ?from ?to) (pace ?v) (effort))
        (:durative-action pave :parameters (?from ?to) :duration (= ?duration (* (length ?from ?to) (effort)))
          :condition (at start (free ?to)) :effect (at end (paved ?from ?to)))
        (:durative-action ride :parameters (?v ?from ?to) :duration (= ?duration (/ (length ?from ?to) (pace ?v)))
          :condition (and (at start (at ?v ?from)) (at start (paved ?from ?to)) (at end (free ?to)))
          :effect (and (at start (not (at ?v ?from))) (at start (free ?from))
                       (at end (at ?v ?to)) (at end (not (free ?to)))))))";
    const std::string problem = R"((define (problem p) (:objects van cart a b c d)
        (:init (at van b) (at cart a) (free c) (free d) (paved a b) (= (effort) 0.5) (= (pace van) 7) (= (pace cart) 3)
               (= (length a b) 20) (= (length b c) 10) (= (length c d) 4))
        (:goal (and (at van d) (at cart c)))))";
    const std::vector<std::pair<std::string, double>> steps{{"(pave b c)", 5},
                                                            {"(pave c d)", 2},
                                                            {"(ride van b c)", 10.0 / 7},
                                                            {"(ride van c d)", 4.0 / 7},
                                                            {"(ride cart a b)", 20.0 / 3},
                                                            {"(ride cart b c)", 10.0 / 3}};
    const double separation = GENERATE(0.01, 0.001, 0.0001);
    const double scale = GENERATE(1e2, 1e3, 1e4);
    std::string plan;
    double start = 0;
    for (const auto& [step, exact] : steps) {
        const double rounded = std::round(exact * scale) / scale;
        plan += std::to_string(start) + ": " + step + " [" + Time::from_units(rounded).value().text(0) + "]\n";
        start += rounded + separation;
    }
    INFO(plan);
    const model::Task task = task_from(domain, problem, plan);
    for (const OrderingMode ordering_mode : {OrderingMode::delay_proof, OrderingMode::trust_durations}) {
        const sim::Simulation simulation = sim::simulate(task, compile(task, ordered_plan(task), ordering_mode), {});
        CHECK(simulation.record.done->outcome == Outcome::success);
        CHECK(simulation.warnings.empty());
        CHECK_THAT(write_executed_plan(task, simulation.record),
                   has_text("5.001: (ride van b c) [1.428571]") && has_text("6.430571: (ride van c d) [0.571429]") &&
                       has_text("(ride cart a b) [6.666667]") && has_text("(ride cart b c) [3.333333]"));
    }
}

TEST_CASE(
    "an end that would spoil a point counted from another end waits for that end, and a point that does not fit gets a "
    "notice") {
    const std::string actions =
        durative("w", "10", "(at (- end 2) (p))", "") + durative("undo", "1", "", "(at end (not (p)))");
    CHECK(run(simple_task(actions, "(p)", "", "0: (w) [10]\n20: (undo) [1]"), {.min_factor = 2, .max_factor = 2}) ==
          "0.000: (w) [20.000]\n20.001: (undo) [2.000]\n");
    CHECK_THAT(simple_task(actions, "(p)", "", "0: (w) [1]").notices.at(0), has_text("(w) is too short"));
}

TEST_CASE("what follows a point that counts from the end waits for that end, if the plan allows") {
    const std::string actions =
        durative("load", "10", "", "(at (- end 4) (q))") + durative("next", "1", "(at start (q))", "");
    const model::Task task = simple_task(actions, "", "", "0: (load) [10]\n7: (next) [1]");
    CHECK(std::ranges::count(orderings_of(task), "(- end 4) of (load) before start of (next): causal link on (q)") ==
          1);
    CHECK(model::makespan(partialize::earliest_schedule(task, ordered_plan(task)).value()) == time_from("10"));
    CHECK(run(task, {.min_factor = 2, .max_factor = 2}) == "0.000: (load) [20.000]\n20.001: (next) [2.000]\n");
}

TEST_CASE("on random plans in the whole language, allowed schedules are valid, and runs succeed when they should") {
    const auto extra = GENERATE(Extra::nothing, Extra::constraints, Extra::flows, Extra::inner_points);
    int delay_proof = 0;
    for (std::uint32_t seed = 0; seed < 150; ++seed) {
        const RichPlan text = rich_plan(seed, extra);
        const model::Task task = task_from(text.domain, text.problem, text.plan);
        INFO(text.all());
        const partialize::OrderedPlan plan = ordered_plan(task);
        REQUIRE_FALSE(model::validate_execution(task, partialize::earliest_schedule(task, plan).value()));
        for (std::uint64_t draw = 0; draw < 3; ++draw) {
            const std::optional<model::Violation> violation =
                model::validate_execution(task, pushed_schedule(task, plan, draw));
            REQUIRE_THAT(violation ? violation->message : "happen together", has_text("happen together"));
        }
        const dispatcher::DispatchPlan compiled = compile(task, plan, OrderingMode::delay_proof);
        REQUIRE(sim::simulate(task, compiled, {}).record.done->reason.empty());
        if (compiled.watched.empty() && compiled.deadline_count == 0 && !task.has_flows() && task.inner_spans.empty()) {
            ++delay_proof;
            REQUIRE(sim::simulate(task, compiled, {.min_factor = 0.3, .max_factor = 3, .seed = seed})
                        .record.done->reason.empty());
        }
    }
    if (extra == Extra::nothing || extra == Extra::constraints) {
        CHECK(delay_proof >= 10);
    }
}

}  // namespace leeway::test
