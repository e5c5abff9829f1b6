// A program that was written against the first release. It includes each of that release's headers by its path, and
// uses each of their names. It is only added to: if it must change in order to pass, a user's program is broken too.

#include <leeway/dispatcher/controller/controller.h>
#include <leeway/dispatcher/controller/summary.h>
#include <leeway/dispatcher/core/decisions.h>
#include <leeway/dispatcher/dispatcher.h>
#include <leeway/dispatcher/plan.h>
#include <leeway/stn/conflict.h>
#include <leeway/stn/consistency.h>
#include <leeway/stn/controllability.h>
#include <leeway/stn/minimize.h>
#include <leeway/stn/network.h>
#include <leeway/stn/network_file.h>
#include <leeway/stn/time.h>
#include <leeway/stn/uncertain_network.h>
#include <leeway/support/errors.h>
#include <leeway/support/id.h>
#include <leeway/support/source_text.h>

#include <type_traits>

#include "catch.h"

namespace {

using namespace leeway;
using namespace leeway::stn;
using namespace leeway::dispatcher;
using Texts = std::vector<std::string>;

constexpr Time two = Time::whole(2);
constexpr Time five = Time::whole(5);
constexpr Time seven = Time::whole(7);

Plan errand(const std::string& steps = "0: (fetch t) [5]\n6: (pass t) [2]") {
    return {{"domain", R"((define (domain d) (:requirements :durative-actions :numeric-fluents)
                (:predicates (loaded ?t) (blocked)) (:functions (fuel ?t))
                (:durative-action fetch :parameters (?t) :duration (= ?duration 5) :effect (at end (loaded ?t)))
                (:durative-action pass :parameters (?t) :duration (= ?duration 2)
                    :condition (at start (and (loaded ?t) (not (blocked)) (>= (fuel ?t) 5))) :effect (and))))"},
            {"problem", "(define (problem p) (:domain d) (:objects t) (:init (= (fuel t) 9)) (:goal (loaded t)))"},
            {"plan", steps},
            {"configuration", R"({"sensed": ["blocked"]})"}};
}

TEST_CASE("ids, texts and errors are as released") {
    using RobotId = Id<struct RobotTag>;
    IdVector<RobotId, int> loads(1, 4);
    loads.reserve(3);
    CHECK(loads.add(6) == RobotId(1));
    loads.resize(3, 8);
    CHECK(loads[RobotId(2)] == 8);
    CHECK(std::vector(loads.begin(), loads.end()) == std::vector{4, 6, 8});
    CHECK(loads.ids().to_vector() == IdRange<RobotId>(loads.size()).to_vector());
    CHECK((!loads.empty() && !RobotId().valid() && RobotId(1).index() == 1 && RobotId(0) < RobotId(1)));

    const SourceText source("notes", "ab\ncd", 3);
    SourceText::Bookmark last{.offset = 0, .lines = 0, .columns = 0};
    CHECK(source.name() + source.text() == "notesab\ncd");
    CHECK(source.position(4) == "notes:4:2");
    CHECK(source.position(4, last) == "notes:4:2");
    CHECK_THROWS_AS(source.fail(0, "wrong"), InputError);
    CHECK_THROWS_AS(SourceText::read("no such file"), InputError);
    static_assert(std::is_base_of_v<std::runtime_error, EnvironmentError>);
}

TEST_CASE("time is as released") {
    static_assert(Time::ticks_per_unit == 1'000'000 && Time::max_units == 1'000'000'000'000);
    static_assert(one_tick == Time::from_ticks(1) && two.ticks() == 2'000'000 && Time::min() == -Time::max());
    Time time = five;
    time += seven - two;
    time -= two + five;
    CHECK(time.units() == 3);
    CHECK(time.text() + " " + time.text(0) == "3.000 3");
    CHECK(Time::parse("2.5") == Time::from_units(2.5));
    CHECK_THROWS(throw_time_overflow());
}

TEST_CASE("networks are as released") {
    Network network{.timepoint_count = 1, .edges = {}};
    const Timepoint a(0);
    const Timepoint b = network.add_timepoint();
    network.add_min(a, b, two);
    network.add_max(a, b, five);
    CHECK(network.edges.back() == Edge{.from = a, .to = b, .weight = five});
    const Schedule schedule = std::get<Schedule>(find_schedule(network));
    const auto [earliest, latest] = std::get<Windows>(find_windows(network, a));
    CHECK((earliest[b] == two && latest[b] == five));
    CHECK(std::get<Network>(minimize(network, schedule)).edges.size() == 2);
    network.add_exact(a, b, seven);
    CHECK(std::get<NegativeCycle>(minimize(network)).edges.size() == 2);

    NamedNetwork named;
    named.names.add("a");
    named.names.add("b");
    named.network = network;
    named = read_network({"network", write_network(named)});
    CHECK((named.statements.size() == named.network.edges.size() && named.notes.empty()));
    const Conflict conflict = describe_conflict(named, find_negative_cycle(named.network).value());
    CHECK((conflict.excess == two && conflict.bounds.size() == 2 && conflict.lines().size() == 3));
    const ConflictBound bound{.from = "a", .to = "b", .statement = Statement::max, .value = five};
    CHECK((bound.is_upper() && bound.text() == "b - a <= 5" && Statement::min != Statement::origin_rule));
}

