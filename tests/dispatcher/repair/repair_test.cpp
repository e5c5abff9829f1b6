// Repair in whole runs: the trigger, the search and the executive together.

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "dispatcher/script.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/repair/repair_search.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/dispatcher/trace/writer.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/sim/simulation.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using Timing = RandomPlans::Timing;

Repair reordering() {
    return make_repair({.reorders = true, .budget_seconds = 0.1});
}

const StepRecord& entry_of(const model::Task& task, const sim::Simulation& run, const std::string& step) {
    return run.record.steps[step_named(run.record.task_or(task), step)];
}

// Three rides share a lift, (p). The plan has (first) go first, once (load) has ended.
model::Task lift_task(const std::string& need_of_first, const std::string& constraints, const std::string& init = "") {
    const auto ride = [](const std::string& name, const std::string& needs, const std::string& result) {
        return durative(name, "4", "(at start (p)) " + needs,
                        "(at start (not (p))) (at end (p)) (at end " + result + ")");
    };
    return constrained_task(durative("load", "5", "", "(at end (s))") +
                                ride("first", "(at start (s)) " + need_of_first, "(w)") + ride("second", "", "(x)") +
                                ride("third", "", "(y)"),
                            "(p) (q) (= (level) 30) " + init, constraints,
                            "0: (load) [5]\n6: (first) [4]\n11: (second) [4]\n16: (third) [4]");
}

// Steps an executive, keeps its trace, and holds it to rules that no revision may break.
class RecordedExecutive {
public:
    RecordedExecutive(const model::Task& task, const DispatchPlan& plan)
        : executive(task, plan, Pacing::logical), task_(task), plan_(plan), writer_(storage_, task, {}) {
        executive.prepare_for_news();
    }

    // Returns whether it was a revision that was taken.
    bool step(Time now, const Input& input) {
        const RunRecord before = executive.record();
        std::vector<Output> outputs;
        executive.step(now, input, outputs);
        writer_.follow(executive.task());
        writer_.add({now, trace::turn_without_controllers(input, outputs)});
        for (const Output& output : outputs) {
            if (const auto* order = std::get_if<Dispatch>(&output);
                order != nullptr && order->step.index() < before.steps.size()) {
                const StepRecord::Phase phase = before.steps[order->step].phase;
                REQUIRE((phase != StepRecord::Phase::finished && phase != StepRecord::Phase::dropped));
            }
        }
        executive.status(now, {});
        return std::ranges::any_of(outputs,
                                   [](const Output& output) { return std::holds_alternative<Revised>(output); });
    }

    void require_exact_replay() {
        writer_.commit();
        REQUIRE_FALSE(trace::replay(task_, plan_, storage_).difference);
        trace::Player follower(task_, plan_, storage_, trace::Player::Mode::follow);
        follower.play_until(Time::max());
        REQUIRE(follower.executive().record().steps == executive.record().steps);
    }

    Executive executive;

private:
    const model::Task& task_;
    const DispatchPlan& plan_;
    trace::MemoryStorage storage_{"t"};
    trace::Writer writer_;
};

// The pending steps at about their projected times, with some left out and some of the domain's added.
Replanning random_replanning(Executive& executive, Time now, RandomPlans& random) {
    const RepairContext context = executive.context(now);
    const model::Task& task = executive.task();
    Replanning replanning{.since = now};
    for (const model::HappeningId happening : context.ahead.happenings.ids()) {
        const Time time = context.ahead.times[happening] - now;
        for (const model::EventId event : context.ahead.happenings[happening]) {
            const StepId step = model::step_of(event);
            if (task.is_release(event) && !context.is_begun(step) && random.below(8) > 0) {
                replanning.plan += model::write_step(task, step, {time, context.planned[step]}) + '\n';
            } else if (task.is_release(event) && context.steps[step].is_under_way() && random.below(6) == 0) {
                replanning.to_stop.push_back(step);
            }
        }
    }
    for (int more = random.below(3); more > 0; --more) {
        const StepId step(static_cast<std::size_t>(random.below(static_cast<int>(task.step_count()))));
        const Time time = Time::whole(random.below(25)) + time_from("0.37");
        replanning.plan +=
            model::write_step(task, step, {time, task.plan.steps[step].duration.value_or(Time())}) + '\n';
    }
    return replanning;
}

