// Forecasts against closed forms, and against the runs that they are of.

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/sim/disturbed_environment.h"
#include "leeway/sim/forecast/forecaster.h"
#include "leeway/sim/forecast/risk_alarm.h"
#include "leeway/sim/simulation.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using dispatcher::Finished;
using dispatcher::Input;
using sim::Forecast;
using sim::Target;
using stn::Time;

// (a) and then (b), each planned for 10, with a deadline of 25 for both.
struct TwoSteps {
    TwoSteps() { feed(0, dispatcher::Tick{}); }

    void feed(int time, const Input& input) {
        std::vector<dispatcher::Output> outputs;
        engine.step(Time::whole(time), input, outputs);
    }

    Forecast forecast(int time, const std::string& duration, const std::string& sentence = "") {
        sim::Observations none;
        const sim::Forecaster forecaster(engine.save(Time::whole(time)), none);
        sim::ForecastOptions options{.batch = {.runs = 4000, .threads = 1}};
        options.disturbance.distributions.of_name = {{"a", stn::parse_distribution(duration)},
                                                     {"b", stn::parse_distribution("recorded:10")}};
        sim::WhatIf what_if;
        if (!sentence.empty()) {
            what_if.add(sentence, forecaster.executive(), forecaster.time());
        }
        return forecaster.forecast(options, what_if);
    }

    model::Task task = simple_task(durative("a", "10", "", "(at end (p))") + durative("b", "10", "(at start (p))", ""),
                                   "", "", "0: (a) [10]\n11: (b) [10]");
    dispatcher::DispatchPlan plan = std::get<dispatcher::DispatchPlan>(
        compile(task, ordered_plan(task), dispatcher::OrderingMode::delay_proof, {.deadline = Time::whole(25)}));
    dispatcher::Engine engine{task, plan, dispatcher::Pacing::logical, {}};
};

bool has_within(const sim::Estimate& estimate, double truth) {
    const double reach = estimate.high.value() - estimate.low.value();  // Twice the interval, so that no seed matters.
    return std::abs(estimate.value - truth) <= reach + 0.002;
}

Forecast with_job_at(double chance) {
    return {.targets = {{.chance = {1}}, {.kind = Target::Kind::job, .name = "j", .chance = {chance}}}};
}

}  // namespace

TEST_CASE("a running action is conditioned on how long it has taken, and on its estimate") {
    TwoSteps run;
    CHECK(has_within(run.forecast(0, "uniform:0:20").run().chance, 0.75));
    const Forecast later = run.forecast(12, "uniform:0:20");
    CHECK(has_within(later.run().chance, 3.0 / 8));
    CHECK(has_within(later.run().end.value().p50, 26));
    REQUIRE(later.targets.size() == 2);
    CHECK(later.targets[1].chance.value == later.run().chance.value);
    CHECK(later.targets[1].critical_actions.size() == 2);
    CHECK(run.forecast(30, "uniform:0:20").completion_rate == 1);  // No duration of the distribution is that long.

    run.feed(12, dispatcher::Progress{1, Time::whole(2)});
    CHECK(has_within(run.forecast(12, "uniform:0:20").run().chance, 0.75));  // From 0 to 4 are left.
    run.feed(13, Finished{1});
    CHECK(run.forecast(13, "uniform:0:20").run().chance.value == 1);
}

TEST_CASE("a what-if is measured on the same draws") {
    TwoSteps run;
    const Forecast before = run.forecast(2, "uniform:0:20");
    const sim::Difference difference = compare(before.run(), run.forecast(2, "uniform:0:20", "(b) takes 3 more").run());
    CHECK(has_within(difference.chance, -3.0 / 18));
    CHECK(std::abs(difference.end.value().low.value() - 3) < 1e-6);
    CHECK(std::abs(difference.end.value().high.value() - 3) < 1e-6);
}

