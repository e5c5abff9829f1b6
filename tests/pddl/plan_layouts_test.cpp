// Plans as planners print them, and as people keep them.

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/pddl/plan_reader.h"
#include "leeway/support/errors.h"

namespace leeway::test {
namespace {

model::Task post_task(const std::string& plan) {
    return task_from("(define (domain post) (:types van place) (:predicates (at ?v - van ?p - place))" +
                         durative("drive :parameters (?v - van ?to - place)", "3", "", "(at end (at ?v ?to))") +
                         durative("close", "2", "", "") + "(:action load :parameters (?v - van)))",
                     "(define (problem round) (:objects v1 - van hub high-street 7 - place) (:goal (and)))", plan);
}

// "start (action) duration|" for each step, without the start if the plan has no times.
std::string listing_of(const model::Task& task) {
    std::string text;
    for (const model::StepId step : task.steps()) {
        const model::PrintedStep& printed = task.plan.steps[step];
        text += (task.plan.has_times ? printed.start.text(0) + " " : "") + describe(task, step) +
                (printed.duration && task.is_durative(step) ? " " + printed.duration->text(0) : "") + "|";
    }
    return text;
}

// Also checks that the lines which a trace would keep read the same.
std::string layout_read(const std::string& plan) {
    try {
        const model::Task task = post_task(plan);
        CHECK(listing_of(post_task(pddl::lines_with_steps({"plan.txt", plan}, task.plan))) == listing_of(task));
        return listing_of(task);
    } catch (const InputError& error) {
        return std::string("error: ") + error.what();
    }
}

constexpr const char* in_a_row = "(load v1)|(drive v1 high-street)|(close)|";
constexpr const char* with_times = "0 (load v1)|0.1 (drive v1 high-street) 3|4 (close) 2|";

}  // namespace

TEST_CASE("a list of steps may be numbered, bulleted or written as calls") {
    for (const char* plan : {
             "1. (LOAD V1)\n2. (DRIVE V1 HIGH-STREET)\n3. (CLOSE)",
             "1) load v1\n2) drive v1 high-street\n3) close",
             "1.load(v1)\n1.drive(v1,high-street)\n1.close()",
             "Step 1: (load v1)\nStep 2: (drive v1 high-street)\nStep 3: (close)",
             "Step 1. (load v1)\nAfter lunch\nStep 2. (drive v1, high-street)\nStep 5. (close)",
             "no\taction\n1\t(load v1)\n2\t(drive v1 high-street)\n3\t(close)",
             "2024-03-01: Monday's round\n- (load v1)\n- drive v1 high-street\n* close\n12:30:01 saved",
             "\"(load v1)\"\n\"(drive v1 high-street)\"\n\"(close)\"",
         }) {
        INFO(plan);
        CHECK(layout_read(plan) == in_a_row);
    }
    CHECK(layout_read("drive(v1, 7)\ndrive v1 7\ndrive v1 7 3") == "(drive v1 7)|(drive v1 7)|(drive v1 7) 3|");
}

TEST_CASE("a timed plan may be a table, with any usual separator") {
    for (const char* plan : {
             "0\t(load v1)\t\n0.1\t(drive v1 high-street)\t3\n4\t(close)\t2",
             "0 load v1\n0.1 drive v1 high-street 3\n4 close 2",
             "start,action,duration\n0,(load v1),\n0.1,\"(drive v1 high-street)\",3\n,,\n4,(close),2,",
             "0,load,v1\n0.1,drive,v1,high-street,3\n4,close,2",
             "Round 7;;\n0;(load v1);0\n;;\n0.1;(drive v1 high-street);3\n4;close;2;",
             ("| start | action | duration |\n|--|--|--|\n| 0 | `(load v1)` | |\n| 0.1 | (drive v1 high-street) | 3 |\n"
              "| 4 | (close) | 2 |"),
             "0:\t(load v1)\n0.1:\t(drive v1 high-street) 3 ; late\n4\t(close)\t[2]",
             "1. 0: (load v1)\n2. 0.1: (drive v1 high-street) [3]\n3. 4.: (close) [2]",
             "0: (load v1) 0.1: (drive v1 high-street) [3] 4: (close) [2]",
         }) {
        INFO(plan);
        CHECK(layout_read(plan) == with_times);
    }
}

TEST_CASE("a layout that could mean two things is named") {
    CHECK_THAT(layout_read("0,5;(close);2"), has_text("with a point for its decimals"));
    CHECK_THAT(layout_read("0\t(close)\t2,5"), has_text("with a point for its decimals"));
    CHECK_THAT(layout_read("0\t2\t(close)"), has_text("plan.txt:1:3: a second number before the action"));
    CHECK_THAT(layout_read("0\t(close)\t2\t2"), has_text("unexpected text after the step"));
    CHECK_THAT(layout_read("Start\tAction\tEnd\n0\t(close)\t2"), has_text("plan.txt:1:1: by this header the columns"));
    CHECK_THAT(layout_read("duration,action,start\n2,(close),0"), has_text("by this header the columns"));
    CHECK_THAT(layout_read("```json\n{\"steps\": [], \"orderings\": []}\n```"), has_text("must begin with '{'"));
    CHECK_THAT(layout_read("2. (close)\n1. (load v1)"), has_text("step 1 comes after step 2"));
    CHECK(layout_read("1: (close)\n2: (close)") == "1 (close)|2 (close)|");
    CHECK_THAT(post_task("1: (close)\n2: (close)").notices.at(0), has_text("taking the numbers as start times"));
    CHECK_THAT(post_task("1 (close)\n2 (close)").notices.at(0), has_text("taking the numbers as counting the steps"));
    CHECK(layout_read("1 (close)\n3 (close)") == "1 (close)|3 (close)|");
}

TEST_CASE("a misspelt step is an error in every layout, and is never skipped as other text") {
    for (const char* plan :
         {"(laod v1)\n(close)", "1. (close)\n2. (laod v1)", "1) close\n2) laod v1", "close\nlaod(v1)", "close\nlaod v1",
          "- close\n- (laod v1)", "0\t(close)\t2\n3\tlaod v1", "0;laod v1;0", "SequentialPlan:\n    close\n    laod",
          "Found Plan:\n0.0: (laod v1)", "SequentialPlan([close, laod(v1)])"}) {
        INFO(plan);
        CHECK_THAT(layout_read(plan), has_text("unknown action 'laod'; did you mean 'load'?"));
    }
    CHECK_THAT(layout_read("(close)\n(laod v1) at once"), has_text("plan.txt:2:11: unexpected text"));
    for (const char* row : {"n/a,(close),2", "about 5;(close);2", "#value!\t(close)\t2"}) {
        CHECK_THAT(layout_read(row + std::string("\n9,(close),2")), has_text("plan.txt:1:1: expected a start time"));
    }
    CHECK_THAT(layout_read("close\nload(v2)"), has_text("unknown object 'v2'"));
    CHECK_THAT(layout_read("close\nload(v1"), has_text("a ')' is missing"));
    CHECK_THAT(layout_read("SequentialPlan([close, load(v1)"), has_text("with a ']' at its end"));
    CHECK_THAT(layout_read("TimeTriggeredPlan([(Fraction(1, 0), close, None)])"), has_text("expected a time from 0"));
}

TEST_CASE("what unified-planning prints or writes is read") {
    for (const char* plan : {
             "status: SOLVED_SATISFICING\nengine: Tamer\nplan: SequentialPlan:\n    load(v1)\n"
             "    drive(v1, high-street)\n    close\n",
             "SequentialPlan([load(v1), drive(v1, high-street), close])",
             "[load(v1), drive(v1, high-street), close]",
             "PartialOrderPlan:\n  actions:\n    0) load(v1)\n    1) drive(v1, high-street)\n    2) close\n"
             "  constraints:\n    0 < 1\n",
         }) {
        INFO(plan);
        CHECK(layout_read(plan) == in_a_row);
    }
    for (const char* plan : {
             "TimeTriggeredPlan:\n    0.0: load(v1)\n    0.1: drive(v1, high-street) [3.0]\n    4.0: close [2.0]\n",
             "TimeTriggeredPlan([(Fraction(0, 1), load(v1), None), (Fraction(1, 10), drive(v1, high-street), "
             "Fraction(3, 1)), (Fraction(4, 1), close, Fraction(2, 1))])",
             "0: (load v1)\n0.1: (drive v1 high-street)[3]\n4: (close)[2]\n",
         }) {
        INFO(plan);
        CHECK(layout_read(plan) == with_times);
    }
}

TEST_CASE("the whole output of ENHSP, Aries and Fast Downward gives its plan") {
    const std::string steps = "0.0: (load v1)\n1.0: (load v1)\n\nPlan-Length:2\nMetric (Search):2.0\n";
    for (const std::string banner :
         {"Grounding..\n|F|:4\n|A|:7\nh(I):2.75\n g(n)= 1.0 h(n)=2.0\nProblem Solved\n\nFound Plan:\n",
          "(Pre Simplification) - |A|+|P|+|E|: 12\nh(n = s_0)=2.0\n", "(Grounding)\n3: 12 states\nFound Plan:\n"}) {
        INFO(banner);
        CHECK(layout_read(banner + steps) == "0 (load v1)|1 (load v1)|");
    }
    CHECK(layout_read("Serving: 127.0.0.1:54535\n# conflicts         :     1     0\n==== Worker 2\n  [0.047s] Solved\n"
                      "************* SOLUTION FOUND **************\n\n  0.0: (load v1) [0.0]\n"
                      "  0.1: (drive v1 high-street) [3.0]\n  4.0: (close) [2.0]\n") == with_times);
    CHECK(
        layout_read("24 relevant atoms\n4 of 5 variables necessary.\n[t=0.004s, 10544 KB] Solution found!\n"
                    "load v1 (1)\ndrive v1 high-street (1)\nclose  (1)\n[t=0.004s, 10544 KB] Plan length: 3 step(s).\n"
                    "Solution found.\n") == in_a_row);
}

TEST_CASE("output that announces a plan and lists no step is the empty plan") {
    for (const char* output :
         {"Initial heuristic = 0.000\n;;;; Solution Found\n; Cost: 0.000\n", "(G)\n; Plan found with metric 0.000\n",
          "Problem Solved\n\nFound Plan:\n\nPlan-Length:0\n", "Plan computed:\n No action in solution.\n",
          "[t=0.003s, 10544 KB] Plan length: 0 step(s).\nSolution found.\n", "SequentialPlan([])",
          "ff: goal can be simplified to TRUE. The empty plan solves it\n",
          "engine: aries\nplan: TimeTriggeredPlan:\n"}) {
        INFO(output);
        CHECK(layout_read(output).empty());
        CHECK(post_task(output).notices.back() == "plan.txt: announces a plan and lists no step; taking it as empty");
    }
    for (const char* output :
         {"status: UNSOLVABLE_PROVEN\nengine: aries\nplan: None\n", "No solution found - keep searching\n",
          " solution found: \n     Plan file:       plan_1.SOL\n",
          "Initial heuristic = 1.000\n;; Problem unsolvable!\n",
          "the problem has been deemed unsolvable\nThe goal fact:\n(at v1 hub)\n"}) {
        INFO(output);
        CHECK_THAT(layout_read(output), has_text("no plan found"));
    }
}

}  // namespace leeway::test