bool can_be_recorded(const model::Task& task, const Input& input) {
    const auto* news = std::get_if<StateUpdate>(&input);
    return news == nullptr || (task.variables.symbol(news->variable).id.valid() && !task.is_derived(news->variable));
}

// With robots that are on time, and stop at once.
std::optional<Input> next_report(const Executive& executive, Time& now) {
    std::optional<Input> report;
    Time next = executive.next_wake().value_or(Time::max());
    for (const StepRecord& entry : executive.record().steps) {
        if (entry.is_under_way() && executive.record().attempt(entry.id).is_cancel_sent) {
            return Cancelled{entry.id};
        }
        if (entry.is_under_way() && (entry.phase == StepRecord::Phase::released ? entry.start : entry.end) <= next) {
            const bool has_started = entry.phase == StepRecord::Phase::started;
            next = has_started ? entry.end : entry.start;
            report = has_started ? Input(Finished{entry.id}) : Started{entry.id};
        }
    }
    now = next == Time::max() ? now : std::max(now, next);
    return next == Time::max() ? std::nullopt : std::optional(report.value_or(Tick{}));
}

}  // namespace

TEST_CASE("a truck is late, and the one queued behind it takes the dock first") {
    const model::Task task = fleet_task();
    const DispatchPlan plan = compile_with(task, {});
    const sim::Disturbance late{.extra = {{step_named(task, "(drive green farm market)"), Time::whole(40)}}};
    const std::string queued = "(drive amber market mill)";
    CHECK(entry_of(task, sim::simulate(task, plan, late), queued).end > Time::whole(105));
    const sim::Simulation repaired = sim::simulate(task, plan, late, {}, reordering());
    CHECK(repaired.record.done->outcome == Outcome::success);
    CHECK(repaired.record.reorderings == 1);
    CHECK(entry_of(task, repaired, queued).end < Time::whole(70));
    CHECK(sim::simulate(task, plan, {}, {}, reordering()).record.reorderings == 0);
}

TEST_CASE("a repair whose budget does not cover a pass over the plan says so, and the run goes on") {
    const model::Task task = fleet_task();
    const DispatchPlan plan = compile_with(task, {});
    const sim::Disturbance late{.extra = {{step_named(task, "(drive green farm market)"), Time::whole(40)}}};
    const sim::Simulation run =
        sim::simulate(task, plan, late, {}, make_repair({.reorders = true, .budget_seconds = 1e-6}));
    CHECK(run.record.done->outcome == Outcome::success);
    CHECK(run.record.reorderings == 0);
    CHECK(std::ranges::any_of(run.warnings, [](const sim::TimedWarning& each) {
        return each.warning.message.ends_with("the repair budget is too small for a plan of this size");
    }));
}

TEST_CASE("a new order saves a deadline, and lets others past a truck that has failed") {
    const model::Task task = fleet_task();
    const DispatchPlan plan = compile_with(
        task,
        {.configuration = R"json({"actions": {"(unload amber flour market market-dock)": {"deadline": 55}}})json"});
    const StepId drive = step_named(task, "(drive green farm market)");
    const sim::Disturbance late{.extra = {{drive, Time::whole(20)}}};
    CHECK(sim::simulate(task, plan, late).record.done->outcome == Outcome::failed);
    CHECK(sim::simulate(task, plan, late, {}, reordering()).record.done->outcome == Outcome::success);

    const std::string queued = "(drive amber market mill)";
    const sim::Disturbance broken{.failures = {{drive, 1}}};
    CHECK(entry_of(task, sim::simulate(task, plan, broken), queued).attempts == 0);
    CHECK(entry_of(task, sim::simulate(task, plan, broken, {}, reordering()), queued).attempts == 1);
}

