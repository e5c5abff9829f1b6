#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <variant>
#include <vector>

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/support/min_heap.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// A run whose robots take from a fifth to three times as long as planned, or exactly as planned.
class LateRun {
public:
    LateRun(const model::Task& task, const DispatchPlan& plan, std::uint32_t seed, bool is_on_time = false)
        : executive(task, plan, Pacing::exact), seed_(seed), is_on_time_(is_on_time) {
        executive.prepare_for_news();
        executive.check_every_release();
    }

    // Returns the rejection, or else an empty text.
    std::string feed(const Input& input) {
        std::vector<Output> outputs;
        executive.step(now, input, outputs);
        std::string rejection;
        for (const Output& output : outputs) {
            if (const auto* order = std::get_if<Dispatch>(&output)) {
                const auto fifths = static_cast<std::int64_t>(1 + ((seed_ + (7 * order->step.index())) % 15));
                const Time duration = Time::from_ticks(order->duration.ticks() / 5 * (is_on_time_ ? 5 : fifths));
                reports_.emplace(order->time, false, order->id);
                reports_.emplace(order->time + duration, true, order->id);
            } else if (const auto* refusal = std::get_if<Rejection>(&output)) {
                rejection = refusal->message;
            }
        }
        return rejection;
    }

    // Takes this many inputs, or all until the run is over.
    void go_on(int count = 10'000) {
        for (; count > 0 && !executive.record().done; --count) {
            const std::optional<Time> wake = executive.next_wake();
            if (executive.obstacle()) {
                feed(Stop{});
            } else if (reports_.empty() || std::get<Time>(reports_.top()) > wake.value_or(Time::max())) {
                now = wake.value_or(now);
                feed(Tick{});
            } else {
                const auto [time, is_end, id] = reports_.top();
                reports_.pop();
                now = time;
                feed(is_end ? Input(Finished{id}) : Input(Started{id}));
            }
        }
    }

    bool has_succeeded() const { return executive.record().done.value().outcome == Outcome::success; }

    Executive executive;
    Time now;

private:
    std::uint32_t seed_;
    bool is_on_time_;
    MinHeap<std::tuple<Time, bool, AttemptId>> reports_;
};

const ToyStep& toy_step(const ToyPlan& toy, const model::Task& task, StepId step) {
    return toy.steps.at(std::stoul(task.action(step).name.substr(1)));
}

// Returns what the run has executed, for the validator that shares no code with the product.
ToyPlan as_executed(const ToyPlan& toy, const Executive& executive) {
    ToyPlan executed = toy;
    executed.steps.clear();
    for (const StepId step : executive.task().steps()) {
        const model::Interval interval = executed_interval(executive.task(), executive.record(), step);
        executed.steps.push_back(toy_step(toy, executive.task(), step));
        executed.steps.back().time = interval.start.ticks();
        executed.steps.back().duration = interval.duration.ticks();
    }
    return executed;
}

// Returns some of the toy's steps one after the other, both as an extension and after the steps of `whole`.
Extension append_serially(const ToyPlan& toy, RandomPlans& random, ToyPlan& whole) {
    Ticks time = 0;
    std::ranges::for_each(whole.steps, [&](const ToyStep& step) { time = std::max(time, step.time + step.duration); });
    Extension extension;
    for (int count = 1 + random.below(2); count > 0; --count) {
        const auto index = static_cast<std::size_t>(random.below(static_cast<int>(toy.steps.size())));
        ToyStep& step = whole.steps.emplace_back(toy.steps[index]);
        step.time = time + unit;
        time = step.time + step.duration;
        extension.plan += Time::from_ticks(step.time).text() + ": (a" + std::to_string(index) + ")" +
                          (step.durative ? " [" + Time::from_ticks(step.duration).text() + "]\n" : "\n");
    }
    return extension;
}

// Returns true only if every order that the plan allows leaves the same state: what deletes or assigns also reads.
bool leaves_one_state(const model::Task& task) {
    return std::ranges::all_of(task.events().to_vector(), [&](EventId event) {
        return std::ranges::none_of(task.accesses[event], [](const model::Access& access) {
            return access.uses.overlaps({model::Use::remove, model::Use::assign}) && !access.uses.has(model::Use::read);
        });
    });
}

