#include "catch.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/validation.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

constexpr const char* domain = R"((define (domain depot)
  (:requirements :typing :durative-actions :fluents)
  (:types truck plane - vehicle vehicle parcel place)
  (:constants home - place)
  (:predicates (at ?x - (either vehicle parcel) ?p - place) (notFilled ?v - vehicle))
  (:functions (fuel ?v - vehicle) - number (spent))
  (:durative-action MOVE
    :parameters (?v - vehicle ?from ?to - place)
    :duration (= ?duration (/ (fuel ?v) 2))
    :condition (and (at start (at ?v ?from)) (at start (not (= ?from ?to))) (over all (NOTFILLED ?v)))
    :effect (and (at start (not (at ?v ?from))) ;))
                 (at end (at ?v ?to)) (at end (increase spent (* 2 ?duration)))))
  (:action fetch :parameters (?x - (either truck parcel)) :effect (at ?x home))))";

constexpr const char* problem = R"((define (problem one) (:domain depot)
  (:objects t - truck jet - plane box - parcel a b - place)
  (:init (at t a) (NotFilled T) (= (fuel t) 20) (= (spent) 0))
  (:goal (at t b))
  (:metric minimize (+ (total-time) (spent)))))";

constexpr const char* one_move = "0: (move t a b) [10]\n";

std::string error_of(const std::string& domain_text, const std::string& problem_text, const std::string& plan_text) {
    try {
        task_from(domain_text, problem_text, plan_text);
    } catch (const InputError& error) {
        return error.what();
    }
    return "no error";
}

std::string replaced(std::string text, const std::string& part, const std::string& by) {
    return text.replace(text.find(part), part.size(), by);
}

std::string domain_error(const std::string& part, const std::string& by) {
    return error_of(replaced(domain, part, by), problem, one_move);
}

std::string problem_error(const std::string& part, const std::string& by) {
    return error_of(domain, replaced(problem, part, by), one_move);
}

// "start (action) duration", a step a line.
std::string steps_in(const std::string& text) {
    const model::Task task = task_from(domain, problem, text);
    std::string steps;
    for (const model::StepId step : task.steps()) {
        const model::PrintedStep& printed = task.plan.steps[step];
        steps += printed.start.text(0) + " " + describe(task, step) + " " +
                 (printed.duration ? printed.duration->text(0) : "-") + "\n";
    }
    return steps;
}

// All that each planner prints for a plan that fetches the box and moves the truck. Some print a worse one first.
std::vector<std::pair<std::string, std::string>> whole_outputs() {
    return {
        {"Constructing lookup tables: [50%] [100%]\nb (2.000 | 0.000)b (1.000 | 10.000);;;; Solution Found\n"
         "; Time 0.00\n0.000: (fetch box)  [0.001]\n0.001: (move t a b)  [10.000]\n",
         "0 (fetch box) 0\n0.001 (move t a b) 10\n"},
        {"Number of literals: 4\n\x1B[01;34mNo analytic limits found\x1B[00m\n(fuel t) has a finite lower bound: "
         "[0.000,inf]\n(spent) has a finite upper bound: [-inf,9.000]\n"
         "Initial heuristic = 2.000\n(G)\n"
         "; Plan found with metric 32.000\n0.000: (fetch box)  [0.001]\n1.000: (fetch box)  [0.001]\n"
         "2.000: (move t a b)  [10.000]\n\n * All goal deadlines now no later than 11.999\n;;;; Solution Found\n"
         "; Cost: 30.000\n0.000: (fetch box)  [0.001]\n0.000: (move t a b)  [10.000]\n",
         "0 (fetch box) 0\n0 (move t a b) 10\n"},
        {"\nParsing domain file:  domain 'DEPOT' defined ... done.\n\nPlan computed:\n"
         "   Time: (ACTION) [action Duration; action Cost]\n 0.0000: (FETCH BOX) [D:0.00; C:0.10]\n"
         " 3.0000: (MOVE T A B) [D:10.00; C:0.10]\n\nSolution number: 1\nTotal time:      0.01\n\nPlan computed:\n"
         "   Time: (ACTION) [action Duration; action Cost]\n 0.0000: (MOVE T A B) [D:10.00; C:0.10]\n"
         " 0.0003: (FETCH BOX) [D:0.00; C:0.10]\n\nSolution number: 2\nActions:         2\n",
         "0 (move t a b) 10\n0.0003 (fetch box) 0\n"},
        {"Parsing...\n[0.000s CPU, 0.001s wall-clock]\n4 uncovered facts\n7\nFound new plan:\n"
         "0.00000000: (move t a b) [10.00000000]\n10.01000000: (fetch box) [0.00000000]\nRescheduled Plan:\n"
         "0.00100000: (move t a b) [10.00000000]\n0.00100000: (fetch box) [0.00000000]\nPlan length: 2 step(s).\n",
         "0.001 (fetch box) 0\n0.001 (move t a b) 10\n"},
        {"\nff: parsing domain file\n\nCueing down from goal distance:    2 into depth [1]\n"
         "                                   1            [1]\n\nff: found legal plan as follows\n\n"
         "step    0: FETCH BOX\n        1: MOVE T A B\n     \n\ntime spent:    0.00 seconds total time\n",
         "0 (fetch box) 0\n1 (move t a b) -\n"},
    };
}

}  // namespace

