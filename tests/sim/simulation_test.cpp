#include "leeway/sim/simulation.h"

#include <algorithm>

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"

namespace leeway::test {
namespace {

dispatcher::RunRecord run(const model::Task& task, const sim::Disturbance& disturbance) {
    return sim::simulate(task, dispatcher::compile(task, ordered_plan(task), dispatcher::OrderingMode::delay_proof),
                         disturbance)
        .record;
}

}  // namespace

TEST_CASE("a late truck holds up only those who depend on it") {
    const model::Task task = fleet_task();
    const dispatcher::RunRecord on_time = run(task, {});
    const dispatcher::RunRecord late =
        run(task, {.extra = {{step_named(task, "(drive red port hub)"), time_from("25")}}});
    std::vector<std::string> moved;
    for (const model::StepId step : task.steps()) {
        if (late.steps[step].start != on_time.steps[step].start) {
            CHECK(late.steps[step].start - on_time.steps[step].start == time_from("25"));
            moved.push_back(describe(task, step));
        }
    }
    CHECK(moved == std::vector<std::string>{"(unload red steel hub hub-dock)", "(drive red hub port)",
                                            "(load blue steel hub hub-dock)", "(drive blue hub site)",
                                            "(unload blue steel site site-dock)"});
}

TEST_CASE("a seed gives one run, and each action gets a draw of its own from the whole range") {
    const model::Task task = fleet_task();
    const sim::Disturbance disturbance{.min_factor = 0.5, .max_factor = 1.5, .seed = 7};
    CHECK(run(task, disturbance).steps == run(task, disturbance).steps);
    CHECK(run(task, disturbance).makespan() != run(task, {.min_factor = 0.5, .max_factor = 1.5, .seed = 8}).makespan());

    std::array<int, 10> tenths{};
    for (std::uint64_t draw = 0; draw < 10'000; ++draw) {
        ++tenths.at(static_cast<std::size_t>((sim::draw_factor(disturbance, draw) - 0.5) * 10));
    }
    CHECK(std::ranges::min(tenths) > 900);
}

TEST_CASE("a simulation lists the first overruns, and counts the rest") {
    const model::Task task = fleet_task();
    const auto plan = dispatcher::compile(task, ordered_plan(task), dispatcher::OrderingMode::delay_proof);
    const auto is_overrun = [](const dispatcher::Warning& warning) {
        return warning.kind == dispatcher::Warning::Kind::overrun;
    };
    std::size_t told = 0;
    const auto count = [&](stn::Time, const dispatcher::Input&, std::span<const dispatcher::Output> outputs,
                           const model::Task&) {
        for (const dispatcher::Output& output : outputs) {
            const auto* warning = std::get_if<dispatcher::Warning>(&output);
            told += warning != nullptr && is_overrun(*warning) ? 1U : 0U;
        }
    };
    const sim::Simulation late = sim::simulate(task, plan, {.min_factor = 2, .max_factor = 2}, count);
    CHECK(std::ranges::count_if(late.warnings, is_overrun, &sim::TimedWarning::warning) == 5);
    CHECK(late.unlisted_overruns > 0);
    CHECK(late.unlisted_overruns + 5 == told);
}

TEST_CASE("instantaneous actions take no time unless they are given some") {
    const model::Task task = simple_task("(:action a :effect (p)) (:action b :precondition (p))", "", "", "(a) (b)");
    CHECK(write_executed_plan(task, run(task, {.min_factor = 2, .max_factor = 2})) == "0.000: (a)\n0.001: (b)\n");
    CHECK(write_executed_plan(task, run(task, {.instant_duration = time_from("3")})) == "3.000: (a)\n6.001: (b)\n");
}

TEST_CASE("a failed run says why, and what it executed is written") {
    const model::Task task = fleet_task();
    const dispatcher::RunRecord record =
        run(task, {.extra = {{step_named(task, "(drive amber mill market)"), time_from("100")}}});
    CHECK(record.done->outcome == dispatcher::Outcome::failed);
    CHECK_THAT(record.done->reason, has_text("(unload amber flour market market-dock) needs (open market) throughout"));
    CHECK_THAT(write_executed_plan(task, record),
               has_text("(drive amber mill market) [118.000]") && !has_text("(unload amber"));
    CHECK(record.count(dispatcher::StepRecord::Phase::finished) == 16);
}

}  // namespace leeway::test
