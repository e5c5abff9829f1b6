// Each construct beyond plain conditions and effects, all the way: validated, partialized and dispatched.

#include <algorithm>
#include <cmath>

#include "catch.h"
#include "dispatcher/script.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using dispatcher::Caution;
using dispatcher::Outcome;
using Lines = std::vector<std::string>;
using stn::Time;

std::string verdict(const pddl::Task& task) {
    const pddl::Judgement judgement = pddl::validate_strictly(task);
    const auto* violation = std::get_if<pddl::Violation>(&judgement);
    return violation == nullptr ? "valid" : violation->time.text(0) + ": " + violation->message;
}

Lines orderings(const pddl::Task& task) {
    return orderings_of(task, ordered_plan(task));
}

// What was executed, or why the run failed.
std::string run(const pddl::Task& task, const sim::Disturbance& disturbance = {}) {
    const auto record =
        sim::simulate(task, compile(task, ordered_plan(task), Caution::delay_proof), disturbance).record;
    return record.done->outcome == Outcome::success ? write_executed_plan(task, record) : record.done->reason;
}

constexpr const char* switches =
    "(:action on-p :effect (p)) (:action off-p :effect (not (p))) (:action on-q :effect (q)) (:action off-q :effect "
    "(not (q)))";

// Release times drawn at random push the rest of the plan, as far as its upper bounds allow.
pddl::Schedule pushed_schedule(const pddl::Task& task, const partialize::OrderedPlan& plan, std::uint64_t seed) {
    stn::Network network = partialize::to_network(task, plan);
    const sim::Disturbance draws{.min_factor = 0, .max_factor = 12, .seed = seed};
    for (const pddl::StepId step : task.steps()) {
        network.add_min(plan.origin, pddl::start_of(step),
                        Time::from_units(sim::draw_factor(draws, step.index())).value());
        if (stn::find_negative_cycle(network)) {
            network.edges.pop_back();
        }
    }
    const auto windows = std::get<stn::Windows>(stn::find_windows(network, plan.origin));
    pddl::Schedule schedule;
    for (const pddl::StepId step : task.steps()) {
        schedule.add({windows.earliest[pddl::start_of(step)], plan.durations[step]});
    }
    return schedule;
}

}  // namespace

TEST_CASE("of a disjunction, one witness is protected: the one that has held longest") {
    const std::string actions = switches + std::string("(:action use :precondition (or (q) (p)))");
    CHECK(orderings(simple_task(actions, "", "", "(on-p) (on-q) (use) (off-q)")) ==
          Lines{"(on-p) before (use): causal link on (p)", "(on-q) before (off-q): threat on (q)"});
    CHECK(verdict(simple_task(actions, "", "", "(use)")) == "1: (use) needs (or (q) (p)), which does not hold");
}

TEST_CASE("quantifiers range over the objects of a type, and every fact written in a condition counts in a conflict") {
    const std::string domain = R"((define (domain d) (:types door) (:predicates (open ?d - door) (outer ?d - door))
        (:action open :parameters (?d - door) :effect (open ?d))
        (:action air :precondition (forall (?d - door) (imply (outer ?d) (open ?d))))
        (:action shut-all :precondition (exists (?d - door) (open ?d)) :effect (forall (?d - door) (not (open ?d))))))";
    const std::string problem =
        "(define (problem p) (:objects a b - door) (:init (outer a)) (:goal (not (exists (?d - door) (open ?d)))))";
    CHECK(run(task_from(domain, problem, "(open b) (open a) (air) (shut-all)")) ==
          "0.000: (open b)\n0.000: (open a)\n0.001: (air)\n0.002: (shut-all)\n");
    CHECK_THAT(verdict(task_from(domain, problem, "(open b) (air)")),
               has_text("(air) needs (or (not (outer a)) (open a))"));
    CHECK_THAT(verdict(task_from(domain, problem, "0: (open a)\n1: (air)\n1: (open b)")),
               has_text("interfere on (open b)"));
}