model::Task deliveries(std::size_t trucks, const std::string& plan) {
    std::string objects;
    std::string init;
    for (std::size_t truck = 0; truck < trucks; ++truck) {
        objects += " t" + std::to_string(truck);
        init += " (idle t" + std::to_string(truck) + ")";
    }
    return task_from(R"((define (domain deliveries) (:requirements :typing :durative-actions :numeric-fluents)
        (:types truck) (:predicates (idle ?t - truck) (open)) (:functions (cost))
        (:durative-action deliver :parameters (?t - truck) :duration (= ?duration 5)
         :condition (and (at start (idle ?t)) (over all (open)))
         :effect (and (at start (not (idle ?t))) (at end (idle ?t)) (at end (increase (cost) 1))))
        (:durative-action clean :parameters () :duration (= ?duration 1)
         :condition (at start (open)) :effect (and (at start (not (open))) (at end (open))))))",
                     "(define (problem day) (:domain deliveries) (:objects" + objects + " - truck) (:init (open)" +
                         " (= (cost) 0)" + init + ") (:goal (open)))",
                     plan);
}

std::string round_of(std::size_t trucks) {
    std::string plan;
    for (std::size_t truck = 0; truck < trucks; ++truck) {
        plan += "0: (deliver t" + std::to_string(truck) + ") [5]\n";
    }
    return plan;
}

}  // namespace

TEST_CASE("steps are appended exactly if they are valid after the plan, and then succeed under any delays") {
    int taken = 0;
    int refused = 0;
    int decided = 0;
    for (std::uint32_t seed = 0; seed < seeds(500); ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(RandomPlans::Timing::serial, 5);
        const model::Task task = task_from(toy);
        const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        INFO("seed " << seed << "\n" << all_text(toy));
        LateRun run(task, plan, seed);
        ToyPlan whole = toy;
        for (int count = 0; count < 6 && !run.executive.record().done; ++count) {
            ToyPlan longer = whole;
            const Extension extension = append_serially(toy, random, longer);
            const std::size_t step_count = run.executive.task().step_count();
            const std::string rejection = run.feed(extension);
            INFO(extension.plan << rejection);
            if (leaves_one_state(task)) {
                REQUIRE(rejection.empty() == (judge(longer) == ToyVerdict::valid));
                ++decided;
            }
            REQUIRE((run.executive.task().step_count() > step_count) == rejection.empty());
            ++(rejection.empty() ? taken : refused);
            whole = rejection.empty() ? longer : whole;
            run.go_on(random.below(4));
        }
        run.go_on();
        INFO(write_executed_plan(run.executive.task(), run.executive.record()) << run.executive.record().done->reason);
        REQUIRE((run.has_succeeded() || !leaves_one_state(task) || !run.executive.plan().watched.empty()));
        REQUIRE((!run.has_succeeded() || judge(as_executed(toy, run.executive)) == ToyVerdict::valid));
    }
    CHECK(taken > 500);
    CHECK(refused > 500);
    CHECK(decided > 300);
}

TEST_CASE("appended steps, taken or refused, move no earlier step, in the whole language") {
    int taken = 0;
    int successes = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(160U, 40U)); ++seed) {
        RandomPlans random(seed);
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed % 4));
        const model::Task task = task_from(rich.domain, rich.problem, rich.plan);
        DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        plan.on_time.reset();
        INFO("seed " << seed << "\n" << rich.all());
        LateRun alone(task, plan, seed, true);
        alone.go_on();
        LateRun extended(task, plan, seed, true);
        for (int count = 0; count < 8 && !extended.executive.record().done; ++count) {
            const Extension extension = random_extension(task, random);
            const bool is_taken = extended.feed(extension).empty();
            UNSCOPED_INFO((is_taken ? extension.plan : ""));
            taken += is_taken ? 1 : 0;
            extended.go_on(random.below(3));
        }
        extended.go_on();
        INFO(extended.executive.record().done->reason);
        for (const StepId step : alone.has_succeeded() ? task.steps().to_vector() : std::vector<StepId>()) {
            REQUIRE(extended.executive.record().steps[step].start == alone.executive.record().steps[step].start);
        }
        successes += extended.has_succeeded() ? 1 : 0;
    }
    CHECK(taken > full_or_short(150, 30));
    CHECK(successes > full_or_short(130, 30));
}

TEST_CASE("a run that is extended again and again keeps a few edges a step, and shares a cost without waiting") {
    constexpr std::size_t trucks = 12;
    const model::Task task = deliveries(trucks, round_of(trucks));
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    LateRun run(task, plan, 0, true);
    for (int round = 0; round < 12; ++round) {
        REQUIRE(run.feed(Extension{round % 3 == 2 ? "0: (clean) [1]" : round_of(trucks)}).empty());
        run.go_on(3);
    }
    run.go_on();
    const model::Task& whole = run.executive.task();
    REQUIRE(whole.step_count() == (9 * trucks) + 4);  // More than the first room, so the run has moved twice.
    CHECK(run.has_succeeded());
    CHECK(run.executive.plan().ordered.orderings.size() < 2 * whole.step_count());
    // Nine rounds of 5, in each of which all trucks drive at once, and four cleanings.
    CHECK(run.executive.record().makespan() < time_from("49.1"));
}

}  // namespace leeway::test
