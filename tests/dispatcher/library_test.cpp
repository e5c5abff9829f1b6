#include <cmath>
#include <filesystem>
#include <map>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/dispatcher.h"
#include "leeway/dispatcher/repair/repair.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
#include "seeds.h"

// The public face of the dispatcher, as a program that embeds it sees it.
namespace leeway::test {
namespace {

using namespace dispatcher;
using stn::Time;
using Texts = std::vector<std::string>;

const std::string fleet = LEEWAY_CONFIGS "/fleet/";

// The truck fetches, and then passes a gate, which takes fuel.
Plan errand(const std::string& configuration = "{}", const std::string& plan = "0: (fetch t) [10]\n11: (pass t) [5]") {
    const SourceText domain("domain.pddl", R"((define (domain d) (:requirements :durative-actions :numeric-fluents)
        (:predicates (loaded ?t) (blocked) (through ?t)) (:functions (fuel ?t))
        (:durative-action fetch :parameters (?t) :duration (= ?duration 10) :effect (at end (loaded ?t)))
        (:durative-action pass :parameters (?t) :duration (= ?duration 5)
            :condition (at start (and (loaded ?t) (not (blocked)) (>= (fuel ?t) 5))) :effect (at end (through ?t)))
        (:action block :effect (blocked))))");
    const SourceText problem(
        "problem.pddl", "(define (problem p) (:domain d) (:objects t) (:init (= (fuel t) 9)) (:goal (through t)))");
    return {domain, problem, {"plan.txt", plan}, {"config.json", configuration}};
}

Texts released(const Decisions& decisions) {
    Texts texts;
    for (const Release& release : decisions.releases) {
        texts.push_back(release.text);
    }
    return texts;
}

// Robots that take any time, in a loop that turns once a unit.
Done run_in_ticks(Dispatcher& dispatcher, RandomPlans& random) {
    std::multimap<int, AttemptId> ends;
    for (int now = 0; !dispatcher.done(); ++now) {
        REQUIRE(now < 1000);
        for (; !ends.empty() && ends.begin()->first <= now; ends.erase(ends.begin())) {
            dispatcher.finished(ends.begin()->second);
        }
        if (dispatcher.obstacle()) {
            dispatcher.give_up();
        }
        for (const Release& release : dispatcher.step(Time::whole(now)).releases) {
            dispatcher.started(release.id);
            ends.emplace(now + random.below(5), release.id);
        }
    }
    return *dispatcher.done();
}

}  // namespace

TEST_CASE("a plan is read from files, and gives its schedule and its network") {
    const Plan plan = Plan::read(fleet + "domain.pddl", fleet + "problem.pddl", fleet + "plan.txt");
    CHECK(plan.action_count() == 18);
    CHECK(std::round(plan.makespan().units()) == 70);
    CHECK(plan.notices().empty());
    CHECK(errand().schedule() == "0.000: (fetch t) [10.000]\n10.001: (pass t) [5.000]\n");
    const stn::NamedNetwork network = errand().network();
    CHECK(network.names.size() == network.network.timepoint_count);
    CHECK(stn::read_network({"network", stn::write_network(network)}).names == network.names);
    CHECK(errand(R"({"bounds": "0.8:1.2"})").network().links.size() == 2);
}

TEST_CASE("a plan that does not work is told apart from a text that cannot be read") {
    CHECK_THROWS_AS(errand("{}", "0: (pass t) [5]"), InvalidPlan);
    CHECK_THROWS_WITH(errand("{}", "0: (pass t) [5]"), has_text("plan.txt: the plan is invalid at time 0.000"));
    CHECK_THROWS_WITH(errand("{}", "0: (fly t) [5]"), has_text("plan.txt:1:"));
    CHECK_THROWS_WITH(errand(R"({"deadline": 12})").network(), has_text("a deadline cannot be met"));
    CHECK_THROWS_AS(errand(R"j({"gaps": [{"from": "(pass t)", "to": "(fetch t)", "min": 1}]})j"), InvalidPlan);
    // What only the program can do is not passed over in silence.
    CHECK_THROWS_WITH(errand(R"({"repair": true})"), has_text("config.json:1:2"));
}