TEST_CASE("with no uncertainty, a forecast from any moment is what the run then does") {
    int failures = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(120U, 40U)); ++seed) {
        INFO("seed " << seed);
        RandomPlans random(seed);
        const model::Task task = task_from(random.valid(static_cast<RandomPlans::Timing>(seed % 3), 10));
        const auto plan =
            dispatcher::compile(task, ordered_plan(task), static_cast<dispatcher::OrderingMode>(seed % 2));
        sim::Disturbance world;
        for (const model::StepId step : task.steps()) {
            world.distributions.of_step[step] = {sim::Distribution::Kind::recorded,
                                                 {0.61 + (0.0713 * random.below(15))}};
        }
        const dispatcher::RunRecord real = sim::simulate(task, plan, world).record;

        const dispatcher::Repair none;
        dispatcher::Engine engine(task, plan, dispatcher::Pacing::exact, none);
        sim::DisturbedEnvironment robots(task, world, 1);
        const Time now = Time::from_ticks(real.makespan().ticks() * (1 + random.below(8)) / 10);
        sim::simulate_branch(engine, robots, {Time(), now, none});
        sim::Observations observations;
        const Forecast forecast = sim::Forecaster(engine.save(now), observations)
                                      .forecast({.batch = {.runs = 3, .threads = 1}, .disturbance = world});
        const bool succeeds = real.done->outcome == dispatcher::Outcome::success;
        failures += succeeds ? 0 : 1;
        REQUIRE(forecast.run().chance.value == (succeeds ? 1 : 0));
        CHECK((!succeeds || std::abs(forecast.run().end.value().p5.value - real.makespan().units()) < 0.01));
    }
    CHECK(failures > 0);
}

TEST_CASE("durations come from the agent, the action, all actions or an assumption, by how many are observed") {
    using Basis = sim::DurationSource::Basis;
    const model::Task task = fleet_task();
    dispatcher::RunRecord record;
    const auto observe = [&](const std::string& step, int count, int duration, dispatcher::Ending ending) {
        record.attempts.insert(record.attempts.end(), static_cast<std::size_t>(count),
                               {step_named(task, step), Time::whole(10), Time(), Time::whole(duration), ending});
    };
    const sim::Disturbance nothing;
    const auto model_of = [&] {
        sim::Observations observations;
        observations.add(task, record);
        return sim::DurationModel(nothing, false, observations);
    };
    const auto source = [&](const std::string& action, const std::string& agent) {
        return model_of().source_of(action, agent, model::StepId(), Time::whole(10));
    };
    observe("(drive red port hub)", 9, 30, dispatcher::Ending::finished);
    observe("(drive red port hub)", 50, 99, dispatcher::Ending::cancelled);
    CHECK(source("drive", "red").basis == Basis::assumed);
    CHECK(source("drive", "red").observations == 9);
    observe("(drive blue yard hub)", 11, 10, dispatcher::Ending::finished);
    CHECK(source("drive", "green").basis == Basis::action);
    CHECK(source("drive", "green").observations == 20);
    // Red has too few, but they are clearly slower than the others.
    CHECK(source("drive", "red").observations == 9);
    CHECK(source("drive", "red").duration.quantile(0.15) == 3);
    CHECK(source("drive", "red").duration.quantile(0.05) == 1);
    CHECK(source("drive", "blue").basis == Basis::agent);
    CHECK(source("drive", "blue").duration.quantile(1) == 1);
    CHECK(source("load", "red").basis == Basis::all_actions);
    CHECK(model_of().failure_rate("drive", model::StepId()) == 0);
    observe("(drive blue yard hub)", 5, 3, dispatcher::Ending::failed);
    CHECK(model_of().failure_rate("drive", model::StepId()) == 0.2);
}

TEST_CASE("a chance that wavers around the level gives one warning, and recovering gets harder each time") {
    sim::RiskAlarm alarm(0.8);
    const auto story_of = [&](const std::vector<double>& chances) {
        std::string story;
        for (const double chance : chances) {
            const sim::RiskAlarm::Changes changes = alarm.take(with_job_at(chance));
            story += !changes.raised.empty() ? 'W' : (changes.withdrawn.empty() ? '.' : 'w');
        }
        return story;
    };
    CHECK(story_of({0.95, 0.8, 0.79, 0.85, 0.7, 0.89, 0.89, 0.89, 0.75}) == "..W......");
    CHECK(story_of({0.91, 0.91, 0.5, 0.91, 0.91, 0.91, 0.81}) == ".....w.");
    CHECK(story_of({0.6, 0.92, 0.92, 0.92, 0.96, 0.96, 0.96}) == "W.....w");

    // A job that is over takes its warning back only if it was likely to be on time.
    story_of({0.1, 0.99});
    CHECK(alarm.take({}).withdrawn.size() == 1);
    story_of({0.1});
    CHECK(alarm.take({}).withdrawn.empty());
    CHECK(alarm.standing_count() == 0);
}

}  // namespace leeway::test
