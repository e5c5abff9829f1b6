#include "leeway/sim/monte_carlo.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/sim/disturbed_environment.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using dispatcher::Outcome;
using dispatcher::RunRecord;
using sim::Baseline;
using sim::Distribution;
using sim::Disturbance;
using stn::Time;

struct Subject {
    explicit Subject(model::Task read, const dispatcher::Policy& policy = {}) : task(std::move(read)) {
        std::vector<std::string> notices;
        auto result = std::get<partialize::Partialization>(partialize::validate_and_partialize(task, {}, notices));
        input = std::move(result.input);
        plan = std::get<dispatcher::DispatchPlan>(
            dispatcher::compile(task, std::move(result.plan), dispatcher::OrderingMode::delay_proof, policy));
    }

    RunRecord run(Baseline baseline, const Disturbance& disturbance = {}) const {
        sim::DisturbedEnvironment world(task, disturbance, disturbance.seed);
        return sim::run_baseline(baseline, task, input, plan, world);
    }

    // Of fixed, serial and leeway.
    std::vector<sim::StrategyStatistics> study(const Disturbance& disturbance, std::size_t runs) const {
        const auto make_environment = [&](std::uint64_t seed) {
            return std::make_unique<sim::DisturbedEnvironment>(task, disturbance, seed);
        };
        return sim::run_monte_carlo({{.runs = runs, .threads = 2},
                                     {{"fixed", Baseline::fixed}, {"serial", Baseline::serial}, {"leeway"}},
                                     make_environment},
                                    task, input, plan);
    }

    model::Task task;
    model::Timeline input;
    dispatcher::DispatchPlan plan;
};

// (c) needs what (a) provides, and is planned 1 after it. (b) stands alone.
model::Task three_steps() {
    return simple_task(durative("a", "10", "", "(at end (p))") + durative("b", "20", "", "(at end (q))") +
                           durative("c", "10", "(at start (p)) (over all (r))", ""),
                       "(r)", "", "0: (a) [10]\n0: (b) [20]\n11: (c) [10]");
}

// To about three standard errors: of a dozen 95% intervals, one would often miss.
bool covers(const sim::Estimate& estimate, double truth) {
    const double margin = (*estimate.high - *estimate.low) / 4;
    return *estimate.low - margin <= truth && truth <= *estimate.high + margin;
}

std::vector<double> sample_of(const Distribution& distribution) {
    std::vector<double> sample(20'000);
    std::uint64_t key = 0;
    std::ranges::generate(sample, [&] { return sim::draw(distribution, sim::KeyedRandom(3), key++); });
    std::ranges::sort(sample);
    return sample;
}

// Kolmogorov and Smirnov's, which is above 1.63 in one sample of a hundred.
template <class Cumulative>
double distance_to(const Distribution& distribution, const Cumulative& cumulative) {
    const std::vector<double> sample = sample_of(distribution);
    const auto size = static_cast<double>(sample.size());
    double distance = 0;
    for (std::size_t at = 0; at < sample.size(); ++at) {
        distance = std::max(distance, std::abs(cumulative(sample[at]) - (static_cast<double>(at) / size)));
    }
    return distance * std::sqrt(size);
}

double phi(double deviations) {
    return std::erfc(-deviations / std::sqrt(2)) / 2;
}

}  // namespace

