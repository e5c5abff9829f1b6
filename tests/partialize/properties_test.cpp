#include <algorithm>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/measures.h"
#include "leeway/stn/minimize.h"
#include "partialize/random_schedule.h"
#include "stn/oracle.h"

namespace leeway::test {
namespace {

using partialize::OrderedPlan;
using stn::Time;
using Timing = RandomPlans::Timing;

model::Schedule input_schedule(const model::Task& task) {
    model::Schedule schedule;
    for (const model::PrintedStep& step : task.plan.steps) {
        schedule.add({step.start, *step.duration});
    }
    return schedule;
}

// The distance is 0 wherever one timepoint comes before another.
stn::oracle::AllPairs precedence(const model::Task& task, const OrderedPlan& plan) {
    stn::Network network{plan.timepoint_count};
    for (const partialize::Ordering& ordering : plan.orderings) {
        network.add_max(ordering.before, ordering.after, Time());
    }
    for (const model::StepId step : task.steps()) {
        network.add_max(model::start_of(step), model::end_of(step), Time());
    }
    return stn::oracle::AllPairs(network);
}

}  // namespace

TEST_CASE("any schedule that the ordered plan allows, with conflicting events apart, is a valid plan") {
    int judged = 0;
    std::size_t helpers = 0;
    for (std::uint32_t seed = 0; seed < 900; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<Timing>(seed % 3), seed < 12 ? 200 : 9);
        const model::Task task = task_from(toy);
        const OrderedPlan plan = ordered_plan(task);
        helpers += plan.timepoint_count - task.event_count() - 1;
        INFO(all_text(toy));
        REQUIRE(judge(rescheduled(toy, task, partialize::earliest_schedule(task, plan).value())) == ToyVerdict::valid);
        for (int draw = 0; draw < 4; ++draw) {
            const model::Schedule schedule = random_schedule(task, plan, random);
            const ToyVerdict verdict = judge(rescheduled(toy, task, schedule));
            INFO(model::write_plan(task, schedule));
            REQUIRE(verdict != ToyVerdict::condition_fails);
            judged += verdict == ToyVerdict::valid ? 1 : 0;
        }
    }
    CHECK(judged > 2500);
    CHECK(helpers > 0);
}

TEST_CASE("the random schedules expose a missing ordering") {
    int exposed = 0;
    for (std::uint32_t seed = 0; seed < 200; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(Timing::spaced);
        const model::Task task = task_from(toy);
        OrderedPlan plan = ordered_plan(task);
        plan.orderings.resize(plan.orderings.size() / 2);
        exposed +=
            judge(rescheduled(toy, task, random_schedule(task, plan, random))) == ToyVerdict::condition_fails ? 1 : 0;
    }
    CHECK(exposed > 20);
}

TEST_CASE("the input plan is one of the ordered plan's schedules") {
    for (std::uint32_t seed = 0; seed < 900; ++seed) {
        const auto timing = static_cast<Timing>(seed % 3);
        const ToyPlan toy = RandomPlans(seed).valid(timing);
        const model::Task task = task_from(toy);
        const OrderedPlan plan = ordered_plan(task);
        const model::Schedule input = input_schedule(task);
        INFO(all_text(toy));
        for (const partialize::Ordering& ordering : plan.orderings) {
            const Time gap = time_of(task, input, ordering.after) - time_of(task, input, ordering.before);
            // Where the input lets an invariant touch its supporter, the ordered plan prefers a gap.
            const bool may_touch = timing == Timing::tied && ordering.spacing != partialize::Spacing::apart;
            REQUIRE(gap >= (may_touch ? Time() : ordering.gap));
        }
        if (timing != Timing::tied) {
            REQUIRE(model::makespan(partialize::earliest_schedule(task, plan).value()) <= model::makespan(input));
        }
    }
}

TEST_CASE("a plan that lost its separation to rounding is nearly always put in order again, and then valid") {
    int recovered = 0;
    for (std::uint32_t seed = 0; seed < 600; ++seed) {
        ToyPlan toy = RandomPlans(seed).valid(Timing::spaced);
        for (ToyStep& step : toy.steps) {
            step.time -= step.time % unit;
        }
        // Steps are sorted by name, and the hidden order is that of the names; so turn the names round.
        std::ranges::reverse(toy.steps);
        const model::Task task = task_from(toy);
        std::vector<std::string> notices;
        const auto result = partialize::validate_and_partialize(task, {}, notices);
        if (const auto* partialization = std::get_if<partialize::Partialization>(&result)) {
            ++recovered;
            INFO(all_text(toy));
            REQUIRE(judge(rescheduled(toy, task, partialize::earliest_schedule(task, partialization->plan).value())) ==
                    ToyVerdict::valid);
        }
    }
    CHECK(recovered > 575);
}

TEST_CASE("no ordering follows from the others, and flexibility counts the pairs that none connects") {
    for (std::uint32_t seed = 0; seed < 200; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(Timing::spaced);
        const model::Task task = task_from(toy);
        const OrderedPlan plan = ordered_plan(task);
        INFO(all_text(toy));
        for (std::size_t index = 0; index < plan.orderings.size(); ++index) {
            OrderedPlan rest = plan;
            rest.orderings.erase(rest.orderings.begin() + static_cast<std::ptrdiff_t>(index));
            // One that keeps two events apart can stay beside a path of orderings that would let them touch.
            const bool has_touching =
                std::ranges::count(rest.orderings, partialize::Spacing::may_touch, &partialize::Ordering::spacing) > 0;
            if (!has_touching || plan.orderings[index].spacing != partialize::Spacing::apart) {
                REQUIRE_FALSE(
                    precedence(task, rest).has_path(plan.orderings[index].before, plan.orderings[index].after));
            }
        }
        const stn::oracle::AllPairs closure = precedence(task, plan);
        std::size_t unordered = 0;
        for (const model::StepId a : task.steps()) {
            unordered += static_cast<std::size_t>(std::ranges::count_if(task.steps().to_vector(), [&](model::StepId b) {
                return !closure.has_path(model::start_of(a), model::end_of(b)) &&
                       !closure.has_path(model::start_of(b), model::end_of(a));
            }));
        }
        const std::size_t pairs = task.step_count() * (task.step_count() - 1);
        REQUIRE(partialize::measure_flexibility(task, plan).share ==
                static_cast<double>(unordered) / static_cast<double>(pairs));
    }
}

TEST_CASE("a plan's minimal network has Floyd-Warshall's distances, and greedy execution on it never gets stuck") {
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(static_cast<Timing>(seed % 3));
        const model::Task task = task_from(toy);
        const stn::Network network = partialize::to_network(task, ordered_plan(task));
        const auto minimal = std::get<stn::Network>(stn::minimize(network));
        INFO(all_text(toy));
        REQUIRE(stn::oracle::AllPairs(minimal) == stn::oracle::AllPairs(network));
        std::mt19937 random(seed);
        const std::optional<stn::Schedule> times = stn::oracle::execute_greedily(minimal, random);
        REQUIRE(times);
        REQUIRE(stn::oracle::satisfies(network, *times));
    }
}

}  // namespace leeway::test