TEST_CASE("types, constants, either, equality and the metric are read, in any letter case") {
    const model::Task task = task_from(domain, problem, "0: (Move T A b) [10]\n11: (FETCH box)");
    const auto timeline = std::get<model::Timeline>(model::validate_strictly(task));
    CHECK(timeline.makespan == time_from("11"));
    CHECK(timeline.metric == 31);
    CHECK(task.notices.empty());
}

TEST_CASE("a domain may be untyped, have its sections in any order, and leave constants to the problem") {
    const model::Task task = task_from(
        "(define (domain d) (:action go :parameters (?x) :precondition (at ?x dock) :effect (done)) (:predicates (at "
        "?a ?b) (done)))",
        "(define (problem p) (:goal (done)) (:init (at r dock)) (:objects r dock) (:domain other))", "(go r)");
    CHECK(std::holds_alternative<model::Timeline>(model::validate_strictly(task)));
    CHECK(task.notices == std::vector<std::string>{"problem.pddl: names the domain 'other', but is read with 'd'"});
}

TEST_CASE("only the plan's own actions are ground") {
    std::string objects;
    for (int number = 0; number < 2000; ++number) {
        objects += " p" + std::to_string(number);
    }
    const model::Task task = task_from(domain, replaced(problem, "a b", "a b" + objects), one_move);
    CHECK(task.variables.size() == 5);
}