TEST_CASE("a predicate and a durative action take either of two types, and no third") {
    const std::string domain = R"((define (domain d) (:types rider ferry pier)
        (:predicates (at ?x - (either rider ferry) ?p - pier))
        (:durative-action cross :parameters (?x - (either rider ferry) ?from ?to - pier) :duration (= ?duration 3)
          :condition (at start (at ?x ?from)) :effect (and (at start (not (at ?x ?from))) (at end (at ?x ?to))))))";
    const std::string problem = R"((define (problem p) (:objects ann - rider swan - ferry east west - pier)
        (:init (at ann east) (at swan west)) (:goal (and (at ann west) (at swan east)))))";
    CHECK(run(task_from(domain, problem, "0: (cross ann east west) [3]\n4: (cross swan west east) [3]")) ==
          "0.000: (cross ann east west) [3.000]\n0.000: (cross swan west east) [3.000]\n");
    CHECK_THROWS_WITH(task_from(domain, problem, "0: (cross east east west) [3]"),
                      has_text("'east' has type pier, but ?x of 'cross' takes type rider or ferry"));
}

TEST_CASE("an invariant that is handed from one witness to another keeps the input's order, and says so") {
    const pddl::Task task = simple_task(switches + durative("hold", "9", "(over all (or (p) (q)))", ""), "(p)", "",
                                        "0: (hold) [9]\n1: (on-q)\n2: (off-p)");
    CHECK(orderings(task) == Lines{"(off-p) before end of (hold): input order kept on (p)",
                                   "(on-q) before (off-p): input order kept on (p)",
                                   "start of (hold) before (on-q): input order kept on (q)"});
}

TEST_CASE("what made a conditional effect fire, or not fire, is protected") {
    const std::string actions =
        switches + std::string("(:action flip :effect (when (p) (r))) (:action use :precondition (r))");
    CHECK(orderings(simple_task(actions, "", "", "(on-p) (flip) (use)")) ==
          Lines{"(flip) before (use): causal link on (r)", "(on-p) before (flip): causal link on (p)"});
    CHECK(orderings(simple_task(actions, "", "(not (r))", "(flip) (on-p)")) ==
          Lines{"(flip) before (on-p): threat on (p)"});
}

TEST_CASE("an end effect can depend on the start, and on all that came between") {
    const std::string actions =
        switches + durative("a", "5", "", "(when (at start (p)) (at end (r))) (when (over all (p)) (at end (s)))");
    CHECK(verdict(simple_task(actions, "(p)", "(r) (s)", "0: (a) [5]")) == "valid");
    CHECK(verdict(simple_task(actions, "(p)", "(r) (not (s))", "0: (a) [5]\n1: (off-p)\n2: (on-p)")) == "valid");
    CHECK(verdict(simple_task(actions, "", "(not (r))", "0: (a) [5]\n1: (on-p)")) == "valid");
}

TEST_CASE("a derived fact is the least fixed point, and is protected through the basic facts of one proof") {
    const std::string actions =
        switches + std::string(
                       "(:derived (x) (or (y) (p))) (:derived (y) (or (x) (q))) (:derived (z) (not (y)))"
                       "(:action use :precondition (x)) (:action hide :precondition (z))");
    CHECK(verdict(simple_task(actions, "(q)", "", "(off-q) (use)")) == "2: (use) needs (x), which does not hold");
    CHECK(orderings(simple_task(actions, "", "", "(on-q) (use)")) == Lines{"(on-q) before (use): causal link on (q)"});
    CHECK(orderings(simple_task(actions, "", "", "(hide) (on-p) (on-q)")) ==
          Lines{"(hide) before (on-p): threat on (p)", "(hide) before (on-q): threat on (q)"});
}

TEST_CASE("scaling keeps its place, and a timed value is waited for") {
    const std::string actions =
        "(:action double :effect (scale-up (level) 2)) (:action quarter :effect (scale-down (level) 4))"
        "(:action use :precondition (>= (level) 20))";
    CHECK(run(simple_task(actions, "(= (level) 1) (at 7 (= (level) 10))", "(= (level) 5)",
                          "8: (double)\n9: (use)\n10: (quarter)")) ==
          "7.001: (double)\n7.002: (use)\n7.003: (quarter)\n");
}

