#include <cmath>
#include <map>

#include "catch.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/dispatcher.h"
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