TEST_CASE("others are let past a step that is held, whatever holds it, and it stays held") {
    const auto [need, variable, value] = GENERATE(table<std::string, std::string, double>(
        {{"(at start (q))", "(q)", 0},
         {"(over all (q))", "(q)", 0},
         {"(at start (not (z)))", "(z)", 1},
         {"(at start (or (q) (z)))", "(q)", 0},
         {"(at start (>= (level) 20)) (over all (>= (level) 10))", "(level)", 5}}));
    const bool has_planner = GENERATE(false, true);
    CAPTURE(need, has_planner);
    const model::Task task = lift_task(need, "");
    const DispatchPlan plan = compile_with(task, {});
    const StateUpdate news{
        variable == "(level)" ? model::find_fluent(task, variable) : model::find_fact(task, variable, false), value};
    const sim::Disturbance held{.news = {{Time::whole(1), news}}};
    REQUIRE(entry_of(task, sim::simulate(task, plan, held), "(second)").attempts == 0);

    const Planner gives_up = [](const auto&, const auto&, const auto&) -> std::string {
        throw PlannerGaveUp("no plan");
    };
    const sim::Simulation run = sim::simulate(
        task, plan, held, {},
        make_repair({.reorders = true, .budget_seconds = 0.1, .planner = has_planner ? gives_up : nullptr}));
    CHECK(run.record.done->outcome == Outcome::failed);
    CHECK(entry_of(task, run, "(first)").attempts == 0);
    CHECK(entry_of(task, run, "(third)").phase == StepRecord::Phase::finished);
    CHECK(entry_of(task, run, "(second)").phase == StepRecord::Phase::finished);
    CHECK(std::ranges::count(run.warnings, true, &sim::TimedWarning::is_withdrawal) == 0);
}

TEST_CASE("a step that was passed while it was held takes its turn when the news is good") {
    const model::Task task = lift_task("(over all (q))", "");
    const model::Variable fact = model::find_fact(task, "(q)", false);
    const sim::Disturbance mended{
        .news = {{Time::whole(1), StateUpdate{fact, 0}}, {Time::whole(7), StateUpdate{fact, 1}}}};
    const sim::Simulation run = sim::simulate(task, compile_with(task, {}), mended, {}, reordering());
    CHECK(run.record.done->outcome == Outcome::success);
    CHECK(entry_of(task, run, "(second)").start < Time::whole(7));
    CHECK(entry_of(task, run, "(first)").start > Time::whole(7));
}

TEST_CASE("a time that has been missed, or is going to be, does not keep others behind a late step") {
    const std::string constraints =
        GENERATE("(within 6 (s))", "(within 25 (s))", "(within 25 (w))", "(hold-after 6 (s))");
    CAPTURE(constraints);
    const model::Task task = lift_task("", constraints);
    const DispatchPlan plan = compile_with(task, {});
    const sim::Disturbance late{.extra = {{step_named(task, "(load)"), Time::whole(60)}}};
    const sim::Simulation run = sim::simulate(task, plan, late, {}, reordering());
    CHECK(run.record.done->outcome == Outcome::failed);
    CHECK(entry_of(task, run, "(third)").end < Time::whole(40));
}

TEST_CASE("the time limits of a stuck step keep nobody behind it, and are still warned of") {
    const auto [need, init, constraints, configuration] =
        GENERATE(table<std::string, std::string, std::string, std::string>(
            {{"(over all (u))", "(u) (at 12 (not (u)))", "", "{}"},
             {"(at start (u))", "(u) (at 7 (not (u)))", "", "{}"},
             {"", "", "(within 12 (w))", "{}"},
             {"", "", "(hold-after 12 (w))", "{}"},
             {"", "", "(hold-during 12 15 (w))", "{}"},
             {"", "", "", R"json({"gaps": [{"from": "(load)", "to": "(first)", "max": 2}]})json"}}));
    const bool has_failed = GENERATE(false, true);
    CAPTURE(need, init, constraints, configuration, has_failed);
    const model::Task task = lift_task("(at start (q)) " + need, constraints, init);
    sim::Disturbance stuck{.news = {{Time::whole(30), StateUpdate{model::find_fact(task, "(q)", false), 1}}}};
    if (has_failed) {
        stuck.failures = {{step_named(task, "(load)"), 1}};
    } else {
        stuck.news.insert(stuck.news.begin(), {Time::whole(1), StateUpdate{model::find_fact(task, "(q)", false), 0}});
    }
    const sim::Simulation run =
        sim::simulate(task, compile_with(task, {.configuration = configuration}), stuck, {}, reordering());
    CHECK(run.record.done->outcome == Outcome::failed);
    for (const char* name : {"(second)", "(third)"}) {
        CHECK(entry_of(task, run, name).phase == StepRecord::Phase::finished);
        CHECK(entry_of(task, run, name).end < Time::whole(14));
    }
    const auto is_of_deadline = [](const sim::TimedWarning& each) {
        return each.warning.kind == Warning::Kind::deadline;
    };
    CHECK((has_failed || std::ranges::any_of(run.warnings, is_of_deadline)));
    CHECK(std::ranges::none_of(run.warnings,
                               [&](const auto& each) { return is_of_deadline(each) && each.is_withdrawal; }));
}

