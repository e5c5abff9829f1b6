// The parts of the executive, each driven without an executive.

#include <array>
#include <string>
#include <variant>
#include <vector>

#include "catch.h"
#include "dispatcher/script.h"
#include "kit/tasks.h"
#include "leeway/model/lookup.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// Returns a task in which (a) needs (p) and provides (q), which (b) needs.
model::Task two_steps_in_a_row() {
    return simple_task(durative("a", "2", "(at start (p))", "(at end (q))") + durative("b", "3", "(at start (q))", ""),
                       "(p)", "", "0: (a) [2]\n2.001: (b) [3]");
}

// A ledger for three steps. The first two are under way, as attempts 1 and 2.
struct LedgerRig {
    RunRecord record{.steps = IdVector<StepId, StepRecord>(3), .attempts = {{StepId(0)}, {StepId(1)}}};
    std::vector<Output> outputs;
    FailureLedger ledger{record, outputs};

    LedgerRig() {
        record.steps[StepId(0)] = {.phase = Phase::started, .id = 1};
        record.steps[StepId(1)] = {.phase = Phase::released, .id = 2};
    }
};

// A decider for `two_steps_in_a_row`, with the parts that it consults.
struct DeciderRig {
    model::Task task = two_steps_in_a_row();
    DispatchPlan plan = compile_with(task, {});
    RunRecord record{.steps = IdVector<StepId, StepRecord>(2)};
    std::vector<Output> outputs;
    WarningRegistry warnings{outputs};
    RunNetwork network{task, plan};
    Deadlines deadlines{task, network, Time(), record, warnings};
    EpsilonSeparator separator{task, plan.ordered.separation};
    Monitor monitor{task, plan.policy, record};
    LookaheadMonitor lookahead{task, monitor, network, record, warnings};
    UnmodelledFacts unmodelled{warnings};
    RecordedDecisions recorded;
    JobRegistry jobs{record.jobs};
    Timetable timetable{network};
    Bookings bookings{network, timetable, record, jobs};
    ReleaseDecider decider{task,
                           plan,
                           Pacing::logical,
                           {&record, &deadlines, &warnings, &unmodelled, &recorded, &jobs, &network, &separator,
                            &monitor, &lookahead, &bookings}};
    StepId first = StepId(0);

    ReleaseDecider::Decision decide() {
        decider.queue_woken(Time());
        return decider.decide_next(Time(), Time::max()).value();
    }
    WaitReason reason_of(StepId step) const { return decider.wait_reason(step, Time(), std::nullopt); }
    void report(const std::string& fact, double value) {
        const model::Variable variable = model::find_fact(task, fact, false);
        std::vector<Trouble> troubles;
        monitor.take_news({variable, value}, Time(), Time(), troubles);
        decider.wake(variable);
    }
};

}  // namespace

TEST_CASE_METHOD(LedgerRig, "the ledger sends a cancel once, with its first reason and its strictest consequence") {
    ledger.cancel(StepId(0), "first", AfterFailure::by_policy);
    ledger.cancel(StepId(0), "second", AfterFailure::hold);
    ledger.cancel(StepId(0), "third", AfterFailure::by_policy);
    CHECK(outputs.size() == 1);
    CHECK(*ledger.cancel_reason(1) == "first");
    CHECK(record.attempt(1).is_cancel_sent);
    CHECK(ledger.close_cancel(1) == AfterFailure::hold);
    CHECK_FALSE(ledger.is_cancelling(1));
}

TEST_CASE_METHOD(LedgerRig, "the ledger halts once, and cancels what is under way and not yet cancelled") {
    ledger.cancel_unwanted(StepId(0));
    CHECK(ledger.cancels_only_unwanted());
    ledger.begin_halt(Outcome::cancelled, "first");
    ledger.begin_halt(Outcome::failed, "second");
    REQUIRE(outputs.size() == 3);
    CHECK(std::get<Halt>(outputs[1]).reason == "first");
    CHECK(std::get<Cancel>(outputs[2]).id == 2);
    CHECK_FALSE(ledger.cancels_only_unwanted());
}