TEST_CASE("a mistake in a domain or problem is named, with file, line and column") {
    CHECK(domain_error("(at ?v ?from)", "(att ?v ?from)") ==
          "domain.pddl:10:32: unknown predicate 'att'; did you mean 'at'?\n"
          "    :condition (and (at start (att ?v ?from)) (at start (not (= ?from ?to))) (over all (NOTFILLED ?v)\n"
          "                               ^");
    CHECK_THAT(domain_error("(at ?v ?to)", "(at ?v)"), has_text("domain.pddl:12:26: 'at' takes 2 arguments, not 1"));
    CHECK_THAT(domain_error("(at ?v ?to)", "(at ?v ?too)"), has_text("unknown parameter '?too'; did you mean '?to'?"));
    CHECK_THAT(domain_error("?to - place", "?to - plaec"),
               has_text("8:43: unknown type 'plaec'; did you mean 'place'?"));
    CHECK_THAT(domain_error("?x home", "?x hom"), has_text("unknown constant 'hom'; did you mean 'home'?"));
    CHECK_THAT(domain_error("?from ?to -", "?to ?to -"), has_text("the parameter ?to is declared twice"));
    CHECK_THAT(domain_error(":condition", ":precondition"), has_text(":durative-action takes no ':precondition'"));
    CHECK_THAT(domain_error("(over all (NOTFILLED ?v))", "(notfilled ?v)"), has_text("expected (at start CONDITION)"));
    CHECK_THAT(domain_error("(:action fetch", "(:action move"), has_text("the action 'move' is defined twice"));
    CHECK_THAT(domain_error("(:constants", "(:constant"), has_text("did you mean ':constants'?"));
    CHECK_THAT(domain_error("(spent))", "(spent)"), has_text("domain.pddl:6:3: a ')' is missing"));
    CHECK_THAT(domain_error("(spent))", "(spent)))"),
               has_text("domain.pddl:7:3: this stands after the end of (define"));
    CHECK_THAT(problem_error("(at t a)", "(at t c)"), has_text("problem.pddl:3:16: unknown object 'c'"));
    CHECK_THAT(problem_error("20", "nan"), has_text("expected a finite number"));
    CHECK_THAT(problem_error("(:goal (at t b))", ""), has_text("the problem has no (:goal ...)"));
    CHECK_THAT(error_of("", problem, one_move), has_text("domain.pddl:1:1: expected (define ...)"));
    CHECK_THAT(error_of(std::string(5000, '('), problem, one_move), has_text("1:1001: nested deeper than the limit"));
}

TEST_CASE("files in the wrong order are recognised") {
    CHECK_THAT(error_of(problem, domain, one_move), has_text("this is a problem, where a domain belongs"));
    CHECK_THAT(error_of(one_move, problem, domain), has_text("the files go in the order DOMAIN PROBLEM PLAN"));
    CHECK_THAT(error_of("(define (domain other))", problem, one_move),
               has_text("the problem is for the domain 'depot', not 'other'"));
    CHECK_THAT(error_of(domain, problem, problem), has_text("this is PDDL, where a plan belongs"));
}

TEST_CASE("a construct that is not supported is refused by name, never skipped") {
    const std::string effect = "(at end (at ?v ?to))";
    CHECK_THAT(domain_error(effect, "(decrease (fuel ?v) (* #t (fuel ?v)))"),
               has_text("domain.pddl:12:18: not supported: non-linear continuous change"));
    CHECK_THAT(domain_error(effect, "(decrease (fuel ?v) (* #t #t))"),
               has_text("not supported: non-linear continuous change"));
    CHECK_THAT(domain_error(effect, "(at end (decrease (fuel ?v) #t))"),
               has_text("#t belongs only in a continuous effect"));
    CHECK_THAT(domain_error(effect, "(when (at end (notfilled ?v)) (at start (at ?v ?to)))"),
               has_text("comes before the condition of its 'when' is known"));
    CHECK_THAT(domain_error("over all", "over end start"), has_text("this stretch does not end after it begins"));
    CHECK_THAT(domain_error("(:action", "(:derived (at ?x ?p) ()) (:action"),
               has_text("'at' is derived, so nothing can set it"));
    CHECK_THAT(domain_error("(:action", "(:process"), has_text("not supported: processes and events"));
    CHECK_THAT(domain_error("- number", "- place"), has_text("not supported: object fluents"));
    CHECK_THAT(problem_error("(:metric", "(:constraints (eventually (at t b))) (:metric"),
               has_text("expected a constraint"));
    CHECK_THAT(error_of("(define (domain d) (:derived (p) (not (p))))", "(define (problem p) (:goal (p)))", ""),
               has_text("(p) depends on its own negation"));
}

TEST_CASE("a quantifier with a million bindings is refused before it is expanded") {
    CHECK_THAT(problem_error("(at t b)", "(forall (?a ?b ?c ?d ?e) (exists (?f ?g ?h) (at ?a ?f)))"),
               has_text("problem.pddl:4:35: this quantifier, with those around it, has a million bindings"));
}

