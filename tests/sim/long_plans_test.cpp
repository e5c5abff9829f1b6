// What only plans of hundreds of steps reach: chains of helpers, searches that are widened, crowds at one instant.

#include <algorithm>
#include <map>
#include <random>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/executive/executive.h"
#include "leeway/model/validation.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/sim/simulation.h"
#include "leeway/stn/consistency.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using model::StepId;
using stn::Time;

constexpr int first_level = 4;

// Five robots, (p) to (t), each of which can take one, borrow one, or bring three.
model::Task shared_stock(std::uint32_t seed, int steps) {
    std::string actions;
    for (const std::string robot : {"p", "q", "r", "s", "t"}) {
        const std::string idle = "(at start (" + robot + "))";
        const std::string busy =
            std::string("(at start (not (").append(robot).append("))) (at end (").append(robot) + "))";
        const std::string needs = idle + "(at start (>= (level) 1))";
        const std::string takes = busy + "(at start (decrease (level) 1))";
        actions += durative("take" + robot, "10", needs, takes);
        actions += durative("borrow" + robot, "10", needs, takes + "(at end (increase (level) 1))");
        actions += durative("bring" + robot, "10", idle, busy + "(at end (increase (level) 3))");
    }
    std::mt19937 random(seed);
    std::string plan;
    for (int step = 0, level = first_level; step < steps; ++step) {
        const auto choice = level == 0 ? 0 : random() % 12;
        const std::string verb = std::array{"bring", "take", "borrow"}.at(std::min<std::size_t>((choice + 3) / 4, 2));
        level += verb == "bring" ? 3 : -static_cast<int>(verb == "take");
        plan += std::to_string(11 * step) + ": (" + verb + static_cast<char>('p' + (random() % 5)) + ") [10]\n";
    }
    return simple_task(actions, "(p) (q) (r) (s) (t) (= (level) " + std::to_string(first_level) + ")", "", plan);
}

// Counted here, and not by the product.
int lowest_level(const model::Task& task, const model::Schedule& schedule) {
    std::multimap<Time, int> changes;
    for (const StepId step : task.steps()) {
        const std::string& name = task.action(step).name;
        changes.emplace(schedule[step].start, name.starts_with("bring") ? 0 : -1);
        changes.emplace(schedule[step].end(),
                        name.starts_with("bring") ? 3 : static_cast<int>(name.starts_with("borrow")));
    }
    int level = first_level;
    int lowest = level;
    for (const auto& [time, change] : changes) {
        lowest = std::min(lowest, level += change);
    }
    return lowest;
}

// The earliest times, by Bellman and Ford's method.
IdVector<stn::Timepoint, Time> relax_all(const dispatcher::RunNetwork& network, Time now) {
    IdVector<stn::Timepoint, Time> times;
    for (const stn::Timepoint point : network.plan().timepoints()) {
        times.add(std::max(network.floor(point, now), Time()));
    }
    std::vector<stn::Timepoint> order = times.ids().to_vector();
    std::ranges::sort(order, {}, [&](stn::Timepoint point) { return network.reference(point); });
    for (bool has_changed = true; std::exchange(has_changed, false);) {
        for (const stn::Timepoint point : order) {
            network.for_each_successor(point, dispatcher::RunNetwork::Lengths::best_case,
                                       [&](stn::Timepoint next, Time gap, auto*) {
                                           has_changed = has_changed || times[point] + gap > times[next];
                                           times[next] = std::max(times[next], times[point] + gap);
                                       });
        }
    }
    return times;
}

}  // namespace

TEST_CASE("a stock that hundreds of steps share is never overdrawn, whatever is late or tried again") {
    dispatcher::Policy policy;
    policy.rules[dispatcher::Policy::Rule(0)] = {.retries = 9, .start_effects = dispatcher::StartEffects::undo};
    for (std::uint32_t seed = 1; seed <= full_or_short(6U, 1U); ++seed) {
        CAPTURE(seed);
        const model::Task task = shared_stock(seed, 400);
        const partialize::OrderedPlan ordered = ordered_plan(task);
        REQUIRE(ordered.timepoint_count > task.event_count() + 50);
        const model::Schedule earliest = partialize::earliest_schedule(task, ordered).value();
        CHECK(lowest_level(task, earliest) == 0);
        CHECK(model::makespan(earliest) < Time::whole(2600));

        const auto plan = std::get<dispatcher::DispatchPlan>(
            dispatcher::compile(task, ordered, dispatcher::OrderingMode::delay_proof, policy));
        const sim::Simulation run = sim::simulate(
            task, plan, {.min_factor = 0.1, .max_factor = 3, .seed = seed, .failure_rates = {{{"*", seed % 2 * 0.1}}}});
        REQUIRE(run.record.done->reason.empty());
        model::Schedule executed;
        for (const StepId step : task.steps()) {
            executed.add(executed_interval(task, run.record, step));
        }
        CHECK(lowest_level(task, executed) >= 0);
    }
}