TEST_CASE("an embedded dispatcher gives each pending action's window") {
    Dispatcher dispatcher(errand(R"({"deadline": 30})"));
    CHECK(dispatcher.windows().size() == 2);
    const Release fetch = dispatcher.step(Time()).releases.at(0);
    const dispatcher::StartWindow pass = dispatcher.windows().at(0);
    CHECK(pass.text == "(pass t)");
    CHECK(pass.earliest == time_from("10.001"));
    CHECK(pass.latest == Time::whole(25));
    CHECK_FALSE(pass.is_missed());
    dispatcher.progress(fetch.id, Time::whole(20));
    CHECK(dispatcher.step(Time::whole(5)).releases.empty());
    CHECK(dispatcher.windows().at(0).is_missed());
    CHECK_FALSE(Dispatcher(errand()).windows().at(1).latest);
}

TEST_CASE("an embedded dispatcher releases a step when the one before has been reported") {
    Dispatcher dispatcher(errand(R"({"deadline": 30})"));
    CHECK(dispatcher.next_wake() == Time());
    const Release fetch = dispatcher.step(Time()).releases.at(0);
    CHECK(fetch.action == "fetch");
    CHECK(fetch.args == Texts{"t"});
    CHECK(fetch.duration == Time::whole(10));
    CHECK(fetch.latest_end == time_from("24.999"));

    const Decisions late = dispatcher.step(Time::whole(20));
    CHECK(late.releases.empty());
    CHECK(late.warnings.at(0).kind == Warning::Kind::overrun);
    CHECK_THAT(dispatcher.explain("(PASS t)"), has_text("(fetch t)"));

    dispatcher.finished(fetch.id);
    dispatcher.finished(fetch.id);
    CHECK(dispatcher.next_wake() == Time::whole(20));
    const Decisions next = dispatcher.step(Time::whole(21));
    REQUIRE(released(next) == Texts{"(pass t)"});
    dispatcher.finished(next.releases[0].id);
    CHECK(dispatcher.step(Time::whole(26)).rejections.empty());
    CHECK(dispatcher.done()->outcome == Outcome::success);
    CHECK_FALSE(dispatcher.next_wake());
    CHECK(dispatcher.executed_plan() == "0.000: (fetch t) [21.000]\n21.001: (pass t) [4.999]\n");
}

TEST_CASE("news that comes in one turn with an end holds what that end would release") {
    Dispatcher dispatcher(errand());
    dispatcher.finished(dispatcher.step(Time()).releases.at(0).id);
    const bool is_fact = GENERATE(false, true);
    is_fact ? dispatcher.fact("(blocked)", true) : dispatcher.reading("(fuel t)", 1);
    const Decisions held = dispatcher.step(Time::whole(10));
    CHECK(held.releases.empty());
    CHECK_THAT(dispatcher.obstacle().value(), has_text(is_fact ? "(blocked)" : "(fuel t)"));

    SECTION("until better news") {
        is_fact ? dispatcher.fact("(blocked)", false) : dispatcher.reading("(fuel t)", 5);
        const Decisions freed = dispatcher.step(Time::whole(11));
        CHECK(released(freed) == Texts{"(pass t)"});
        CHECK(freed.withdrawn.at(0).number == held.warnings.at(0).number);
    }
    SECTION("or until the run is given up") {
        dispatcher.give_up();
        CHECK(dispatcher.step(Time::whole(11)).releases.empty());
        CHECK(dispatcher.done()->outcome == Outcome::failed);
    }
}

TEST_CASE("news from before the first step holds the first release, with an age or without") {
    const auto read = &Dispatcher::reading;  // An overload would break a program that does this.
    const SourceText domain("domain.pddl",
                            R"((define (domain d) (:requirements :numeric-fluents :negative-preconditions)
        (:predicates (blocked)) (:functions (fuel))
        (:action go :precondition (and (not (blocked)) (>= (fuel) 5)) :effect (decrease (fuel) 5))
        (:action block :effect (blocked))))");
    const SourceText problem("problem.pddl", "(define (problem p) (:domain d) (:init (= (fuel) 9)) (:goal (and)))");
    Dispatcher dispatcher(Plan(domain, problem, {"plan.txt", "(go)"}, {"config.json", "{}"}));
    SECTION("a reading") {
        (dispatcher.*read)("(fuel)", 1);
    }
    SECTION("a past reading") {
        dispatcher.past_reading("(fuel)", 1, Time::whole(2));
    }
    SECTION("a good reading and a past fact") {
        dispatcher.reading("(fuel)", 8);
        dispatcher.past_fact("(blocked)", true, Time::whole(2));
    }
    CHECK(dispatcher.step(Time::whole(3)).releases.empty());
    CHECK_THROWS_WITH(dispatcher.past_reading("(fuel)", 7, Time::whole(-1)), has_text("the age of (fuel) must be"));
    CHECK_THROWS_WITH(dispatcher.past_fact("(blocked)", false, Time::max()), has_text("the age of (blocked) must be"));
    dispatcher.reading("(fuel)", 7);
    dispatcher.fact("(blocked)", false);
    CHECK(released(dispatcher.step(Time::whole(4))) == Texts{"(go)"});
}

