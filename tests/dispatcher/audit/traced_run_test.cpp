// Random runs, with news, failures and operators' commands, held against what is made of their traces.

#include "leeway/dispatcher/audit/traced_run.h"

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "dispatcher/script.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/audit/timing.h"
#include "leeway/dispatcher/trace/writer.h"
#include "leeway/sim/recorded_environment.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

// Feeds random inputs to an executive until its run is over or is stopped, and keeps their trace.
dispatcher::RunRecord trace_random_inputs(const model::Task& task, const dispatcher::DispatchPlan& plan,
                                          RandomPlans& random, trace::Storage& storage) {
    trace::Writer writer(storage, task, {});
    dispatcher::Executive executive(task, plan, dispatcher::Pacing::logical);
    const int last_turn = 4 + random.below(40);
    for (int turn = 0; !executive.record().done; ++turn) {
        dispatcher::Input input = turn == 0 ? dispatcher::Input() : random_input(task, executive, random);
        input = turn < last_turn ? input : dispatcher::Stop{};
        std::vector<dispatcher::Output> outputs;
        executive.step(stn::Time::whole(turn), input, outputs);
        // A live run records no input that makes no sense.
        if (outputs.size() != 1 || !std::holds_alternative<dispatcher::Rejection>(outputs.front())) {
            writer.add({stn::Time::whole(turn), trace::turn_without_controllers(input, outputs)});
        }
    }
    writer.commit();
    return executive.record();
}

}  // namespace

TEST_CASE("the audit of a trace agrees with the run's own verdict, whatever befell the run") {
    int successes = 0;
    int failures = 0;
    int eventful = 0;
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(RandomPlans::Timing::serial, 4);
        const model::Task task = task_from(toy);
        const dispatcher::DispatchPlan plan =
            compile_with(task, {.configuration = R"({"actions": {"*": {"retries": 2}}})"});
        trace::MemoryStorage storage("t");
        const dispatcher::RunRecord record = trace_random_inputs(task, plan, random, storage);
        INFO("seed " << seed << "\n" << all_text(toy) << storage.bytes);
        const audit::TracedRun run(task, plan, storage);
        audit::analyse_timing(run.task(), run.plan(), run.matching(), 3);
        const bool has_succeeded = record.done->outcome == dispatcher::Outcome::success;
        const std::optional<audit::LoggedViolation> breach = run.find_logged_violation();
        REQUIRE(breach.has_value() != has_succeeded);
        successes += has_succeeded ? 1 : 0;
        failures += breach && !(breach->condition + breach->action).empty()
                        ? 1
                        : 0;  // Found by the audit, and not taken from the run.
        eventful +=
            has_succeeded && (record.attempts.size() != task.step_count() || !run.history().readings().empty()) ? 1 : 0;
    }
    CHECK(successes > 20);
    CHECK(failures > 20);
    CHECK(eventful > 10);
}

TEST_CASE("a what-if that changes nothing repeats a simulated run, and leaves nothing out") {
    int with_incidents = 0;
    for (std::uint32_t seed = 0; seed < 100; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(RandomPlans::Timing::serial, 8);
        const model::Task task = task_from(toy);
        const dispatcher::DispatchPlan plan =
            compile_with(task, {.configuration = R"({"actions": {"*": {"retries": 1}}})"});
        sim::Disturbance disturbance{.min_factor = 0.5,
                                     .max_factor = 2,
                                     .seed = seed,
                                     .breakdown_chance = 0.1,
                                     .breakdown_length = stn::Time::whole(3)};
        disturbance.failure_rates.of_name["*"] = 0.15;
        trace::MemoryStorage storage("t");
        trace::Writer writer(storage, task, {.is_live = false});
        sim::simulate(task, plan, disturbance,
                      [&](stn::Time time, const auto& input, auto outputs, const auto& /*task*/) {
                          writer.add({time, trace::turn_without_controllers(input, outputs)});
                      });
        writer.commit();

        sim::Recording recording;
        const audit::TracedRun past(
            task, plan, storage, [&](const auto& record, const auto& executive) { recording.add(record, executive); });
        sim::RecordedEnvironment world(
            recording, task, [](const auto& /*task*/, const sim::Order& order) { return order.duration; }, true);
        const dispatcher::RunRecord again =
            sim::simulate(task, plan, world,
                          [&](stn::Time time, const auto& /*input*/, auto outputs, const auto& present) {
                              world.observe(time, outputs, present);
                          })
                .record;
        INFO("seed " << seed << "\n" << all_text(toy));
        REQUIRE(again.done->outcome == past.record().done->outcome);
        REQUIRE(again.attempts.size() == past.record().attempts.size());
        REQUIRE(again.makespan() == past.record().makespan());
        for (std::size_t incident = 0; incident < recording.incidents().size(); ++incident) {
            REQUIRE(world.has_repeated(incident));
        }
        with_incidents += recording.incidents().empty() ? 0 : 1;
    }
    CHECK(with_incidents > 50);
}

}  // namespace leeway::test