TEST_CASE("under a duration inequality the dispatcher picks the duration, and sends it") {
    const std::string actions =
        "(:durative-action fill :duration (and (>= ?duration 1) (<= ?duration 8)) :effect (at end (and (p) (increase "
        "(level) ?duration))))"
        "(:durative-action drain :duration (<= ?duration (level)) :condition (at start (p)))";
    check_script(simple_task(actions, "(= (level) 0)", "", "0: (fill) [6]\n7: (drain) [5]"), R"(
0 tick
  dispatch (fill) at 0.000 for 6.000
3 finished (fill)
  ack (fill)
  dispatch (drain) at 3.001 for 3.000
)");
}

TEST_CASE("continuous change is checked between events, and what meets it keeps its offset") {
    const std::string actions = durative("burn", "100", "(over all (> (level) 0))", "(decrease (level) (* #t 1))") +
                                durative("fill", "10", "(over all (<= (level) 60))", "(increase (level) (* 5 #t))");
    const auto filling_at = [&](const std::string& time) {
        return simple_task(actions, "(= (level) 50)", "", "5: (burn) [100]\n" + time + ": (fill) [10]");
    };
    CHECK_THAT(verdict(filling_at("10")), has_text("(fill) needs (<= (level) 60) throughout"));
    CHECK_THAT(verdict(filling_at("60")), has_text("(burn) needs (>= (level) 0) throughout"));
    CHECK(run(filling_at("45")) == "0.000: (burn) [100.000]\n40.000: (fill) [10.000]\n");
    CHECK_THAT(run(filling_at("45"), {.min_factor = 2, .max_factor = 2}), has_text("(fill) needs (<= (level) 60)"));

    const std::string gap =
        durative("rise", "10", "(over all (or (<= (level) 4) (>= (level) (other))))", "(increase (level) #t)");
    CHECK(verdict(simple_task(gap, "(= (level) 0) (= (other) 4)", "", "0: (rise) [10]")) == "valid");
    CHECK_THAT(verdict(simple_task(gap, "(= (level) 0) (= (other) 4.5)", "", "0: (rise) [10]")),
               has_text("(rise) needs (or"));
}

TEST_CASE("a battery drains at its rate for as long as the action really takes") {
    const std::string domain = R"((define (domain d) (:functions (battery ?r))
        (:durative-action patrol :parameters (?r) :duration (= ?duration 10)
          :effect (decrease (battery ?r) (* #t 0.5)))))";
    const auto leaving = [&](const std::string& charge) {
        return task_from(
            domain,
            "(define (problem p) (:objects r) (:init (= (battery r) 20)) (:goal (= (battery r) " + charge + ")))",
            "0: (patrol r) [10]");
    };
    CHECK_THAT(verdict(leaving("20")), has_text("(battery r) is 15"));
    CHECK(run(leaving("15")) == "0.000: (patrol r) [10.000]\n");
    CHECK_THAT(run(leaving("15"), {.min_factor = 2, .max_factor = 2}), has_text("(battery r) is 10"));
}

TEST_CASE("computed durations raise no alarm, however the planner rounds them and separates its steps") {
    const std::string domain = R"((define (domain d)
        (:predicates (at ?v ?p) (paved ?from ?to) (free ?p)) (:functions (length ?from ?to) (pace ?v) (effort))
        (:durative-action pave :parameters (?from ?to) :duration (= ?duration (* (length ?from ?to) (effort)))
          :condition (at start (free ?to)) :effect (at end (paved ?from ?to)))
        (:durative-action ride :parameters (?v ?from ?to) :duration (= ?duration (/ (length ?from ?to) (pace ?v)))
          :condition (and (at start (at ?v ?from)) (at start (paved ?from ?to)) (at end (free ?to)))
          :effect (and (at start (not (at ?v ?from))) (at start (free ?from))
                       (at end (at ?v ?to)) (at end (not (free ?to)))))))";
    const std::string problem = R"((define (problem p) (:objects van cart a b c d)
        (:init (at van b) (at cart a) (free c) (free d) (paved a b) (= (effort) 0.5) (= (pace van) 7) (= (pace cart) 3)
               (= (length a b) 20) (= (length b c) 10) (= (length c d) 4))
        (:goal (and (at van d) (at cart c)))))";
    const std::vector<std::pair<std::string, double>> steps{{"(pave b c)", 5},
                                                            {"(pave c d)", 2},
                                                            {"(ride van b c)", 10.0 / 7},
                                                            {"(ride van c d)", 4.0 / 7},
                                                            {"(ride cart a b)", 20.0 / 3},
                                                            {"(ride cart b c)", 10.0 / 3}};
    const double separation = GENERATE(0.01, 0.001, 0.0001);
    const double scale = GENERATE(1e2, 1e3, 1e4);
    std::string plan;
    double start = 0;
    for (const auto& [step, exact] : steps) {
        const double rounded = std::round(exact * scale) / scale;
        plan += std::to_string(start) + ": " + step + " [" + Time::from_units(rounded).value().text(0) + "]\n";
        start += rounded + separation;
    }
    INFO(plan);
    const pddl::Task task = task_from(domain, problem, plan);
    for (const Caution caution : {Caution::delay_proof, Caution::trust_durations}) {
        const sim::Simulation simulation = sim::simulate(task, compile(task, ordered_plan(task), caution), {});
        CHECK(simulation.record.done->outcome == Outcome::success);
        CHECK(simulation.warnings.empty());
        CHECK_THAT(write_executed_plan(task, simulation.record),
                   has_text("5.001: (ride van b c) [1.428571]") && has_text("6.430571: (ride van c d) [0.571429]") &&
                       has_text("(ride cart a b) [6.666667]") && has_text("(ride cart b c) [3.333333]"));
    }
}

