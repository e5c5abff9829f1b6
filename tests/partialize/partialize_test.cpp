#include "catch.h"
#include "kit/tasks.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/measures.h"
#include "leeway/support/json_document.h"

namespace leeway::test {
namespace {

using Lines = std::vector<std::string>;

std::string earliest_plan(const model::Task& task, stn::Time epsilon = partialize::default_epsilon) {
    return model::write_plan(task, partialize::earliest_schedule(task, ordered_plan(task, epsilon)).value());
}

std::string repeated(const std::string& text, int count) {
    std::string all;
    for (; count > 0; --count) {
        all += text;
    }
    return all;
}

std::string envelope(const std::string& inner_time) {
    return durative("light", "4", "", "(at start (p)) (at end (not (p)))") +
           durative("mend", "4", "(" + inner_time + " (p))", "");
}

}  // namespace

TEST_CASE("a cost that every action raises orders nothing") {
    CHECK(orderings_of(
              simple_task("(:action a :effect (increase (cost) 1))", "(= (cost) 0)", "(<= (cost) 3)", "(a) (a) (a)"))
              .empty());
}

TEST_CASE("assignments, and reads that feed a duration or an effect, keep their place") {
    const std::string actions =
        "(:action use :effect (decrease (level) 1)) (:action reset :effect (assign (level) 9))"
        "(:action note :effect (increase (cost) (level)))" +
        durative("wait", "(level)", "", "");
    const std::string init = "(= (level) 5) (= (cost) 0)";
    CHECK(orderings_of(simple_task(actions, init, "", "(use) (reset) (note)")) ==
          Lines{"(reset) before (note): value of (level)", "(use) before (reset): value of (level)"});
    CHECK(orderings_of(simple_task(actions, init, "", "0: (use)\n1: (wait) [4]\n2: (use)")) ==
          Lines{"(use) before start of (wait): value of (level)", "start of (wait) before (use): value of (level)"});
}

TEST_CASE("a consumer is held back before a producer is waited for") {
    const std::string actions =
        "(:action make :effect (increase (level) 5)) (:action look :precondition (>= (level) 5))"
        "(:action use :effect (decrease (level) 5))";
    CHECK(orderings_of(simple_task(actions, "(= (level) 5)", "", "(make) (look) (use)")) ==
          Lines{"(look) before (use): resource (level)"});
}

TEST_CASE("a condition on several fluents shares one margin among them") {
    const std::string actions =
        "(:action look :precondition (>= (+ (level) (* 2 (other))) 10))"
        "(:action a :effect (decrease (level) 4)) (:action b :effect (decrease (other) 2))";
    CHECK(orderings_of(simple_task(actions, "(= (level) 8) (= (other) 5)", "", "(look) (a) (b)")).empty());
    CHECK(orderings_of(simple_task(actions, "(= (level) 7) (= (other) 5)", "", "(look) (a) (b)")) ==
          Lines{"(look) before (b): resource (other)"});
}

TEST_CASE("a numeric invariant that is refilled meanwhile orders only the refill and the use") {
    const std::string actions = durative("hold", "9", "(over all (>= (level) 1))", "") +
                                "(:action make :effect (increase (level) 5)) (:action use :effect (decrease (level) 5))"
                                "(:action reset :effect (assign (level) 6))";
    CHECK(orderings_of(simple_task(actions, "(= (level) 1)", "", "0: (hold) [9]\n1: (make)\n2: (use)")) ==
          Lines{"(make) before (use): resource (level)"});
    CHECK(orderings_of(simple_task(actions, "(= (level) 1)", "", "0: (hold) [9]\n1: (reset)\n2: (use)")) ==
          Lines{"(reset) before (use): value of (level)", "(use) before end of (hold): value of (level)",
                "start of (hold) before (reset): value of (level)"});
}

TEST_CASE("staggered users of a capacity only wait for room") {
    const auto job = [](const std::string& name) {
        return durative(name, "4", "(over all (<= (level) 2))",
                        "(at start (increase (level) 1)) (at end (decrease (level) 1))");
    };
    const model::Task task =
        simple_task(job("a") + job("b") + job("c"), "(= (level) 0)", "", "0: (a) [4]\n3: (b) [4]\n6: (c) [4]");
    CHECK(orderings_of(task) == Lines{"end of (a) before start of (c): resource (level)"});
}

TEST_CASE("a tight resource with many users takes a linear number of orderings") {
    const std::string actions =
        "(:action make :effect (increase (level) 1)) (:action use :precondition (>= (level) 1) :effect (decrease "
        "(level) 1))";
    const model::Task task =
        simple_task(actions, "(= (level) 0)", "", repeated("(make)", 1000) + repeated("(use)", 1000));
    const partialize::OrderedPlan plan = ordered_plan(task);
    CHECK(plan.orderings.size() < 5 * task.step_count());
    CHECK_FALSE(model::validate_execution(task, partialize::earliest_schedule(task, plan).value()));
}

TEST_CASE("an action that deletes a fact and adds it again takes it as a lock") {
    CHECK(orderings_of(simple_task("(:action send :precondition (p) :effect (and (not (p)) (p)))", "(p)", "",
                                   "(send) (send)")) == Lines{"(send) before (send): causal link on (p)"});
}

TEST_CASE("unordered events that may not coincide are kept apart in the schedule") {
    const model::Task task =
        simple_task("(:action give :effect (p)) (:action use :precondition (p))", "(p)", "", "(use) (give) (use)");
    CHECK(orderings_of(task).empty());
    CHECK(earliest_plan(task) == "0.000: (use)\n0.000: (use)\n0.001: (give)\n");
}

TEST_CASE("dependent events are epsilon apart, however the input spaced them") {
    const std::string actions = durative("a", "1", "", "(at end (p))") + durative("b", "1", "(at start (p))", "");
    for (const std::string start : {"1.01", "1.001", "1.0001", "1"}) {
        const model::Task task = simple_task(actions, "", "", "0: (a) [1]\n" + start + ": (b) [1]");
        CHECK(earliest_plan(task) == "0.000: (a) [1.000]\n1.001: (b) [1.000]\n");
        CHECK(earliest_plan(task, time_from("0.5")) == "0.000: (a) [1.000]\n1.500: (b) [1.000]\n");
    }
}

TEST_CASE("over all orderings touch where the plan needs it, and only there") {
    const model::Task task =
        simple_task(envelope("over all") + "(:action a :effect (q))" + durative("b", "1", "(over all (q))", ""), "", "",
                    "1: (light) [4]\n1: (mend) [4]\n2: (a)\n2: (b) [1]");
    CHECK(earliest_plan(task) == "0.000: (light) [4.000]\n0.000: (mend) [4.000]\n0.000: (a)\n0.001: (b) [1.000]\n");
}

TEST_CASE("gaps shrink to fit a tight window") {
    const std::string actions =
        durative("a", "1", "", "(at end (p))") + durative("b", "1", "(at start (p)) (over all (q))", "");
    CHECK(earliest_plan(simple_task(actions, "(q) (at 2.0003 (not (q)))", "", "0: (a) [1]\n1.0003: (b) [1]")) ==
          "0.000: (a) [1.000]\n1.0002: (b) [1.000]\n");
}

TEST_CASE("a plan that fits only with its rounded durations keeps them") {
    const std::string action = durative("a", "(/ 1 3)", "(over all (p))", "");
    CHECK(earliest_plan(simple_task(action, "(p) (at 0.333 (not (p)))", "", "0: (a) [0.333]")) ==
          "0.000: (a) [0.333]\n");
}

TEST_CASE("events that work in some order, but leave no room between them, make a plan invalid") {
    const model::Task task = simple_task(envelope("at start (p)) (at end"), "", "", "1: (light) [4]\n1: (mend) [4]");
    CHECK_THROWS_WITH(ordered_plan(task),
                      has_text("cannot be kept apart") && has_text("end of (mend) before end of (light)"));
}

TEST_CASE("flexibility from a sample is marked so, and near the exact share") {
    const model::Task task =
        simple_task("(:action locked :precondition (p) :effect (and (not (p)) (p))) (:action free)", "(p)", "",
                    repeated("(locked) (free)", 1000));
    const partialize::OrderedPlan plan = ordered_plan(task);
    const partialize::Flexibility exact = partialize::measure_flexibility(task, plan);
    const partialize::Flexibility sampled = partialize::measure_flexibility(task, plan, 100);
    CHECK(exact.share == (2000.0 * 1999 - 1000.0 * 999) / (2000.0 * 1999));
    CHECK_FALSE(exact.is_estimate);
    CHECK(sampled.is_estimate);
    CHECK(std::abs(sampled.share - exact.share) < 0.03);
}

TEST_CASE("the ordered plan is written as JSON and for Graphviz, with reasons, and odd names stay text") {
    const model::Task task = simple_task(
        durative("a\"\\", "1", "", "(at end (p))") + durative("b", "2", "(at start (p)) (over all (q))", ""),
        "(q) (at 9 (not (q)))", "", "0: (a\"\\) [1]\n2: (b) [2]");
    const partialize::OrderedPlan plan = ordered_plan(task);
    const model::Schedule earliest = partialize::earliest_schedule(task, plan).value();
    const SourceText json("plan.json", partialize::write_json(task, plan, earliest));
    CHECK(json.text() == R"json({"format": "leeway-ordered-plan", "version": 1, "domain": "d", "separation": 0.001,
 "steps": [
  {"id": 1, "action": "a\"\\", "args": [], "duration": 1, "earliest_start": 0},
  {"id": 2, "action": "b", "args": [], "duration": 2, "earliest_start": 1.001}
 ],
 "timed_literals": [
  {"id": 1, "time": 9, "fact": "(q)", "value": false}
 ],
 "orderings": [
  {"before": {"end": 1}, "after": {"start": 2}, "gap": 0.001, "reason": "causal_link", "on": "(p)"},
  {"before": {"end": 2}, "after": {"timed": 1}, "gap": 0.001, "reason": "threat", "on": "(q)"}
 ]}
)json");
    CHECK(JsonDocument(json).find("/steps/0/action")->as_string() == "a\"\\");
    const std::string dot = partialize::write_dot(task, plan, earliest);
    CHECK_THAT(dot, has_text(R"dot(step1 [label="(a\"\\)\n0.000 to 1.000"];)dot"));
    CHECK_THAT(dot, has_text(R"dot(step1 -> step2 [label="causal link on (p)", style=solid];)dot"));
}

}  // namespace leeway::test