TEST_CASE("others pass a held step once its always-within is lost") {
    const model::Task task = lift_task("(at start (q))", "(always-within 6 (s) (w))");
    const model::Variable fact = model::find_fact(task, "(q)", false);
    const sim::Disturbance held{
        .extra = {{step_named(task, "(load)"), Time::whole(1)}},
        .news = {{Time::whole(5), StateUpdate{fact, 0}}, {Time::whole(40), StateUpdate{fact, 1}}}};
    const sim::Simulation run = sim::simulate(task, compile_with(task, {}), held, {}, reordering());
    CHECK(entry_of(task, run, "(second)").phase == StepRecord::Phase::finished);
    CHECK(entry_of(task, run, "(second)").end < Time::whole(20));
    CHECK(entry_of(task, run, "(third)").end < Time::whole(20));
}

TEST_CASE("where a missed deadline stops the run, nobody passes a held step at the cost of its deadline") {
    const model::Task task = lift_task("(at start (q))", "(within 10 (w))");
    const model::Variable fact = model::find_fact(task, "(q)", false);
    const sim::Disturbance brief{
        .news = {{Time::whole(4), StateUpdate{fact, 0}}, {Time::whole(5), StateUpdate{fact, 1}}}};
    const DispatchPlan plan = compile_with(task, {.configuration = R"({"on_missed_deadline": "stop"})"});
    CHECK(sim::simulate(task, plan, brief, {}, reordering()).record.done->outcome == Outcome::success);
}

TEST_CASE("others are let past a controller that stays away, but not past one that is back at once") {
    const model::Task task = lift_task("", "");
    const DispatchPlan plan = compile_with(task, {});
    const Repair repair = reordering();
    RecordedExecutive recorded(task, plan);
    RepairTrigger trigger(recorded.executive, repair);
    const StepId first = step_named(task, "(first)");
    const auto is_reordered_by = [&](int time, const Input& input) {
        recorded.step(Time::whole(time), input);
        trigger.observe(input, {});
        const std::optional<RepairJob> job = trigger.take_job(Time::whole(time));
        const RepairResult result = job ? repair.find_revision(*job, {}) : RepairResult();
        trigger.finish_job(result, false);
        return result.revision && recorded.step(Time::whole(time), *result.revision);
    };
    CHECK_FALSE(is_reordered_by(0, Coverage{{first}, false}));
    CHECK_FALSE(is_reordered_by(5, Finished{1}));
    CHECK_FALSE(is_reordered_by(6, Tick{}));
    CHECK(trigger.next_wake() == Time::from_units(7.125));
    CHECK(is_reordered_by(8, Tick{}));
    CHECK_FALSE(is_reordered_by(8, Tick{}));
    CHECK(recorded.executive.record().steps[first].attempts == 0);
    CHECK(recorded.executive.record().attempts.size() == 2);
    recorded.require_exact_replay();
}

TEST_CASE("an ordered plan's own orderings outlast a new plan that keeps them, and a warning tells of the others") {
    const model::Task task =
        simple_task(durative("a", "5", "", "") + durative("b", "5", "", "") + durative("c", "5", "", ""), "", "",
                    "0: (a) [5]\n10: (b) [5]\n16: (c) [5]");
    const StepId a = step_named(task, "(a)");
    const StepId b = step_named(task, "(b)");
    const StepId c = step_named(task, "(c)");
    OrderedPlan ordered = ordered_plan(task);
    const partialize::Reason given{partialize::Reason::Kind::given};
    ordered.orderings.push_back({model::end_of(a), model::start_of(b), Time::whole(5), given});
    ordered.orderings.push_back({model::end_of(b), model::start_of(c), ordered.separation, given});
    const DispatchPlan plan = compile(task, std::move(ordered), OrderingMode::delay_proof);
    Executive executive(task, plan, Pacing::logical);
    std::vector<Output> outputs;
    executive.step(Time(), Tick{}, outputs);
    executive.step(Time::whole(2), Replanning{"0: (c) [5]\n8: (b) [5]", Time::whole(2)}, outputs);
    CHECK(std::get<Warning>(outputs.back()).message ==
          "the new plan drops 1 ordering that the ordered plan gave, such as end of (b) before start of (c)");
    executive.step(Time::whole(2), Tick{}, outputs);
    CHECK(executive.record().steps[c].is_under_way());
    executive.step(Time::whole(5), Finished{1}, outputs);
    CHECK(executive.record().steps[b].attempts == 0);
    executive.step(Time::whole(10), Tick{}, outputs);
    CHECK(executive.record().steps[b].start == Time::whole(10));
}