TEST_CASE("an embedded run is paused, retried and aborted") {
    Dispatcher dispatcher(errand());
    dispatcher.pause();
    CHECK(dispatcher.step(Time()).releases.empty());
    dispatcher.resume();
    const AttemptId first = dispatcher.step(Time::whole(1)).releases.at(0).id;
    CHECK_THROWS_WITH(dispatcher.retry(first), has_text("cannot be tried again"));

    dispatcher.failed(first, "slipped");
    CHECK(dispatcher.step(Time::whole(2)).releases.empty());
    CHECK_THAT(dispatcher.obstacle().value(), has_text("slipped"));
    dispatcher.retry(first);
    dispatcher.retry(first);
    dispatcher.progress(first, -Time::whole(1));
    const Decisions again = dispatcher.step(Time::whole(3));
    REQUIRE(released(again) == Texts{"(fetch t)"});
    CHECK(again.rejections == Texts{"the remaining time cannot be negative"});
    CHECK_THROWS_AS(dispatcher.retry(first), InputError);

    dispatcher.abort();
    CHECK(dispatcher.step(Time::whole(4)).cancels.at(0).id == again.releases[0].id);
    CHECK_FALSE(dispatcher.done());
    dispatcher.cancelled(again.releases[0].id);
    CHECK(dispatcher.step(Time::whole(5)).releases.empty());
    CHECK(dispatcher.done()->outcome == Outcome::cancelled);
}

TEST_CASE("an embedded dispatcher refuses a report that names nothing, and goes on") {
    Dispatcher dispatcher(errand());
    CHECK_THROWS_WITH(dispatcher.finished(1), has_text("no action was released with id 1"));
    CHECK_THROWS_AS(dispatcher.reading("(fule t)", 1), InputError);
    CHECK_THROWS_AS(dispatcher.reading("(fuel t)", std::nan("")), InputError);
    CHECK_THROWS_AS(dispatcher.fact("(loaded nobody)", true), InputError);
    CHECK_THROWS_AS(dispatcher.explain("(fetch nobody)"), InputError);
    CHECK(released(dispatcher.step(Time())) == Texts{"(fetch t)"});
}

TEST_CASE("an embedded run goes on from its trace, with its configuration and its open attempts") {
    const TemporaryFolder folder;
    const RunOptions options{.trace = folder / "t"};
    const bool is_started = GENERATE(false, true);
    {
        Dispatcher first(errand(R"({"deadline": 30})"), options);
        const AttemptId id = first.step(Time::whole(1)).releases.at(0).id;
        CHECK_THAT(read_file(options.trace), has_text(R"("type":"dispatch")"));
        if (is_started) {
            first.started(id);
        }
        const std::string before = read_file(options.trace);
        CHECK(first.step(Time::whole(2)).releases.empty());
        CHECK((read_file(options.trace) != before) == is_started);
        CHECK_THROWS_AS(first.step(Time::max()), InputError);
        CHECK_THROWS_AS(Dispatcher::restore(options), EnvironmentError);
    }
    CHECK_THROWS_WITH(Dispatcher(errand(), options), has_text("exists already"));
    write_file(options.trace, read_file(options.trace) + R"({"type":"fini)");
    {
        Dispatcher second = Dispatcher::restore(options);
        CHECK(second.time() == Time::whole(is_started ? 2 : 1));
        const RestoredAttempt fetch = second.restored_attempts().at(0);
        CHECK(fetch.release.text == "(fetch t)");
        CHECK(fetch.release.latest_end == time_from("24.999"));
        CHECK(fetch.is_started == is_started);
        CHECK_FALSE(second.may_begin(fetch.release.id));
        CHECK(second.step(Time::whole(3)).releases.empty());
        CHECK(second.may_begin(fetch.release.id));
        second.finished(fetch.release.id);
        CHECK(second.step(Time::whole(12)).releases.at(0).latest_end == Time::whole(30));
        CHECK(second.restored_attempts().empty());
        second.abort();
        CHECK(second.step(Time::whole(13)).cancels.size() == 1);
    }
    Dispatcher third = Dispatcher::restore(options);
    CHECK(third.restored_attempts().at(0).is_cancelling);
    third.cancelled(2);
    CHECK(third.step(Time::whole(14)).releases.empty());
    CHECK(third.done()->outcome == Outcome::cancelled);
}

