// What `resume` rests on: an executive that follows recorded decisions, its own or another version's.

#include <algorithm>

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/random_runs.h"
#include "dispatcher/script.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/dispatcher/trace/writer.h"
#include "leeway/support/errors.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using trace::Player;

// An executive that keeps a trace.
struct Recorder {
    Recorder(const model::Task& its_task, const DispatchPlan& plan)
        : task(its_task), executive(task, plan, Pacing::logical), writer(storage, task, {}) {
        executive.prepare_for_news();
    }

    std::vector<Output> feed(Time time, const Input& input) {
        std::vector<Output> outputs;
        executive.step(now = time, input, outputs);
        writer.add({now, trace::turn_without_controllers(input, outputs)});
        writer.commit();
        return outputs;
    }

    void run_randomly(RandomPlans& random, int inputs) {
        for (feed(now, Tick{}); inputs-- > 0 && !executive.record().done;) {
            const Time next = now + Time::from_ticks(std::int64_t{random.below(3)} * random.below(700'000));
            while (executive.next_wake().value_or(Time::max()) <= next) {
                feed(*executive.next_wake(), Tick{});
            }
            feed(next, random_input(task, executive, random));
        }
    }

    const model::Task& task;
    Executive executive;
    trace::MemoryStorage storage{"run.trace"};
    trace::Writer writer;
    Time now;
};

// Follows the trace so far, and from then on decides.
struct Heir : Recorder {
    Heir(Recorder& first, const DispatchPlan& plan) : Recorder(first.task, plan) {
        trace::Reader reader(first.storage);
        reader.bind(task);
        while (const std::optional<trace::Record> record = reader.next()) {
            const auto& turn = std::get<trace::Turn>(record->body);
            std::vector<Output> outputs;
            executive.follow(now = record->time, turn.input, turn.decisions, outputs);
            writer.add(*record);
        }
    }
};

std::vector<StepId> finished_steps(const RunRecord& record) {
    std::vector<StepId> steps = record.steps.ids().to_vector();
    std::erase_if(steps, [&](StepId step) { return record.steps[step].phase != StepRecord::Phase::finished; });
    return steps;
}

bool is_same_attempt(const AttemptRecord& a, const AttemptRecord& b) {
    return a.step == b.step && a.start == b.start && a.duration == b.duration && a.ending == b.ending &&
           a.counts_as_done == b.counts_as_done && a.end == b.end;
}

template <class Decision>
std::ptrdiff_t count(const std::vector<Output>& outputs) {
    return std::ranges::count_if(outputs,
                                 [](const Output& output) { return std::holds_alternative<Decision>(output); });
}

}  // namespace

TEST_CASE("a core that has followed its own trace goes on exactly as if it had never stopped") {
    std::size_t later_releases = 0;
    for (std::uint32_t seed = 0; seed < seeds(250); ++seed) {
        RandomPlans random(seed);
        const model::Task task = task_from(random.valid(static_cast<RandomPlans::Timing>(seed % 3), 10));
        const auto compiled =
            compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2), random_policy(task, random, 4));
        const auto* plan = std::get_if<DispatchPlan>(&compiled);
        if (plan == nullptr) {
            continue;
        }
        INFO("seed " << seed);
        Recorder first(task, *plan);
        first.run_randomly(random, random.below(25));
        Heir heir(first, *plan);
        later_releases -= first.executive.record().attempts.size();
        RandomPlans same = random;
        first.run_randomly(random, 30);
        heir.run_randomly(same, 30);
        REQUIRE(heir.storage.bytes == first.storage.bytes);
        REQUIRE_FALSE(trace::replay(task, *plan, heir.storage).difference);
        later_releases += first.executive.record().attempts.size();
    }
    CHECK(later_releases > 200);
}