TEST_CASE("after a low reading, a new order refuels before the drive that would run dry") {
    const std::string in_turn = "(at start (not (p))) (at end (p)) ";
    const model::Task task =
        simple_task(durative("wait", "5", "(at start (p))", in_turn) +
                        durative("refuel", "2", "(at start (p))", in_turn + "(at end (assign (level) 50))") +
                        durative("drive", "9", "(at start (p)) (at start (>= (level) 20))",
                                 in_turn + "(at start (decrease (level) 20))"),
                    "(p) (= (level) 30)", "", "0: (wait) [5]\n6: (drive) [9]\n16: (refuel) [2]");
    const DispatchPlan plan = compile_with(task, {});
    const sim::Disturbance low{.news = {{Time::whole(1), StateUpdate{model::find_fluent(task, "(level)"), 10}}}};
    CHECK(sim::simulate(task, plan, low).record.done->outcome == Outcome::failed);
    const sim::Simulation repaired = sim::simulate(task, plan, low, {}, reordering());
    CHECK(repaired.record.done->outcome == Outcome::success);
    CHECK(entry_of(task, repaired, "(refuel)").end < entry_of(task, repaired, "(drive)").start);
}

TEST_CASE("the planner is called only when no order will do, and its failures leave the old plan running") {
    const model::Task task = fleet_task();
    const DispatchPlan plan = compile_with(task, {});
    int calls = 0;
    const auto simulate_with = [&](const sim::Disturbance& disturbance, const std::function<std::string()>& answer) {
        const Planner planner = [&](const auto&, const auto&, const auto&) {
            ++calls;
            return answer();
        };
        return sim::simulate(task, plan, disturbance, {},
                             make_repair({.reorders = true, .budget_seconds = 0.1, .planner = planner}));
    };
    simulate_with({.extra = {{step_named(task, "(drive green farm market)"), Time::whole(40)}}}, [] { return ""; });
    CHECK(calls == 0);

    const sim::Disturbance low{.news = {{Time::whole(10), StateUpdate{model::find_fluent(task, "(fuel red)"), 10}}}};
    const sim::Simulation crashed = simulate_with(low, []() -> std::string { throw std::runtime_error("it crashed"); });
    CHECK(crashed.warnings.at(1).warning.message == "the plan stays as it is: it crashed");
    CHECK(crashed.record.count(StepRecord::Phase::finished) == 17);
    const sim::Simulation invalid = simulate_with(low, [] { return "0: (drive red hub port) [20]"; });
    CHECK_THAT(invalid.warnings.at(1).warning.message, has_text("the planner's plan is not valid"));
    CHECK(invalid.record.count(StepRecord::Phase::finished) == 17);
}

