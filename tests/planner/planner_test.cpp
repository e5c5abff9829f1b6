// The planner on small problems whose best plans are known, and what it says when it has none.

#include <fmt/core.h>

#include <set>
#include <string>

#include "catch.h"
#include "leeway/model/describe.h"
#include "planner/planning.h"

namespace leeway::test {
namespace {

using Cause = planner::Failure::Cause;

std::string domain_of(const std::string& actions) {
    return "(define (domain d) (:predicates (p) (q) (r) (s)) (:functions (level) (unset)) " + actions + ")";
}

std::string problem_of(const std::string& init, const std::string& goal, const std::string& more = "") {
    return fmt::format("(define (problem x) (:init (= (level) 0) {}) (:goal {}) {})", init, goal, more);
}

// Returns the plan's text, or the reason why there is none.
std::string answer_to(const std::string& domain, const std::string& problem) {
    const auto result = plan_for(domain, problem);
    const auto* plan = std::get_if<planner::Plan>(&result);
    return plan != nullptr ? plan->text : describe(std::get<planner::Failure>(result));
}

std::string answer(const std::string& actions, const std::string& init, const std::string& goal,
                   const std::string& more = "") {
    return answer_to(domain_of(actions), problem_of(init, goal, more));
}

const std::string roads = R"((define (domain roads) (:types van town)
  (:predicates (at ?v - van ?t - town) (seen ?t - town)) (:functions (way ?a ?b - town) (fuel ?v - van))
  (:durative-action go :parameters (?v - van ?a ?b - town) :duration (= ?duration (way ?a ?b))
    :condition (at start (and (at ?v ?a) (>= (fuel ?v) (way ?a ?b))))
    :effect (and (at start (not (at ?v ?a))) (at start (decrease (fuel ?v) (way ?a ?b)))
                 (at end (at ?v ?b)) (at end (seen ?b))))
  (:durative-action fill :parameters (?v - van) :duration (= ?duration 3) :effect (at end (assign (fuel ?v) 10)))))";

std::string roads_problem(const std::string& goal, int fuel) {
    return fmt::format(
        "(define (problem x) (:objects one two - van a b c d - town) (:init (at one a) (at two a) (= (fuel one) {0})"
        "(= (fuel two) {0}) (= (way a b) 2) (= (way b c) 2) (= (way a c) 9) (= (way b a) 2) (= (way a d) 4)"
        "(= (way d a) 4)) (:goal {1}))",
        fuel, goal);
}

}  // namespace

TEST_CASE("the plan is the shortest in time, not in steps, and shares the work") {
    const auto plan = std::get<planner::Plan>(plan_for(roads, roads_problem("(and (seen c) (seen d))", 100)));
    CHECK(plan.makespan == time_from("4.001"));
    CHECK(plan.step_count == 3);
}

TEST_CASE("a level is replenished for a condition, and for the goal") {
    CHECK(answer_to(roads, roads_problem("(at one d)", 1)) ==
          "0.000: (fill one) [3.000]\n3.001: (go one a d) [4.000]\n");
    CHECK_THAT(answer_to(roads, roads_problem("(and (at one d) (>= (fuel one) 7))", 5)),
               has_text("(go one a d)") && has_text("(fill one)"));
}

TEST_CASE("a goal that holds needs no step") {
    CHECK(answer(durative("a", "1", "", "(at end (p))"), "(p)", "(p)").empty());
}

TEST_CASE("negation, disjunction, conditional effects and derived facts are planned for") {
    CHECK(answer("(:action off :effect (not (p))) (:action a :precondition (or (not (p)) (s)) :effect (when (q) (r)))"
                 "(:action arm :effect (q))",
                 "(p)", "(r)")
              .ends_with("0.001: (a)\n"));
    const std::string network = R"((define (domain n) (:predicates (wire ?a ?b) (on ?a ?b) (source ?a) (live ?a))
      (:derived (live ?a) (or (source ?a) (exists (?b) (and (on ?b ?a) (live ?b)))))
      (:action close :parameters (?a ?b) :precondition (wire ?a ?b) :effect (on ?a ?b))
      (:action open :parameters (?a ?b) :effect (not (on ?a ?b)))))";
    CHECK(answer_to(network,
                    "(define (problem x) (:objects a b c d) (:init (source a) (wire a b) (wire b c) (on a d) (on d d))"
                    "(:goal (and (live c) (not (live d)))))") ==
          "0.000: (close a b)\n0.000: (close b c)\n0.000: (open a d)\n");
}