TEST_CASE("a long run is restored from its snapshot, and a damaged snapshot gives a warning") {
    const TemporaryFolder folder;
    const RunOptions options{.trace = folder / "t"};
    const std::string snapshot = options.trace + ".snapshot1";
    {
        Dispatcher first(errand(R"({"deadline": 30})"), options);
        const AttemptId id = first.step(Time()).releases.at(0).id;
        for (int batch = 0; batch < 20; ++batch) {
            for (int count = 0; count < 1000; ++count) {
                first.progress(id, Time::whole(5));
            }
            CHECK(first.step(Time::whole(1)).warnings.empty());
        }
    }
    // Only a restore that starts from the snapshot gets past a damaged record.
    const bool is_damaged = GENERATE(false, true);
    const std::string path = is_damaged ? snapshot : options.trace;
    std::string bytes = read_file(path);
    bytes.at(bytes.find(is_damaged ? "values" : "remaining")) = 'X';
    write_file(path, bytes);

    Dispatcher second = Dispatcher::restore(options);
    CHECK(second.restored_attempts().at(0).release.latest_end == time_from("24.999"));
    second.finished(1);
    const Decisions decisions = second.step(Time::whole(6));
    CHECK(decisions.releases.size() == 1);
    REQUIRE(decisions.warnings.size() == (is_damaged ? 1 : 0));
    if (is_damaged) {
        CHECK_THAT(decisions.warnings.front().message, has_text("t.snapshot1: this snapshot is passed over"));
    }
}

TEST_CASE("a restored run keeps an operator's pause, but not that of a batch which a crash cut short") {
    const TemporaryFolder folder;
    const RunOptions options{.trace = folder / "t"};
    const bool is_paused = GENERATE(false, true);
    {
        Dispatcher first(errand(), options);
        first.finished(first.step(Time()).releases.at(0).id);
        is_paused ? first.pause() : first.reading("(fuel t)", 8);
        CHECK(first.step(Time::whole(10)).releases.empty() == is_paused);
    }
    const std::string text = read_file(options.trace);
    write_file(options.trace, text.substr(0, text.find(R"({"type":"resume")")));
    CHECK(Dispatcher::restore(options).step(Time::whole(11)).releases.empty() == is_paused);
}

TEST_CASE("an embedded run releases nothing once its trace has failed") {
    const TemporaryFolder folder;
    Dispatcher dispatcher(errand(), {.trace = folder / "t"});
    std::filesystem::remove(folder / "t");
    write_file(folder / "t", "another file");
    CHECK_THROWS_AS(dispatcher.step(Time()), EnvironmentError);
    std::filesystem::remove(folder / "t");
    CHECK_THROWS_AS(dispatcher.step(Time::whole(1)), EnvironmentError);
}