TEST_CASE("with re-ordering, a delay-proof plan still succeeds, and what it executes is valid") {
    std::size_t reorderings = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(300U, 30U)); ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(seed % 3 == 0 ? Timing::spaced : Timing::serial);
        const model::Task task = task_from(toy);
        const DispatchPlan plan = compile_with(task, {});
        const sim::Disturbance delays{.min_factor = 0.3,
                                      .max_factor = 3,
                                      .seed = seed,
                                      .breakdown_chance = 0.2,
                                      .breakdown_length = Time::whole(9)};
        const sim::Simulation run =
            sim::simulate(task, plan, delays, {},
                          make_repair({.reorders = true, .budget_seconds = 0.1, .threshold = time_from("0.1")}));
        INFO("seed " << seed << "\n" << all_text(toy) << write_executed_plan(task, run.record));
        for (const sim::TimedWarning& each : run.warnings) {
            REQUIRE_THAT(each.warning.message, !has_text("the plan stays as it is"));
        }
        if (plan.watched.empty() && plan.deadline_count == 0) {
            REQUIRE(run.record.done->outcome == Outcome::success);
        }
        if (run.record.done->outcome == Outcome::success) {
            model::Schedule executed;
            std::ranges::for_each(task.steps().to_vector(),
                                  [&](StepId step) { executed.add(executed_interval(task, run.record, step)); });
            REQUIRE(judge(rescheduled(toy, task, executed)) == ToyVerdict::valid);
        }
        reorderings += run.record.reorderings;
    }
    CHECK(reorderings > full_or_short(20U, 0U));
}

TEST_CASE("a new plan that is taken can be carried out, in the whole language") {
    int swapped = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(300U, 24U)); ++seed) {
        RandomPlans random(seed);
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed % 4));
        const model::Task task = task_from(rich.domain, rich.problem, rich.plan);
        const DispatchPlan plan = compile_with(task, {});
        RecordedExecutive run(task, plan);
        Time now;
        std::string swaps;
        bool is_safe = plan.watched.empty() && plan.deadline_count == 0;
        for (std::optional<Input> input = Tick{}; input && !run.executive.record().done;
             input = next_report(run.executive, now)) {
            run.step(now, *input);
            const Replanning replanning = random_replanning(run.executive, now, random);
            if (random.below(4) == 0 && run.executive.record().replannings < 3 && run.step(now, replanning)) {
                swaps += "; at " + now.text() + ", stopping " + std::to_string(replanning.to_stop.size()) + "\n" +
                         replanning.plan;
                const DispatchPlan& revised = *run.executive.record().revised_plan;
                is_safe = is_safe && revised.watched.empty() && revised.deadline_count == 0;
            }
        }
        INFO("seed " << seed << "\n" << rich.all() << swaps << run.executive.obstacle().value_or(""));
        if (is_safe) {
            REQUIRE(run.executive.record().done.has_value());
            REQUIRE_THAT(run.executive.record().done->reason, Catch::Matchers::Equals(""));
            swapped += swaps.empty() ? 0 : 1;
        }
        run.require_exact_replay();
    }
    CHECK(swapped > full_or_short(60, 2));
}

TEST_CASE("revisions that come late, among failures, news and rulings, release nothing twice and replay exactly") {
    int taken = 0;
    const Repair repair = make_repair({.reorders = true, .budget_seconds = 0.01});
    for (std::uint32_t seed = 0; seed < seeds(200); ++seed) {
        RandomPlans random(seed);
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed / 2 % 4));
        const ToyPlan toy = random.valid(static_cast<Timing>(seed % 3));
        const model::Task task = seed % 2 == 0 ? task_from(toy) : task_from(rich.domain, rich.problem, rich.plan);
        const auto compiled =
            compile(task, ordered_plan(task), OrderingMode::delay_proof, random_policy(task, random, 5));
        if (!std::holds_alternative<DispatchPlan>(compiled)) {
            continue;
        }
        INFO("seed " << seed);
        RecordedExecutive run(task, std::get<DispatchPlan>(compiled));
        run.step(Time(), Tick{});
        std::optional<Input> revision;
        for (Time now; now < Time::whole(30) && !run.executive.record().done; now += time_from("0.31")) {
            const Input input = random_input(run.executive.task(), run.executive, random);
            if (can_be_recorded(run.executive.task(), input)) {
                run.step(now, input);
            }
            if (revision && random.below(2) == 0) {
                taken += run.step(now, *std::exchange(revision, std::nullopt)) ? 1 : 0;
            } else if (random.below(12) == 0) {
                const RepairResult result =
                    repair.find_revision({run.executive.context(now), false, stn::one_tick}, {});
                REQUIRE((result.complaint.empty() || result.complaint.find("has had its answer") != std::string::npos));
                revision = result.revision ? *result.revision : random_replanning(run.executive, now, random);
            }
        }
        run.require_exact_replay();
    }
    CHECK(taken > 100);
}

}  // namespace leeway::test