TEST_CASE("uncertain networks are as released") {
    NamedNetwork named;
    const Timepoint a = named.names.add("a");
    const Timepoint b = named.names.add("b");
    named.network.timepoint_count = 2;
    named.links = {{.from = a, .to = b, .min = two, .max = seven}};
    CHECK_FALSE(find_uncontrollability(named.uncertain()));
    const auto [network, links, waits] = std::get<UncertainNetwork>(make_dispatchable(named.uncertain()));
    CHECK((network.timepoint_count == 2 && links == named.links && waits == named.waits));
    CHECK(make_dispatchable(named.uncertain(), ZeroEdges::bound).index() == 0);
    CHECK(Wait{.waiter = a, .link = 0, .delay = two} != Wait{a, 0, five});

    named.network.add_max(a, b, five);
    const auto cycle = std::get<Uncontrollability>(make_dispatchable(named.uncertain(), ZeroEdges::order));
    CHECK((cycle.edges.size() == 1 && cycle.long_links.size() == 1 && cycle.short_links.empty()));
    CHECK((cycle.waits.empty() && cycle.excess == two));
    const Conflict conflict = describe_conflict(named, cycle);
    CHECK(conflict.durations.at(0).text() ==
          ConflictDuration{.from = "a", .to = "b", .is_long = true, .value = seven}.text());
    CHECK(
        (conflict.waits.empty() && !ConflictWait{.waiter = "c", .from = "a", .to = "b", .delay = two}.text().empty()));

    named.links.push_back(named.links[0]);
    const auto [link, reason] = find_link_fault(named.links, 2).value();
    CHECK((link == 1 && !reason.empty()));
}

TEST_CASE("plans are as released") {
    const Plan plan = errand();
    CHECK((plan.action_count() == 2 && plan.makespan() > seven && plan.notices().empty()));
    CHECK_THAT(plan.schedule(), has_text("(pass t)"));
    CHECK_FALSE(find_negative_cycle(plan.network().network));
    CHECK_THROWS_AS(errand("0: (pass t) [2]"), InvalidPlan);
    const std::string folder = LEEWAY_CONFIGS "/warehouse/";
    CHECK(Plan::read(folder + "domain.pddl", folder + "problem.pddl", folder + "plan.txt").action_count() > 0);
}

TEST_CASE("a run through failure and news is as released") {
    Dispatcher first(errand());
    Dispatcher run = std::move(first);
    const Release fetch = run.step(Time()).releases.at(0);
    CHECK((fetch.action == "fetch" && fetch.args == Texts{"t"} && fetch.text == "(fetch t)"));
    CHECK((fetch.time == Time() && fetch.duration == five && !fetch.latest_end));
    run.started(fetch.id);
    run.progress(fetch.id, two);
    run.failed(fetch.id, "dropped it");
    CHECK(run.step(two).releases.empty());
    CHECK((run.obstacle() && !run.done() && !run.next_wake()));
    run.retry(fetch.id);
    const AttemptId again = run.step(two).releases.at(0).id;

    run.reading("(fuel t)", 1);
    const Warning warning = run.step(five).warnings.at(0);
    CHECK((warning.kind == Warning::Kind::resource && name_of(warning.kind) == "resource" && warning.ids.empty()));
    run.reading("(fuel t)", 9);
    run.fact("(blocked)", false);
    run.pause();
    run.progress(again, -two);
    run.finished(again);
    const Decisions paused = run.step(seven);
    CHECK((paused.releases.empty() && paused.rejections.size() == 1));
    CHECK((paused.withdrawn.at(0).number == warning.number && paused.withdrawn.at(0).message == warning.message));
    CHECK(run.explain("(pass t)") != run.explain("(fetch t)"));
    run.resume();
    run.finished(run.step(seven).releases.at(0).id);
    CHECK(run.step(seven + two + one_tick).cancels.empty());
    const auto [outcome, reason] = run.done().value();
    CHECK((outcome == Outcome::success && name_of(outcome) == "success" && reason.empty()));
    CHECK_THAT(run.executed_plan(), has_text("(pass t)"));
}

TEST_CASE("a run is stopped as released") {
    Dispatcher run(errand());
    const AttemptId fetch = run.step(Time()).releases.at(0).id;
    run.abort();
    const auto [id, reason] = run.step(two).cancels.at(0);
    CHECK((id == fetch && !reason.empty()));
    run.cancelled(id);
    CHECK(run.step(two).releases.empty());
    CHECK(run.done().value().outcome == Outcome::cancelled);

    run = Dispatcher(errand());
    run.give_up();
    CHECK(run.step(Time()).cancels.empty());
    CHECK(run.done().value().outcome == Outcome::failed);
    using enum Warning::Kind;
    CHECK((name_of(deadline) == "deadline" && name_of(condition) == "condition" && name_of(overrun) == "overrun"));
    CHECK(name_of(controller) == "controller");
}

TEST_CASE("a controller is as released") {
    std::stop_source stop;  // NOLINT(misc-const-correctness): only libstdc++ has a const request_stop.
    stop.request_stop();
    const controller::Action action{1, "drive", {"t"}, five, seven, 5, stop.get_token(), [](double /*remaining*/) {}};
    CHECK((action.id == 1 && action.name == "drive" && action.args == Texts{"t"} && action.duration == five));
    CHECK((action.latest_end == seven && action.stop.stop_requested() && action.progress));
    CHECK_THROWS_AS(action.sleep(action.seconds), controller::Cancelled);

    controller::Controller robot(controller::Options{.name = "t",
                                                     .agents = Texts{"t"},
                                                     .actions = Texts{"drive"},
                                                     .addresses = {"unix:no-such-socket"},
                                                     .token = "",
                                                     .tls_ca = std::nullopt,
                                                     .patience_seconds = 60,
                                                     .catches_interrupts = false});
    robot.on("drive", controller::Controller::Handler([](const controller::Action& /*action*/) {}));
    robot.report_reading("(fuel t)", 3);
    robot.report_fact("(blocked)", true);
    const controller::Summary summary = robot.run(stop.get_token());
    CHECK((!summary.done && summary.performed == 0));
}

}  // namespace