TEST_CASE("a version that decides otherwise takes the recorded releases and verdicts as they are") {
    int differences = 0;
    for (std::uint32_t seed = 0; seed < seeds(250); ++seed) {
        RandomPlans random(seed);
        const model::Task task = task_from(random.valid(static_cast<RandomPlans::Timing>(seed % 3), 10));
        // Other orderings, gaps and policies stand for the other version.
        const auto old =
            compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2), random_policy(task, random, 4));
        const auto other = compile(task, ordered_plan(task, time_from("0.01")),
                                   static_cast<OrderingMode>(1 - (seed % 2)), random_policy(task, random, 4));
        if (old.index() + other.index() > 0) {
            continue;
        }
        INFO("seed " << seed);
        Recorder first(task, std::get<DispatchPlan>(old));
        first.run_randomly(random, random.below(30));
        differences += trace::replay(task, std::get<DispatchPlan>(other), first.storage).difference ? 1 : 0;
        Heir heir(first, std::get<DispatchPlan>(other));
        const RunRecord& past = first.executive.record();
        REQUIRE(std::ranges::equal(heir.executive.record().attempts, past.attempts, is_same_attempt));
        REQUIRE(finished_steps(heir.executive.record()) == finished_steps(past));
        REQUIRE(heir.executive.record().done.has_value() == past.done.has_value());
        heir.run_randomly(random, 40);
        for (const StepId step : finished_steps(past)) {
            REQUIRE(heir.executive.record().steps[step].attempts == past.steps[step].attempts);
        }
    }
    CHECK(differences > 100);
}

TEST_CASE("a release that only the newer version would have made comes once the trace has been followed") {
    const model::Task task = two_chains();
    const DispatchPlan slow = compile_with(task, {.configuration = R"({"actions": {"c": {"release": 50}}})"});
    const DispatchPlan eager = compile_with(task, {});
    Recorder first(task, slow);
    first.feed(Time(), Tick{});
    Heir heir(first, eager);
    CHECK(heir.executive.record().attempts.size() == 1);
    const std::vector<Output> outputs = heir.feed(Time::whole(3), Tick{});
    REQUIRE(outputs.size() == 1);
    CHECK(std::get<Dispatch>(outputs.front()).step == step_named(task, "(c)"));

    const trace::Difference difference = trace::replay(task, eager, first.storage).difference.value();
    CHECK(difference.line == 2);
    CHECK(difference.recorded == std::vector<std::string>{"release (a) at 0.000 for 10.000"});
    CHECK(difference.replayed.back() == "release (c) at 0.000 for 10.000");
}

TEST_CASE("an end that was taken as done stays done, although the newer version finds a condition broken") {
    const model::Task lenient = gate("(at 90 (not (q)))");
    const model::Task strict = gate("(at 22 (not (q)))");
    const Setup retrying{.configuration = R"({"actions": {"pass": {"retries": 3}}})"};
    const auto verdict_kept = [&](const model::Task& old, const model::Task& newer) {
        const DispatchPlan old_plan = compile_with(old, retrying);
        const DispatchPlan newer_plan = compile_with(newer, retrying);
        Recorder first(old, old_plan);
        first.feed(Time(), Tick{});
        first.feed(Time::whole(10), Finished{1});
        first.feed(Time::whole(25), Finished{2});
        Player player(newer, newer_plan, first.storage, Player::Mode::follow);
        player.play_until(Time::max());
        CHECK(player.executive().record().attempts.size() == 2);
        return player.executive().record().attempt(2).counts_as_done;
    };
    CHECK(verdict_kept(lenient, strict));
    CHECK_FALSE(verdict_kept(strict, lenient));
}

TEST_CASE("a run that was being stopped stays so under a version that would have gone on") {
    const model::Task task = two_chains();
    const DispatchPlan stopping =
        compile_with(task, {.configuration = R"({"actions": {"*": {"on_failure": "stop"}}})"});
    const DispatchPlan holding = compile_with(task, {});
    Recorder first(task, stopping);
    first.feed(Time(), Tick{});
    first.feed(Time::whole(1), Failed{1});
    Heir heir(first, holding);
    const std::vector<Output> outputs = heir.feed(Time::whole(10), Finished{2});
    CHECK(count<Dispatch>(outputs) == 0);
    CHECK(count<Done>(outputs) == 1);
}

TEST_CASE("a record that releases a running action again is refused") {
    const model::Task task = two_chains();
    const DispatchPlan plan = compile_with(task, {});
    Recorder first(task, plan);
    Dispatch again = std::get<Dispatch>(first.feed(Time(), Tick{}).front());
    again.id = 3;
    first.writer.add({Time(), trace::turn_without_controllers(Tick{}, std::vector<Output>{again})});
    first.writer.commit();
    CHECK_THROWS_WITH(trace::replay(task, plan, first.storage), "run.trace:3: the trace releases (a) twice");
}

}  // namespace leeway::test