TEST_CASE("an undefined fluent is assigned before it is used") {
    CHECK(answer("(:action add :effect (increase (unset) 2)) (:action set :effect (assign (unset) 1))", "",
                 "(= (unset) 5)") == "0.000: (set)\n0.001: (add)\n0.001: (add)\n");
}

TEST_CASE("a step waits for a window that is long enough") {
    CHECK(answer(durative("a", "5", "(over all (p))", "(at end (q))"),
                 "(at 1 (p)) (at 4 (not (p))) (at 10 (p)) (at 20 (not (p)))", "(q)") == "10.001: (a) [5.000]\n");
}

TEST_CASE("a step waits out a timed literal that would undo it") {
    CHECK(answer(durative("a", "1", "(at start (q))", "(at start (not (q))) (at end (p))"), "(q) (at 10 (not (p)))",
                 "(p)") == "9.001: (a) [1.000]\n");
}

TEST_CASE("a deadline decides the order") {
    const auto exclusive = [](const std::string& name, const std::string& needs, const std::string& fact) {
        return durative(name, "4", "(at start (s)) " + needs,
                        "(at start (not (s))) (at end (s)) (at end " + fact + ")");
    };
    const std::string urgent_second = "0.000: (b) [4.000]\n4.001: (a) [4.000]\n";
    CHECK(answer(exclusive("a", "", "(p)") + exclusive("b", "(at end (r))", "(q)"), "(s) (r) (at 5 (not (r)))",
                 "(and (p) (q))") == urgent_second);
    CHECK(answer(exclusive("a", "", "(p)") + exclusive("b", "", "(q)"), "(s)", "(p)",
                 "(:constraints (within 5 (q)))") == urgent_second);
    CHECK(answer(exclusive("a", "", "(p)"), "(s)", "(p)", "(:constraints (within 3 (p)))") ==
          "no sequence of actions can reach (within 3 (p)) in time");
}

TEST_CASE("steps overlap to meet one deadline on all of them") {
    CHECK(answer(durative("a", "10", "", "(at end (p))") + durative("b", "10", "", "(at end (q))"), "", "(and)",
                 "(:constraints (within 15 (and (p) (q))))") == "0.000: (a) [10.000]\n0.000: (b) [10.000]\n");
}

TEST_CASE("a fleet whose batteries last for one errand each does them all, and comes home") {
    const std::string domain = R"((define (domain errands) (:types robot place) (:constants dock - place)
      (:predicates (at ?r - robot ?p - place) (done ?p - place)) (:functions (battery ?r - robot))
      (:durative-action go :parameters (?r - robot ?a ?b - place) :duration (= ?duration 5)
        :condition (at start (and (at ?r ?a) (>= (battery ?r) 5)))
        :effect (and (at start (not (at ?r ?a))) (at start (decrease (battery ?r) 5)) (at end (at ?r ?b))))
      (:durative-action work :parameters (?r - robot ?p - place) :duration (= ?duration 2)
        :condition (and (at start (>= (battery ?r) 9)) (over all (at ?r ?p)))
        :effect (and (at start (decrease (battery ?r) 9)) (at end (done ?p))))
      (:durative-action charge :parameters (?r - robot) :duration (= ?duration 3) :condition (over all (at ?r dock))
        :effect (at end (assign (battery ?r) 20)))))";
    std::string objects;
    std::string init;
    std::string goal;
    for (int number = 0; number < 16; ++number) {
        objects += fmt::format(" p{0} - place{1}", number, number < 4 ? fmt::format(" r{} - robot", number) : "");
        init += number < 4 ? fmt::format(" (at r{0} dock) (= (battery r{0}) 14)", number) : "";
        goal += fmt::format(" (done p{}){}", number, number < 4 ? fmt::format(" (at r{} dock)", number) : "");
    }
    const auto result = plan_for(
        domain, fmt::format("(define (problem x) (:objects{}) (:init{}) (:goal (and{})))", objects, init, goal));
    CHECK(std::get<planner::Plan>(result).makespan < time_from("60.1"));  // Four rounds of 15 for each robot.
}

TEST_CASE("trajectory constraints are kept") {
    const std::string actions = durative("quick", "1", "", "(at start (r)) (at end (not (r))) (at end (p))") +
                                durative("slow", "9", "", "(at end (p))") + durative("warn", "2", "", "(at end (q))");
    CHECK(answer(actions, "", "(p)", "(:constraints (always (not (r))))") == "0.000: (slow) [9.000]\n");
    CHECK_THAT(answer(actions, "", "(p)", "(:constraints (sometime-before (p) (q)))"),
               has_text("0.000: (warn)") && has_text("(quick)"));
}