TEST_CASE("an embedded run calls its planner after a failure, and the new plan outlives a crash") {
    const TemporaryFolder folder;
    const std::string answer = GENERATE("0: (fetch t) [10]\n11: (pass t) [5]", "0: (pass t) [5]");
    const Planner planner = [&](const SourceText&, const SourceText& problem, const std::stop_token&) {
        CHECK_THAT(problem.text(), has_text("(= (fuel t) 7)"));
        return std::string(answer);
    };
    const RunOptions options{folder / "t", repair_with({.planner = planner})};
    {
        Dispatcher dispatcher(errand(), options);
        dispatcher.failed(dispatcher.step(Time()).releases.at(0).id, "slipped");
        dispatcher.reading("(fuel t)", 7);
        const RepairSearch search = dispatcher.step(Time::whole(2)).search.value();
        CHECK_FALSE(dispatcher.obstacle());
        CHECK_FALSE(dispatcher.step(Time::whole(3)).search);
        search.run();
        dispatcher.searched(search);
        CHECK_THROWS_AS(dispatcher.searched(search), InputError);
        const Decisions next = dispatcher.step(Time::whole(4));
        if (answer.starts_with("0: (pass")) {
            CHECK_THAT(next.warnings.at(0).message, has_text("the planner's plan is not valid"));
            CHECK(dispatcher.obstacle());
            return;
        }
        CHECK_THAT(next.revisions.at(0), has_text("a new plan"));
        CHECK(released(next) == Texts{"(fetch t)"});
    }
    Dispatcher restored = Dispatcher::restore(options);
    restored.finished(restored.restored_attempts().at(0).release.id);
    restored.finished(restored.step(Time::whole(14)).releases.at(0).id);
    CHECK(restored.step(Time::whole(19)).releases.empty());
    CHECK(restored.done()->outcome == Outcome::success);

    Dispatcher(errand(), {.trace = folder / "plain"}).pause();
    CHECK_THROWS_WITH(Dispatcher::restore({folder / "plain", options.repair}), has_text("without a planner"));
    CHECK_THROWS_AS(repair_with({.budget_seconds = 0}), InputError);
    CHECK_THROWS_AS(repair_with({.threshold = Time()}), InputError);
}

#ifdef LEEWAY_HAS_Z3
TEST_CASE("an embedded run lets another robot take the lift before one that is late") {
    const SourceText domain("domain.pddl", R"((define (domain d) (:requirements :durative-actions)
        (:constants a b) (:predicates (free) (ready ?r) (up ?r))
        (:durative-action load :parameters (?r) :duration (= ?duration 5) :effect (at end (ready ?r)))
        (:durative-action ride :parameters (?r) :duration (= ?duration 4) :condition (at start (and (free) (ready ?r)))
            :effect (and (at start (not (free))) (at end (free)) (at end (up ?r))))))");
    const SourceText problem("problem.pddl",
                             "(define (problem p) (:domain d) (:init (free) (ready b)) (:goal (and (up a) (up b))))");
    const Plan plan(domain, problem, {"plan.txt", "0: (load a) [5]\n6: (ride a) [4]\n11: (ride b) [4]"});
    Dispatcher dispatcher(plan, {.repair = repair_with({.reorders = true})});
    const Decisions first = dispatcher.step(Time());
    REQUIRE(released(first) == Texts{"(load a)"});
    dispatcher.progress(first.releases[0].id, Time::whole(30));
    const RepairSearch search = dispatcher.step(Time::whole(1)).search.value();
    search.run();
    dispatcher.searched(search);
    CHECK(dispatcher.next_wake() == Time::whole(1));
    const Decisions next = dispatcher.step(Time::whole(1));
    CHECK(next.revisions.size() == 1);
    CHECK(released(next) == Texts{"(ride b)"});
}
#endif

TEST_CASE("in a loop that takes reports in batches, success means a valid plan, and a serial plan succeeds") {
    for (std::uint32_t seed = 0; seed < seeds(600); ++seed) {
        RandomPlans random(seed);
        const auto timing = static_cast<RandomPlans::Timing>(seed % 3);
        const ToyPlan toy = random.valid(timing, 12);
        Dispatcher dispatcher(Plan({"d", toy.domain_text()}, {"p", toy.problem_text()}, {"plan", toy.plan_text()}));
        const Done done = run_in_ticks(dispatcher, random);
        INFO(all_text(toy) + dispatcher.executed_plan() + done.reason);
        if (done.outcome != Outcome::success) {
            REQUIRE(timing != RandomPlans::Timing::serial);
            continue;
        }
        const model::Task task = task_from(toy.domain_text(), toy.problem_text(), dispatcher.executed_plan());
        model::Schedule executed;
        for (const model::StepId step : task.steps()) {
            executed.add({task.plan.steps[step].start, task.plan.steps[step].duration.value_or(Time())});
        }
        REQUIRE(judge(rescheduled(toy, task, executed)) == ToyVerdict::valid);
    }
}

}  // namespace leeway::test