TEST_CASE("a formula nested to the limit is read and judged") {
    std::string goal = "(at t b)";
    for (int level = 0; level < 498; ++level) {
        goal.insert(0, "(or (at t a) (and (notfilled t) ").append("))");
    }
    const model::Task task = task_from(domain, replaced(problem, "(at t b)", goal), one_move);
    CHECK(std::holds_alternative<model::Timeline>(model::validate_strictly(task)));
}

TEST_CASE("preferences are read, with a notice, and not enforced") {
    const model::Task task =
        task_from(replaced(domain, "(over all", "(preference calm (at end (at ?v home))) (over all"),
                  replaced(replaced(problem, "(spent)))", "(is-violated calm)))"), "(at t b)",
                           "(and (at t b) (preference (at t a)))"),
                  one_move);
    CHECK(std::isnan(std::get<model::Timeline>(model::validate_strictly(task)).metric));
    CHECK_THAT(task.notices.at(0), has_text("read 2 preferences; preferences are not enforced"));
}

TEST_CASE("files as people save them give the same task") {
    const auto saved = [](std::string text, const std::string& line_end) {
        for (std::size_t at = text.find('\n'); at != std::string::npos; at = text.find('\n', at + line_end.size())) {
            text.replace(at, 1, line_end);
        }
        return "\xEF\xBB\xBF" + text + line_end +
               ";\xC2\xA0"
               "caf\xE9 ))";
    };
    for (const std::string line_end : {"\r\n", "\r", " ; ((\n\xC2\xA0"}) {
        const model::Task task =
            task_from(saved(domain, line_end), saved(problem, line_end), saved(one_move, line_end));
        CHECK(std::get<model::Timeline>(model::validate_strictly(task)).metric == 30);
    }
}

TEST_CASE("each planner's notation for a step is read") {
    const std::string step = "0.5 (move t a b) 10\n";
    CHECK(steps_in("0.500: (move t a b)  [10.000]") == step);
    CHECK(steps_in("0.5000:   (MOVE T A B) [10.0000])") == step);
    CHECK(steps_in(" 0.5000: (MOVE T A B) [D:10.00; C:0.10]") == step);
    CHECK(steps_in("\t0.5: (MOVE T A B)[10.0] ; a remark") == step);
    CHECK(steps_in("5e-1 : ( move t a b ) [ 1e1 ]") == step);
    CHECK(steps_in("\x1B[01;34m0.5: (move t a b) [10]\x1B[00m") == step);
    CHECK(steps_in("0.5: (move t a b)") == "0.5 (move t a b) -\n");
    CHECK(steps_in("step    0: FETCH T\n        1: FETCH BOX\n        2: REACH-GOAL") ==
          "0 (fetch t) 0\n1 (fetch box) 0\n");
    CHECK(steps_in("(fetch t)\n(fetch box)\n; cost = 2 (unit cost)") == "1 (fetch t) 0\n2 (fetch box) 0\n");
    CHECK(steps_in("[t=0.1s] Solution found!\nfetch t (1)\nfetch box (1)") == "1 (fetch t) 0\n2 (fetch box) 0\n");
    CHECK(steps_in("0.000: (fetch t) [0.001]") == "0 (fetch t) 0\n");
    CHECK(steps_in("; nothing to do\n").empty());
}

TEST_CASE("the order of a plan's lines does not matter") {
    const std::string sorted = "0 (fetch box) 0\n0 (fetch t) 0\n2 (move t a b) 10\n";
    CHECK(steps_in("2: (move t a b) [10]\n0: (fetch t)\n0: (fetch box)") == sorted);
    CHECK(steps_in("0: (fetch box)\n0: (fetch t)\n2: (move t a b) [10]") == sorted);
}