TEST_CASE("draws follow their distributions") {
    using Kind = Distribution::Kind;
    CHECK(distance_to({Kind::uniform, {2, 6}}, [](double x) { return (x - 2) / 4; }) < 1.63);
    CHECK(distance_to({Kind::normal, {10, 1.5}}, [](double x) { return phi((x - 10) / 1.5); }) < 1.63);
    CHECK(distance_to({Kind::normal, {1, 1}}, [](double x) { return (phi(x - 1) - phi(-1)) / phi(1); }) < 1.63);
    // A mean of 4 and a deviation of 3 make the logarithm's mean ln 3.2, and its variance ln 1.5625.
    CHECK(distance_to({Kind::log_normal, {4, 3}},
                      [](double x) { return phi(std::log(x / 3.2) / std::sqrt(std::log(1.5625))); }) < 1.63);
    const std::vector<double> recorded = sample_of({Kind::recorded, {1, 5, 5, 9}});
    CHECK(std::abs(std::ranges::count(recorded, 5.0) - 10'000) < 300);
    CHECK(std::abs(std::ranges::count(recorded, 9.0) - 5'000) < 300);
}

TEST_CASE("confidence intervals are the textbook's") {
    // Newcombe's examples (Statistics in Medicine 17, 1998), by the score method.
    const auto rounded = [](std::size_t count, std::size_t trials) {
        const sim::Estimate rate = sim::estimate_rate(count, trials);
        return std::pair(std::lround(*rate.low * 10'000), std::lround(*rate.high * 10'000));
    };
    CHECK(rounded(81, 263) == std::pair(2553L, 3662L));
    CHECK(rounded(0, 20) == std::pair(0L, 1611L));
    CHECK(rounded(1, 29) == std::pair(61L, 1718L));

    std::vector<double> ranks(100);
    std::iota(ranks.begin(), ranks.end(), 1);
    const sim::Estimate median = sim::estimate_quantile(ranks, 0.5);
    CHECK(std::tuple(median.value, *median.low, *median.high) == std::tuple(50.0, 40.0, 61.0));
    CHECK(sim::estimate_quantile(ranks, 0.95).value == 95);
    CHECK_FALSE(sim::estimate_quantile(std::span(ranks).first(20), 0.95).high);
    CHECK_FALSE(sim::estimate_quantile(std::span(ranks).first(1), 0.5).low);

    const sim::Histogram histogram = sim::make_histogram(ranks);
    CHECK(std::tuple(histogram.from, histogram.width, histogram.counts.size()) == std::tuple(0.0, 5.0, 21U));
    CHECK(histogram.counts.front() == 4);
    CHECK(sim::make_histogram(std::span(ranks).first(1)).counts == std::vector<std::size_t>{1});
}

TEST_CASE("the baselines keep to the planner's times, or to its order") {
    const Subject subject(three_steps());
    const model::StepId a = step_named(subject.task, "(a)");
    const auto executed = [&](Baseline baseline, const Disturbance& disturbance) {
        const RunRecord record = subject.run(baseline, disturbance);
        return write_executed_plan(subject.task, record) + record.done->reason;
    };
    CHECK(executed(Baseline::fixed, {.min_factor = 0.5, .max_factor = 0.5}) ==
          "0.000: (a) [5.000]\n0.000: (b) [10.000]\n11.000: (c) [5.000]\n");
    CHECK(executed(Baseline::serial, {}) == "0.000: (a) [10.000]\n10.001: (b) [20.000]\n30.002: (c) [10.000]\n");
    CHECK_THAT(executed(Baseline::fixed, {.extra = {{a, Time::whole(2)}}}),
               has_text("at 11.000, (c) needs (p) at its start") && !has_text("(b) ["));
    CHECK_THAT(executed(Baseline::serial, {.failures = {{a, 1}}}), has_text("at 10.000, (a) failed"));

    const dispatcher::StateUpdate lost{model::find_fact(subject.task, "(r)", false), 0};
    CHECK_THAT(executed(Baseline::fixed, {.news = {{Time::whole(15), lost}}}), has_text("at 15.000, (c) needs (r)"));
    CHECK(subject.run(Baseline::serial, {.news = {{Time::whole(41), lost}}}).done->outcome == Outcome::success);
}

TEST_CASE("the baselines are judged with the durations that were taken, and with news at the time it was measured") {
    const Subject subject(simple_task(durative("a", "5", "", "(at start (decrease (level) (* 2 ?duration)))") +
                                          durative("b", "5", "(at start (>= (level) 10))", ""),
                                      "(= (level) 24)", "", "0: (a) [5]\n12: (b) [5]"));
    const auto low = [&](int age) {
        return dispatcher::StateUpdate{
            .variable = model::find_fluent(subject.task, "(level)"), .value = 3, .age = Time::whole(age)};
    };
    const Baseline baseline = GENERATE(Baseline::fixed, Baseline::serial);
    const Time during_b = Time::whole(baseline == Baseline::fixed ? 14 : 9);
    CHECK(subject.run(baseline, {.extra = {{model::StepId(0), Time::whole(2)}}}).done->outcome == Outcome::success);
    CHECK_THAT(subject.run(baseline, {.extra = {{model::StepId(0), Time::whole(4)}}}).done->reason,
               has_text("(b) needs (>= (level) 10) at its start, which does not hold: (level) is 6"));
    CHECK(subject.run(baseline, {.news = {{during_b, low(1)}}}).done->outcome == Outcome::success);
    CHECK_THAT(subject.run(baseline, {.news = {{during_b, low(4)}}}).done->reason, has_text("(level) is 3"));
}

TEST_CASE("for a baseline, a reading that was measured at an end is not held against that end") {
    const Subject subject(simple_task(durative("a", "5", "(at end (>= (level) 10))", "") + durative("b", "5", "", ""),
                                      "(= (level) 24)", "", "0: (a) [5]\n6: (b) [5]"));
    const auto outcome_with = [&](Time age) {
        const dispatcher::StateUpdate low{
            .variable = model::find_fluent(subject.task, "(level)"), .value = 3, .age = age};
        return subject.run(Baseline::fixed, {.news = {{Time::whole(7), low}}}).done->outcome;
    };
    CHECK(outcome_with(Time::whole(2)) == Outcome::success);
    CHECK(outcome_with(Time::whole(3)) == Outcome::failed);
}

TEST_CASE("a baseline's retry needs its conditions anew, and pays for its own time alone") {
    dispatcher::Policy policy;
    policy.rules[dispatcher::Policy::Rule(0)] = {.retries = 1, .backoff = Time::whole(2)};
    const Subject subject(
        simple_task(durative("a", "10", "(at start (>= (level) 10))", "(at end (decrease (level) ?duration))"),
                    "(= (level) 10)", "(>= (level) 0)", "0: (a) [10]"),
        policy);
    const Baseline baseline = GENERATE(Baseline::fixed, Baseline::serial);
    Disturbance disturbance{.failures = {{model::StepId(0), 1}}};
    CHECK(subject.run(baseline, disturbance).done->outcome == Outcome::success);
    disturbance.news.emplace(Time::whole(11), dispatcher::StateUpdate{model::find_fluent(subject.task, "(level)"), 5});
    CHECK_THAT(subject.run(baseline, disturbance).done->reason, has_text("at 12.000, (a) needs (>= (level) 10)"));
}

TEST_CASE("the baselines retry, and the serial one waits for a window to open") {
    dispatcher::Policy policy;
    policy.rules[dispatcher::Policy::Rule(0)] = {.retries = 1, .backoff = Time::whole(2)};
    const Subject subject(simple_task(durative("a", "10", "(at start (p))", ""), "(at 30 (p))", "", "50: (a) [10]"),
                          policy);
    const Disturbance once{.failures = {{model::StepId(0), 1}}};
    CHECK(subject.run(Baseline::serial).makespan().text() == "40.001");
    CHECK(subject.run(Baseline::serial, once).makespan().text() == "52.001");
    CHECK(subject.run(Baseline::fixed, once).done->outcome == Outcome::success);
    CHECK(subject.run(Baseline::fixed, {.failures = {{model::StepId(0), 2}}}).done->outcome == Outcome::failed);
}

TEST_CASE("the fixed baseline succeeds exactly where an independent validator accepts what it did") {
    int successes = 0;
    constexpr int plans = 150;
    for (std::uint32_t seed = 1; seed <= plans; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(RandomPlans::Timing::spaced);
        const Subject subject(task_from(toy));
        INFO(all_text(toy));
        CHECK(subject.run(Baseline::fixed).done->reason.empty());

        const Disturbance delays{.min_factor = 0.7, .max_factor = 1.3, .seed = seed};
        model::Schedule schedule;
        for (const model::StepId step : subject.task.steps()) {
            const double duration = subject.plan.planned[step].units() * sim::draw_factor(delays, step.index());
            schedule.add({subject.task.plan.steps[step].start, sim::time_of_units(duration)});
        }
        const bool succeeds = subject.run(Baseline::fixed, delays).done->outcome == Outcome::success;
        CHECK(succeeds == (judge(rescheduled(toy, subject.task, schedule)) == ToyVerdict::valid));
        successes += succeeds ? 1 : 0;
    }
    CHECK(successes > 10);
    CHECK(successes < plans - 10);
}

TEST_CASE("a study finds the rates and quantiles that can be worked out by hand") {
    // (a) takes from 8 to 12, and so is in time for a fixed start at 11 in three runs of four.
    dispatcher::Policy policy;
    policy.deadline = time_from("21.5");
    const Subject subject(three_steps(), policy);
    const std::vector<sim::StrategyStatistics> statistics =
        subject.study({.distributions = {{{"a", {Distribution::Kind::uniform, {8, 12}, false}}}}}, 2000);
    const sim::StrategyStatistics& fixed = statistics[0];
    const sim::StrategyStatistics& serial = statistics[1];
    const sim::StrategyStatistics& leeway = statistics[2];

    CHECK(covers(fixed.success_rate, 0.75));
    CHECK(fixed.completion_rate == fixed.success_rate.value);
    CHECK(fixed.makespans->percentiles.p95.value == 21);
    REQUIRE(fixed.failures.size() == 1);
    CHECK(fixed.failures[0].rate + fixed.success_rate.value == 1);

    CHECK(serial.success_rate.value == 0);
    CHECK(serial.deadlines.at(0).rate.value == 1);
    CHECK(covers(serial.makespans->percentiles.p50, 40.002));
    CHECK(covers(serial.makespans->percentiles.p95, 41.802));

    CHECK(covers(leeway.success_rate, 0.875));
    CHECK(leeway.deadlines.at(0).deadline == "the end of the plan");
    CHECK(leeway.deadlines.at(0).rate.value + leeway.success_rate.value == 1);
    // The same draws: one run is the 95th percentile of both.
    CHECK(std::abs(serial.makespans->percentiles.p95.value - leeway.makespans->percentiles.p95.value - 20.001) < 1e-6);
    REQUIRE(leeway.critical.size() == 3);
    for (const sim::StrategyStatistics::Critical& critical : leeway.critical) {
        CHECK(std::abs(critical.rate - 0.5) < 0.04);
    }
}

TEST_CASE("a study counts failure rates and the deadlines of timed literals, and names a seed for each failure") {
    const Subject subject(fleet_task());
    const Disturbance disturbance{.failure_rates = {{{"refuel", 0.1}}}};
    const sim::StrategyStatistics leeway = subject.study(disturbance, 400).back();
    CHECK(covers(leeway.success_rate, 0.81));
    REQUIRE(leeway.deadlines.size() == 2);  // Both unloadings at the market.
    for (const auto& missed : leeway.deadlines) {
        CHECK_THAT(missed.deadline, has_text("(unload ") && has_text("before (at 120 (not (open market)))"));
    }
    REQUIRE(leeway.failures.size() == 2);
    for (const sim::RunFailure& failure : leeway.failures) {
        Disturbance again = disturbance;
        again.seed = sim::seed_of_run(1, failure.run);
        CHECK(sim::simulate(subject.task, subject.plan, again).record.done->reason == failure.reason);
    }
}

}  // namespace leeway::test