TEST_CASE("a breach by continuous change counts even if the next event mends it, and is dated within it") {
    const std::string drain =
        durative("drain", "20", "", "(decrease (level) #t)") + "(:action swap :effect (assign (level) 10))";
    CHECK(verdict(constrained_task(drain, "(= (level) 10)", "(always (>= (level) 0))",
                                   "0: (drain) [20]\n10: (swap)")) == "valid");
    CHECK(
        verdict(constrained_task(drain, "(= (level) 10)", "(always (>= (level) 0))", "0: (drain) [20]\n11: (swap)")) ==
        "11: the constraint (always (>= (level) 0)) is broken");
    CHECK(verdict(
              simple_task(durative("a", "10", "(over all (or (<= (level) 4) (>= (level) 5)))", "(increase (level) #t)"),
                          "(= (level) 0)", "", "0: (a) [10]")) ==
          "4.5: (a) needs (or (<= (level) 4) (>= (level) 5)) throughout, which does not hold: (level) is 4.5");
}

TEST_CASE(
    "an end that would spoil a point counted from another end waits for that end, and a point that does not fit gets a "
    "notice") {
    const std::string actions =
        durative("w", "10", "(at (- end 2) (p))", "") + durative("undo", "1", "", "(at end (not (p)))");
    CHECK(run(simple_task(actions, "(p)", "", "0: (w) [10]\n20: (undo) [1]"), {.min_factor = 2, .max_factor = 2}) ==
          "0.000: (w) [20.000]\n20.001: (undo) [2.000]\n");
    CHECK_THAT(simple_task(actions, "(p)", "", "0: (w) [1]").notices.at(0), has_text("(w) is too short"));
}

TEST_CASE("each kind of trajectory constraint is judged") {
    // (p) holds from 2 to 4 and from 8 on, and (q) from 5 on.
    const auto holds = [](const std::string& constraint) {
        return verdict(constrained_task(switches, "", constraint, "2: (on-p)\n4: (off-p)\n5: (on-q)\n8: (on-p)")) ==
               "valid";
    };
    const std::vector<std::pair<std::string, std::string>> kept_and_broken{
        {"(at end (p))", "(at end (not (q)))"},
        {"(always (not (r)))", "(always (not (and (p) (q))))"},
        {"(sometime (and (q) (not (p))))", "(sometime (r))"},
        {"(at-most-once (q))", "(at-most-once (p))"},
        {"(within 5 (q))", "(within 4.9 (q))"},
        {"(hold-after 8 (p))", "(hold-after 7 (p))"},
        {"(hold-during 2 4 (p))", "(hold-during 3 4.5 (p))"},
        {"(sometime-before (q) (p))", "(sometime-before (p) (q))"},
        {"(sometime-after (p) (q))", "(sometime-after (p) (not (p)))"},
        {"(always-within 3 (p) (q))", "(always-within 2.9 (p) (q))"},
    };
    for (const auto& [kept, broken] : kept_and_broken) {
        INFO(kept);
        CHECK(holds(kept));
        CHECK_FALSE(holds(broken));
    }
}

