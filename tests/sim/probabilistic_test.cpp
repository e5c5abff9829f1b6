// Distributions, and dispatch under them: against closed forms, and against the check of controllability.

#include <algorithm>
#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/sim/network_study.h"
#include "leeway/sim/simulation.h"
#include "leeway/stn/controllability.h"
#include "leeway/stn/probabilistic_file.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using sim::NetworkDispatch;
using stn::RandomDuration;
using stn::Time;
using stn::Timepoint;

RandomDuration random_duration(const std::string& text) {
    return RandomDuration(stn::parse_distribution(text));
}

bool is_within(double value, double wanted, double error) {
    return std::abs(value - wanted) <= error;
}

double success_rate_of(const std::string& constraints, NetworkDispatch dispatch = NetworkDispatch::probabilistic) {
    const stn::ProbabilisticFile file = stn::read_probabilistic_network(
        {"network",
         R"({"timepoints": ["z", "a", "b", "c", "x"], "origin": "z", "constraints": [)" + constraints + "]}"});
    return sim::study_network(file.network, dispatch, {.runs = 4000, .threads = 1}, false).success_rate.value;
}

// Returns a network whose links are uniform. It is often uncontrollable or inconsistent, and has zero edges and cycles.
stn::ProbabilisticNetwork random_uniform_network(std::mt19937& random) {
    const auto below = [&](unsigned limit) { return static_cast<int>(random() % limit); };
    const int count = 3 + below(7);
    const auto any_point = [&] { return Timepoint(static_cast<std::size_t>(below(static_cast<unsigned>(count)))); };
    stn::ProbabilisticNetwork result{{{static_cast<std::size_t>(count)}}};
    for (int point = 1; point < count; ++point) {
        if (const int min = below(4), max = min + below(5); below(3) == 0) {
            result.constraints.links.push_back(
                {Timepoint(static_cast<std::size_t>(below(static_cast<unsigned>(point)))),
                 Timepoint(static_cast<std::size_t>(point)), Time::whole(min), Time::whole(max)});
            result.durations.push_back(RandomDuration::between(min, max));
        }
    }
    for (int edges = below(static_cast<unsigned>(2 * count)); edges > 0; --edges) {
        result.constraints.network.add_max(any_point(), any_point(), Time::whole(below(3) == 0 ? 0 : below(14) - 4));
    }
    result.origin = result.constraints.network.add_timepoint();
    return result;
}

}  // namespace

TEST_CASE("quantiles agree with tables, and a duration that has lasted is conditioned on that") {
    CHECK(is_within(random_duration("normal:100:1").quantile(0.975), 101.959964, 1e-6));
    CHECK(is_within(random_duration("normal:100:1").quantile(1e-6), 100 - 4.753424, 1e-5));
    CHECK(is_within(random_duration("normal:0:1").median(), 0.674490, 1e-6));  // The half-normal's.
    CHECK(is_within(random_duration("lognormal:1x:0.75x").for_planned(10).median(), 8, 1e-9));
    CHECK(is_within(random_duration("normal:10:2").after(10).median(), 2 * 0.674490, 1e-5));
    CHECK(is_within(random_duration("uniform:2:10").after(6).quantile(0.25), 1, 1e-5));
    CHECK(is_within(random_duration("uniform:2:10").within(4, 5).quantile(1), 5, 1e-9));

    const RandomDuration recorded = random_duration("recorded:9,1,4,4");
    CHECK(std::vector{recorded.quantile(0), recorded.quantile(0.26), recorded.quantile(0.74), recorded.quantile(1)} ==
          std::vector<double>{1, 4, 4, 9});
    CHECK(recorded.after(5).quantile(0) == 4);
    CHECK(recorded.after(4).quantile(0.5) == 0);
    CHECK(recorded.chance_up_to(4) - recorded.chance_below(4) == 0.5);
    CHECK(recorded.after(14).median() == 10);  // As long again as it is past its median.
    CHECK(is_within(random_duration("uniform:50:150").estimated(90, 2).after(90).quantile(1), 3, 1e-5));
}