TEST_CASE_METHOD(LedgerRig, "the ledger names the oldest failure, and a revision clears those of pending steps") {
    record.steps[StepId(0)].phase = Phase::failed;
    ledger.note_failure(StepId(2), time_from("1"), "too late");
    ledger.note_failure(StepId(0), time_from("2"), "stuck");
    ledger.give_up();
    CHECK(ledger.first_failure() == "at 1.000, too late");
    CHECK(ledger.doomed_steps() == std::vector{StepId(2)});
    CHECK_FALSE(ledger.is_hopeless(true));
    ledger.clear_for_revision();
    CHECK(ledger.first_failure() == "at 2.000, stuck");
    CHECK(ledger.is_hopeless(false));
    ledger.clear_failure(StepId(0));
    ledger.clear_for_revision();
    CHECK_FALSE(ledger.is_hopeless(false));
}

TEST_CASE("recorded decisions allow only the trace's next release, and none may be left over") {
    const std::vector<Output> trace{Dispatch{1, StepId(1), time_from("4"), time_from("5")}, Dispatch{2, StepId(0)}};
    RecordedDecisions recorded;
    std::array<Time, 1> durations{};
    Time stamp;
    CHECK(recorded.allows_release(std::array{StepId(0)}, durations, stamp));
    recorded.begin(trace);
    CHECK_FALSE(recorded.allows_release(std::array{StepId(0)}, durations, stamp));
    CHECK(recorded.allows_release(std::array{StepId(1)}, durations, stamp));
    CHECK(stamp == time_from("4"));
    CHECK(durations[0] == time_from("5"));
    recorded.note_release(StepId(1));
    CHECK(recorded.next_release()->id == 2);
    CHECK_THROWS_AS(recorded.finish(), InputError);
}

TEST_CASE("an unknown fact is kept until a task knows it") {
    std::vector<Output> outputs;
    WarningRegistry warnings(outputs);
    UnmodelledFacts facts(warnings);
    CHECK(facts.set_unknown("(q)", true));
    CHECK_FALSE(facts.set_unknown("(q)", true));
    CHECK_FALSE(facts.set_unknown("(z)", false));
    CHECK(facts.set_unknown("(z)", true));
    const model::Task task = two_steps_in_a_row();
    CHECK(facts.take_known_to(task) == std::vector{model::find_fact(task, "(q)", false)});
    CHECK(facts.unknown().size() == 1);
}

TEST_CASE_METHOD(DeciderRig,
                 "the decider holds a step for its controller, then for a condition, and then releases it") {
    decider.set_covered(first, false);
    CHECK(decide().steps.empty());
    CHECK(reason_of(first).kind == WaitReason::Kind::controller);
    CHECK_FALSE(is_held(reason_of(first).kind));

    decider.set_covered(first, true);
    report("(p)", 0);
    CHECK(decide().trouble != nullptr);
    CHECK(is_held(reason_of(first).kind));
    CHECK(reason_of(first).condition.value().fact() == model::find_fact(task, "(p)", false));
    CHECK(decider.held_for_news(Time()).contains(first));

    report("(p)", 1);
    const ReleaseDecider::Decision decision = decide();
    REQUIRE(decision.steps.size() == 1);
    CHECK(decision.steps[0] == first);
    CHECK(decision.durations[0] == time_from("2"));
    CHECK_FALSE(decider.has_holds());
}

TEST_CASE_METHOD(DeciderRig, "a wait names its guard, and a pause explains only the steps that are otherwise free") {
    const WaitReason reason = decider.wait_reason(StepId(1), Time(), WaitReason::Kind::pause);
    CHECK(reason.kind == WaitReason::Kind::guard);
    CHECK(reason.guard.before == model::end_of(first));
    CHECK(decider.wait_reason(first, Time(), WaitReason::Kind::pause).kind == WaitReason::Kind::pause);
    record.steps[first].phase = Phase::failed;
    CHECK(describe(task, reason_of(StepId(1))) == describe(task, reason) + ", which has failed");
}

}  // namespace leeway::test