TEST_CASE("a constraint's times become bounds, and a run that misses one fails") {
    const std::string actions = switches + durative("make", "10", "", "(at end (r))");
    CHECK(run(constrained_task(actions, "(p)", "(hold-during 0 6 (p))", "9: (off-p)")) == "6.001: (off-p)\n");
    const pddl::Task deadline = constrained_task(actions, "", "(within 15 (r))", "3: (make) [10]");
    CHECK(orderings(deadline) == Lines{"end of (make) before time 15: constraint on (r)"});
    CHECK(run(deadline, {.min_factor = 2, .max_factor = 2}) == "at 15.000, the constraint (within 15 (r)) is broken");
    const pddl::Task prompt = constrained_task(actions, "", "(always-within 4 (p) (r))", "0: (make) [10]\n9: (on-p)");
    CHECK(run(prompt) == "0.000: (make) [10.000]\n6.000: (on-p)\n");
}

TEST_CASE("a point inside an action that counts from its start happens by the clock") {
    const std::string actions = durative("load", "10", "(over start (+ start 3) (p))", "(at (+ start 2) (q))") +
                                durative("next", "1", "(at start (q))", "") +
                                durative("leave", "1", "", "(at start (not (p)))");
    CHECK(verdict(simple_task(actions, "(p)", "", "0: (load) [10]\n2.5: (leave) [1]")) ==
          "2.5: (load) needs (p) from start to (+ start 3), which is broken by start of (leave)");
    check_script(simple_task(actions, "(p)", "", "0: (load) [10]\n11: (next) [1]\n12: (leave) [1]"), R"(
0 tick
  dispatch (load) at 0.000 for 10.000
; It counts from the robot's word that it has begun.
1 started (load)
1 wake
  at 3.000
3 tick
  dispatch (next) at 3.001 for 1.000
4 tick
  dispatch (leave) at 4.001 for 1.000
)");
}

TEST_CASE("what follows a point that counts from the end waits for that end, if the plan allows") {
    const std::string actions =
        durative("load", "10", "", "(at (- end 4) (q))") + durative("next", "1", "(at start (q))", "");
    const pddl::Task task = simple_task(actions, "", "", "0: (load) [10]\n7: (next) [1]");
    CHECK(std::ranges::count(orderings(task), "(- end 4) of (load) before start of (next): causal link on (q)") == 1);
    CHECK(pddl::makespan(partialize::earliest_schedule(task, ordered_plan(task)).value()) == time_from("10"));
    CHECK(run(task, {.min_factor = 2, .max_factor = 2}) == "0.000: (load) [20.000]\n20.001: (next) [2.000]\n");
}

TEST_CASE("on random plans in the whole language, allowed schedules are valid, and runs succeed when they should") {
    const auto extra = GENERATE(Extra::nothing, Extra::constraints, Extra::flows, Extra::inner_points);
    int delay_proof = 0;
    for (std::uint32_t seed = 0; seed < 150; ++seed) {
        const RichPlan text = rich_plan(seed, extra);
        const pddl::Task task = task_from(text.domain, text.problem, text.plan);
        INFO(text.all());
        const partialize::OrderedPlan plan = ordered_plan(task);
        REQUIRE_FALSE(pddl::validate_execution(task, partialize::earliest_schedule(task, plan).value()));
        for (std::uint64_t draw = 0; draw < 3; ++draw) {
            const std::optional<pddl::Violation> violation =
                pddl::validate_execution(task, pushed_schedule(task, plan, draw));
            REQUIRE_THAT(violation ? violation->message : "happen together", has_text("happen together"));
        }
        const dispatcher::DispatchPlan compiled = compile(task, plan, Caution::delay_proof);
        REQUIRE(sim::simulate(task, compiled, {}).record.done->reason.empty());
        if (compiled.watched.empty() && compiled.deadline_count == 0 && !task.has_flows() && task.inner_spans.empty()) {
            ++delay_proof;
            REQUIRE(sim::simulate(task, compiled, {.min_factor = 0.3, .max_factor = 3, .seed = seed})
                        .record.done->reason.empty());
        }
    }
    if (extra == Extra::nothing || extra == Extra::constraints) {
        CHECK(delay_proof >= 10);
    }
}

}  // namespace leeway::test