TEST_CASE("probabilistic dispatch reaches the best chance where that is known") {
    const std::string bake = R"({"from": "a", "to": "b", "distribution": "normal:10:1"},)";
    // x has to be guessed: the best window is one deviation to each side of the mean.
    const std::string before_end = bake + R"({"from": "x", "to": "b", "min": 1, "max": 3})";
    CHECK(is_within(success_rate_of(before_end), 0.6827, 0.025));
    CHECK(success_rate_of(before_end, NetworkDispatch::early) == 0);
    // Two ends must come within 2 of each other, and their difference has a deviation of the root of 2.
    CHECK(is_within(success_rate_of(bake + R"({"from": "x", "to": "c", "distribution": "normal:5:1"},
                                               {"from": "b", "to": "c", "min": -2, "max": 2})"),
                    0.8427, 0.025));
    // The first link's real duration says when the second should begin, which no schedule fixed in advance can use.
    CHECK(success_rate_of(R"({"from": "z", "to": "a", "distribution": "uniform:0:50"},
                             {"from": "a", "to": "b", "distribution": "normal:10:0.1"},
                             {"from": "x", "to": "b", "min": 1, "max": 3})") == 1);
    // The best window lies around the mode, far below the mean. Its chance is 0.183.
    CHECK(success_rate_of(R"({"from": "a", "to": "b", "distribution": "lognormal:10:8"},
                             {"from": "x", "to": "b", "min": 1, "max": 3})") > 0.17);
    // A hopeless deadline is given up, and every timepoint still goes.
    CHECK(success_rate_of(bake + R"({"from": "z", "to": "b", "max": 1})") == 0);
}

TEST_CASE("a controllable network always succeeds, any other is executed whole, and no decision sees the future") {
    int controllable = 0;
    int others = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(600U, 150U)); ++seed) {
        INFO("seed " << seed);
        std::mt19937 random(seed);
        const stn::ProbabilisticNetwork network = random_uniform_network(random);
        const bool is_controllable = !stn::find_uncontrollability(network.constraints);
        ++(is_controllable ? controllable : others);
        const sim::NetworkStatistics statistics =
            sim::study_network(network, NetworkDispatch::probabilistic, {.runs = 10, .seed = seed, .threads = 1}, true);
        CHECK((!is_controllable || statistics.success_rate.value == 1));
        sim::study_network(network, NetworkDispatch::early, {.threads = 1}, false);

        const std::vector<stn::ContingentLink>& links = network.constraints.links;
        const stn::Schedule& first = statistics.schedules.front();
        std::vector<Time> durations;
        std::ranges::for_each(links, [&](const auto& link) { durations.push_back(first[link.to] - first[link.from]); });
        if (!links.empty()) {
            durations.front() += Time::whole(3);
            const stn::Schedule second = sim::NetworkExecutor(network, NetworkDispatch::probabilistic).run(durations);
            for (const Timepoint point : first.ids()) {
                CHECK((first[point] >= first[links.front().to] || second[point] == first[point]));
            }
        }
    }
    CHECK(std::min(controllable, others) >= 30);
}

TEST_CASE("chosen waits never keep a plan from finishing, and on the whole make it likelier to succeed") {
    int plain_successes = 0;
    int chosen_successes = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(150U, 60U)); ++seed) {
        INFO("seed " << seed);
        RandomPlans random(seed);
        const model::Task task = task_from(random.valid(static_cast<RandomPlans::Timing>(seed % 3), 8));
        dispatcher::Policy policy;
        const auto plain = dispatcher::compile(task, ordered_plan(task), dispatcher::OrderingMode::trust_durations);
        if (task.step_count() >= 2) {
            const model::EventId from = model::end_of(model::StepId(0));
            const model::EventId to = model::end_of(model::StepId(task.step_count() - 1));
            const Time distance = plain.windows.earliest[to] - plain.windows.earliest[from];
            policy.gaps.push_back({from, to, std::nullopt, std::max(distance, Time()) + stn::one_tick});
        }
        const auto compiled = compile(task, ordered_plan(task), dispatcher::OrderingMode::trust_durations, policy);
        const auto* plan = std::get_if<dispatcher::DispatchPlan>(&compiled);
        for (std::uint64_t draws = 0; plan != nullptr && draws < 4; ++draws) {
            const sim::Disturbance world{.min_factor = 0.7, .max_factor = 1.3, .seed = draws};
            const dispatcher::Repair choosing = dispatcher::with_chosen_waits({}, sim::prior_of(world));
            const dispatcher::Done chosen = sim::simulate(task, *plan, world, {}, choosing).record.done.value();
            CHECK_THAT(chosen.reason, !has_text("nothing more can be released"));
            chosen_successes += chosen.outcome == dispatcher::Outcome::success ? 1 : 0;
            plain_successes +=
                sim::simulate(task, *plan, world).record.done->outcome == dispatcher::Outcome::success ? 1 : 0;
        }
    }
    CHECK(chosen_successes > plain_successes + (plain_successes / 10));
}

}  // namespace leeway::test