TEST_CASE("behind a chain of helpers, a deadline is reported as lost exactly while it is") {
    std::size_t lost = 0;
    std::size_t kept = 0;
    for (std::uint32_t seed = 1; seed <= 4; ++seed) {
        const model::Task task = shared_stock(seed, 150);
        const partialize::OrderedPlan ordered = ordered_plan(task);
        const model::Schedule earliest = partialize::earliest_schedule(task, ordered).value();
        dispatcher::Policy policy{.deadline = model::makespan(earliest) + Time::whole(40)};
        for (const StepId step : task.steps()) {
            dispatcher::ActionPolicy rule{.retries = 9, .start_effects = dispatcher::StartEffects::undo};
            rule.deadline =
                step.index() % 7 == 0 ? std::optional(earliest[step].end() + Time::whole(15)) : std::nullopt;
            policy.rule_of.add(policy.rules.add(rule));
        }
        const auto plan = std::get<dispatcher::DispatchPlan>(
            dispatcher::compile(task, ordered, dispatcher::OrderingMode::delay_proof, policy));
        dispatcher::Executive executive(task, plan, dispatcher::Pacing::exact);
        std::vector<dispatcher::Output> outputs;
        const auto compare = [&](Time now, const dispatcher::Input& input, auto /*decisions*/,
                                 const model::Task& /*task*/) {
            executive.step(now, input, outputs);
            const IdVector<stn::Timepoint, Time> times = relax_all(executive.network(), now);
            for (const partialize::Ordering& ordering : plan.ordered.orderings) {
                if (const std::optional<Time> due = executive.network().deadline(ordering);
                    due && !executive.record().done) {
                    const bool is_lost = times[ordering.before] > *due;
                    ++(is_lost ? lost : kept);
                    if (is_lost != executive.deadline_watch().is_missed(ordering)) {
                        FAIL("seed " << seed << ", at " << now.text() << ": "
                                     << describe(task, plan.ordered, ordering));
                    }
                }
            }
        };
        sim::simulate(task, plan,
                      {.min_factor = 0.2, .max_factor = 1.6, .seed = seed, .failure_rates = {{{"*", 0.05}}}}, compare);
    }
    CHECK(lost > 1000);
    CHECK(kept > 1000);
}

TEST_CASE("a crowd of unordered events that all conflict is lined up a gap apart, in the input's order") {
    constexpr int steps = 3000;
    std::string plan;
    for (int step = 0; step < steps; ++step) {
        plan += std::to_string(step) + ": (a) [10000]\n";
    }
    const model::Task task =
        simple_task(durative("a", "10000", "(at start (>= (level) 1))", "(at start (decrease (level) 1))"),
                    "(= (level) 3000)", "", plan);
    const partialize::OrderedPlan ordered = ordered_plan(task);
    CHECK(ordered.orderings.empty());
    const model::Schedule schedule = partialize::earliest_schedule(task, ordered).value();
    CHECK(std::ranges::all_of(task.steps().to_vector(), [&](StepId step) {
        return schedule[step].start.ticks() == static_cast<std::int64_t>(step.index()) * ordered.separation.ticks();
    }));
}

TEST_CASE("where one forward pass gives earliest times, they are those of the whole network") {
    int passed = 0;
    for (std::uint32_t seed = 1; seed <= 300; ++seed) {
        CAPTURE(seed);
        const model::Task task =
            seed == 1 ? shared_stock(seed, 400) : task_from(RandomPlans(seed).valid(RandomPlans::Timing::spaced));
        const partialize::OrderedPlan plan = ordered_plan(task);
        if (const auto earliest = partialize::pass_forward(task, plan)) {
            ++passed;
            const auto windows = stn::find_windows(partialize::to_network(task, plan), plan.origin);
            REQUIRE((*earliest == std::get<stn::Windows>(windows).earliest));
        }
    }
    CHECK(passed > 50);
    CHECK(passed < 300);
}

}  // namespace leeway::test