TEST_CASE("of several plans the last counts, with a notice, and a comment splits none") {
    const std::string first = "0: (fetch t)\n1: (fetch box)\n";
    CHECK(steps_in(first + "Rescheduled Plan:\n0.001: (fetch box)\n") == "0.001 (fetch box) 0\n");
    CHECK(steps_in(first + ";;;; Solution Found\n0: (fetch box)\n") == "0 (fetch box) 0\n");
    CHECK(steps_in("Pruning (fetch t) - never appeared in initial RPG\n0: (fetch box)\n") == "0 (fetch box) 0\n");
    CHECK(steps_in(first + "; now the rest\n\n0.5: (fetch t)\n") ==
          "0 (fetch t) 0\n0.5 (fetch t) 0\n1 (fetch box) 0\n");
    CHECK(task_from(domain, problem, first + "b (1.0 | 2.0)\n(G)\n" + first + "2: (timed-initial-literals-2)[0.00001]")
              .notices == std::vector<std::string>{"plan.txt: skipped 2 lines of other text",
                                                   "plan.txt: holds 2 plans; taking the last, from line 5",
                                                   "plan.txt: skipped 1 step that the planner made up"});
    CHECK(task_from(domain, problem, first + "then\n2: (fetch t)").notices.front() ==
          "plan.txt:3: not a step, in the middle of the plan; skipped");
}

TEST_CASE("the whole output of POPF, OPTIC, LPG, TFD and FF gives its last plan") {
    for (const auto& [output, steps] : whole_outputs()) {
        INFO(output);
        CHECK(steps_in(output) == steps);
    }
}

TEST_CASE("a planner's output that is cut at any byte is refused, or still has all that the goal needs") {
    const std::string both_goals = replaced(problem, "(at t b)", "(and (at t b) (at box home))");
    for (const auto& [output, steps] : whole_outputs()) {
        int accepted = 0;
        for (std::size_t length = 0; length <= output.size(); ++length) {
            const std::string cut = output.substr(0, length);
            INFO(cut);
            if (const std::string error = error_of(domain, both_goals, cut); error != "no error") {
                REQUIRE(error.starts_with("plan.txt:"));
                continue;
            }
            std::vector<std::string> notices;
            if (std::holds_alternative<model::Timeline>(
                    model::validate(task_from(domain, both_goals, cut), model::default_tolerance, notices))) {
                ++accepted;
                REQUIRE_THAT(steps_in(cut), has_text("(fetch box)") && has_text("(move t a b)"));
            }
        }
        CHECK(accepted > 0);
    }
}

TEST_CASE("a line that looks like a step and cannot be read is an error") {
    const auto error = [](const std::string& line) { return error_of(domain, problem, one_move + line); };
    CHECK_THAT(error("11: (mvoe t b a) [10]"), has_text("plan.txt:2:6: unknown action 'mvoe'; did you mean 'move'?"));
    CHECK_THAT(error("11: (fetch bux)"), has_text("plan.txt:2:12: unknown object 'bux'; did you mean 'box'?"));
    CHECK_THAT(error("11: (fetch jet)"),
               has_text("'jet' has type plane, but ?x of 'fetch' takes type truck or parcel"));
    CHECK_THAT(error("11: (move t b)"), has_text("'move' takes 3 arguments, not 2"));
    CHECK_THAT(error("11: (move t b"), has_text("a ')' is missing"));
    CHECK_THAT(error("11: (move t b a) [10"), has_text("expected ']'"));
    CHECK_THAT(error("11: (move t b a) [-1]"), has_text("expected a duration from 0"));
    CHECK_THAT(error("11,5: (fetch t)"), has_text("with a point for its decimals"));
    CHECK_THAT(error("1e40: (fetch t)"), has_text("expected a start time from 0 to 1000000000000"));
    CHECK_THAT(error("l1: (fetch t)"), has_text("expected a start time"));
    CHECK_THAT(error("11: (fetch t) soon"), has_text("unexpected text after the step"));
    CHECK_THAT(error("(fetch t)"), has_text("this step has no start time"));
    CHECK_THAT(error_of(domain, problem, "Problem unsolvable"), has_text("no plan found"));
}

}  // namespace leeway::test