TEST_CASE("a step with a choice of duration takes what the plan needs") {
    const std::string charge =
        "(:durative-action charge :duration (<= ?duration 1000) :condition (over all (<= (level) 100))"
        " :effect (increase (level) (* #t 2)))";
    CHECK(answer(charge, "", "(>= (level) 30)") == "0.000: (charge) [15.000]\n");
}

TEST_CASE("the goals that are out of reach are named, and no others") {
    const auto failure = std::get<planner::Failure>(
        plan_for(roads, roads_problem("(and (seen b) (at one c) (seen a) (> (way a b) 2))", 1)));
    CHECK(failure.cause == Cause::unreachable);
    CHECK(failure.goals == std::vector<std::string>{"(> (way a b) 2)"});
}

TEST_CASE("goals that exclude each other exhaust the search, although a level could grow for ever") {
    CHECK(answer("(:action a :precondition (s) :effect (and (not (s)) (p) (decrease (level) 1)))"
                 "(:action b :precondition (and (s) (> (level) -9)) :effect (and (not (s)) (q)))"
                 "(:action waste :effect (decrease (level) 1))",
                 "(s)", "(and (p) (q))") ==
          "the search has found no sequence of actions that reaches (p) and (q) with the rest of the goal");
}

TEST_CASE("a domain that needs overlapping actions says so, and names the flag") {
    const auto failure =
        std::get<planner::Failure>(plan_for(domain_of(durative("light", "5", "", "(at start (p)) (at end (not (p)))") +
                                                      durative("mend", "2", "(over all (p))", "(at end (q))")),
                                            problem_of("", "(q)")));
    CHECK(failure.cause == Cause::needs_overlap);
    CHECK_THAT(describe(failure), has_text("(light)") && has_text("--planner"));
    // The outer action's end needs what the inner one gives.
    CHECK_THAT(answer(durative("hold", "5", "(at end (q))", "(at start (p)) (at end (r))") +
                          durative("fix", "2", "(at start (p))", "(at end (q))"),
                      "", "(r)"),
               has_text("overlap"));
}

TEST_CASE("an endless search ends with its time, and a huge problem is refused") {
    const std::string parity = "(:action up :effect (increase (level) 2)) (:action down :effect (decrease (level) 2))";
    CHECK(std::get<planner::Failure>(plan_for(domain_of(parity), problem_of("", "(= (level) 1)"), 0.02)).cause ==
          Cause::out_of_time);
    const model::Task wide = without_plan(
        "(define (domain d) (:predicates (p ?a ?b ?c)) (:action a :parameters (?a ?b ?c) :effect (p ?a ?b ?c)))",
        "(define (problem x) (:objects a b c d e) (:init) (:goal (p a b c)))");
    CHECK(std::get<planner::Failure>(planner::find_plan(wide, {.limits = {.max_ground_steps = 124}})).cause ==
          Cause::too_large);
    CHECK(std::get<planner::Plan>(planner::find_plan(wide, {.limits = {.max_ground_steps = 125}})).step_count == 1);
}

TEST_CASE("grounding lists each reachable step once, and no other") {
    const model::Task task = without_plan(
        R"((define (domain d) (:types low - node node key) (:constants hub - node)
          (:predicates (at ?a) (edge ?a ?b) (shut ?a) (met ?a ?b))
          (:action go :parameters (?a ?b - node) :precondition (and (at ?a) (edge ?a ?b) (not (shut ?b))) :effect (at ?b))
          (:action meet :parameters (?a ?b - node) :precondition (and (at ?a) (at ?b)) :effect (met ?a ?b))
          (:action pass :parameters (?a - low ?k - key) :precondition (and (met ?a hub) (not (= ?a hub))) :effect ())))",
        R"((define (problem x) (:objects a - low b c - node k - key)
          (:init (at hub) (edge hub a) (edge a b) (shut b) (edge b c) (edge hub k)) (:goal (and))))");
    planner::Budget budget({});
    const model::Task ground = planner::ground_reachable(task, budget);
    std::multiset<std::string> steps;
    std::ranges::for_each(ground.steps().to_vector(), [&](auto step) { steps.insert(model::describe(ground, step)); });
    CHECK(steps == std::multiset<std::string>{"(go hub a)", "(meet hub hub)", "(meet hub a)", "(meet a hub)",
                                              "(meet a a)", "(pass a k)"});
}

}  // namespace leeway::test
