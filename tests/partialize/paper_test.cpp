// One test for each claim of Do and Kambhampati, "Improving the Temporal Flexibility of Position Constrained Metric
// Temporal Plans", that bears on the greedy algorithm.

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/measures.h"
#include "leeway/stn/consistency.h"

namespace leeway::test {
namespace {

using Lines = std::vector<std::string>;

model::Schedule earliest(const model::Task& task) {
    return partialize::earliest_schedule(task, ordered_plan(task)).value();
}

bool allows(const model::Task& task, const partialize::OrderedPlan& plan, const std::vector<stn::Time>& starts) {
    stn::Network network = partialize::to_network(task, plan);
    for (const model::StepId step : task.steps()) {
        network.add_exact(plan.origin, model::start_of(step), starts.at(step.index()));
    }
    return !stn::find_negative_cycle(network);
}

std::string consumer(const std::string& name, const std::string& amount) {
    return durative(name, "5", "(at start (>= (level) " + amount + "))",
                    "(at start (decrease (level) " + amount + "))");
}

std::string producer(const std::string& name, const std::string& amount) {
    return durative(name, "5", "", "(at end (increase (level) " + amount + "))");
}

}  // namespace

TEST_CASE("figure 2: four actions keep two causal links and one interference") {
    // As the text gives them: A1 needs Q and gives R, A2 needs R, A3 deletes R and gives S, and A4 needs S.
    const model::Task task = simple_task(durative("a1", "4", "(at start (q))", "(at end (r))") +
                                             durative("a2", "2", "(over all (r))", "(at end (x))") +
                                             durative("a3", "3", "", "(at start (not (r))) (at end (s))") +
                                             durative("a4", "2", "(at start (s))", "(at end (y))"),
                                         "(q)", "(x) (y)", "0: (a1) [4]\n1: (a3) [3]\n5: (a2) [2]\n8: (a4) [2]");
    CHECK(orderings_of(task) == Lines{"end of (a1) before start of (a2): causal link on (r)",
                                      "end of (a3) before start of (a4): causal link on (s)",
                                      "start of (a3) before end of (a1): threat on (r)"});
    CHECK(model::write_plan(task, earliest(task)) ==
          "0.000: (a1) [4.000]\n0.000: (a3) [3.000]\n3.001: (a4) [2.000]\n4.001: (a2) [2.000]\n");
}

TEST_CASE("section 2.1: interference orders the moments concerned, not whole actions") {
    const model::Task task =
        simple_task(durative("a", "10", "(at start (p))", "") + durative("b", "10", "", "(at start (not (p)))"), "(p)",
                    "", "0: (a) [10]\n11: (b) [10]");
    CHECK(orderings_of(task) == Lines{"start of (a) before start of (b): threat on (p)"});
    CHECK(model::makespan(earliest(task)) == time_from("10.001"));
}

TEST_CASE("section 2.2: the makespan is that of every action at its earliest time") {
    const model::Task task =
        simple_task(durative("a", "3", "", "(at end (p))") + durative("b", "7", "", "(at end (q))") +
                        durative("c", "2", "(at start (and (p) (q)))", ""),
                    "", "", "0: (a) [3]\n4: (b) [7]\n20: (c) [2]");
    CHECK(model::write_plan(task, earliest(task)) == "0.000: (a) [3.000]\n0.000: (b) [7.000]\n7.001: (c) [2.000]\n");
}

TEST_CASE("section 3, conditions 1 to 3: the same actions, executable, reach the goals") {
    const model::Task task = fleet_task();
    const model::Schedule schedule = earliest(task);
    CHECK(schedule.size() == 18);
    CHECK_FALSE(model::validate_execution(task, schedule));
}

TEST_CASE("section 3, condition 4: the input is one of the ordered plan's dispatches, among others") {
    const model::Task task = fleet_task();
    const partialize::OrderedPlan plan = ordered_plan(task);
    std::vector<stn::Time> starts;
    for (const model::PrintedStep& step : task.plan.steps) {
        starts.push_back(step.start);
    }
    CHECK(allows(task, plan, starts));
    starts.back() += time_from("100");
    CHECK(allows(task, plan, starts));
    starts.back() = stn::Time();
    CHECK_FALSE(allows(task, plan, starts));
}

TEST_CASE("section 3, condition 5: no ordering is redundant") {
    const model::Task task = simple_task(
        "(:action a :effect (p)) (:action b :precondition (p) :effect (q)) (:action c :precondition (and (p) (q)))", "",
        "", "(a) (b) (c)");
    CHECK(orderings_of(task) == Lines{"(a) before (b): causal link on (p)", "(b) before (c): causal link on (q)"});
}

TEST_CASE("section 3, constraint 2: a threat stays outside the causal link, on its own side") {
    const std::string actions =
        "(:action before :effect (not (p))) (:action give :effect (p)) (:action after :effect (not (p)))" +
        durative("use", "5", "(over all (p))", "");
    CHECK(orderings_of(simple_task(actions, "(p)", "", "0: (before)\n1: (give)\n2: (use) [5]\n9: (after)")) ==
          Lines{"(before) before (give): threat on (p)", "(give) before start of (use): causal link on (p)",
                "end of (use) before (after): threat on (p)"});
}

TEST_CASE("section 3, constraint 3: an action that could support a condition, but does not, is not ordered") {
    CHECK(orderings_of(
              simple_task("(:action give :effect (p)) (:action use :precondition (p))", "(p)", "", "(give) (use)"))
              .empty());
}

TEST_CASE("section 3, constraint 5: deadlines and release times are constraints like the others") {
    const model::Task task =
        simple_task(durative("a", "5", "(over all (p))", ""), "(at 10 (p)) (at 30 (not (p)))", "", "20: (a) [5]");
    const partialize::OrderedPlan plan = ordered_plan(task);
    CHECK_FALSE(allows(task, plan, {time_from("9")}));
    CHECK(allows(task, plan, {time_from("10.001")}));
    CHECK(allows(task, plan, {time_from("24.999")}));
    CHECK_FALSE(allows(task, plan, {time_from("26")}));
}

TEST_CASE("section 4.1: the supporter is the earliest adder") {
    CHECK(orderings_of(
              simple_task("(:action first :effect (p)) (:action second :effect (p)) (:action use :precondition (p))",
                          "", "", "(first) (second) (use)")) == Lines{"(first) before (use): causal link on (p)"});
}

TEST_CASE("section 4.1: the supporter has no deleter between it and the need") {
    const std::string actions =
        "(:action first :effect (p)) (:action undo :effect (not (p))) (:action second :effect (p)) (:action use "
        ":precondition (p))";
    CHECK(orderings_of(simple_task(actions, "", "", "(first) (undo) (second) (use)")) ==
          Lines{"(first) before (undo): threat on (p)", "(second) before (use): causal link on (p)",
                "(undo) before (second): threat on (p)"});
}

TEST_CASE("section 4.1: interfering actions keep the order of the input, whichever it is") {
    const std::string actions = "(:action add :effect (p)) (:action delete :effect (not (p)))";
    CHECK(orderings_of(simple_task(actions, "", "", "(add) (delete)")) ==
          Lines{"(add) before (delete): threat on (p)"});
    CHECK(orderings_of(simple_task(actions, "", "", "(delete) (add)")) ==
          Lines{"(delete) before (add): threat on (p)"});
}

TEST_CASE("section 4.1: the makespan is no worse than the input's, even where nothing can be gained") {
    const model::Task task =
        simple_task(durative("a", "3", "", "(at end (p))") + durative("b", "2", "(at start (p))", ""), "", "",
                    "0: (a) [3]\n3.001: (b) [2]");
    CHECK(model::makespan(earliest(task)) == time_from("5.001"));
}

TEST_CASE("section 4.1: the work is within the paper's quadratic bound, and here linear") {
    std::string plan;
    for (const char* action : {"(add)", "(delete)", "(add)"}) {
        for (int count = 0; count < 300; ++count) {
            plan += action;
        }
    }
    const model::Task task = simple_task("(:action add :effect (p)) (:action delete :effect (not (p)))", "", "", plan);
    const partialize::OrderedPlan ordered = ordered_plan(task);
    CHECK(ordered.orderings.size() == 1200);
    CHECK(model::makespan(earliest(task)) == time_from("0.002"));
}

TEST_CASE("section 5: a serial logistics plan becomes much shorter, and more flexible") {
    const model::Task task = fleet_task();
    const partialize::OrderedPlan plan = ordered_plan(task);
    CHECK(partialize::serial_makespan(task, plan) == time_from("239.017"));
    CHECK(model::makespan(earliest(task)) == time_from("70.005"));
    CHECK(partialize::measure_flexibility(task, plan).share == 108.0 / 153);
}

TEST_CASE("section 5: a parallel plan gains too") {
    const model::Task task = simple_task(
        durative("a", "2", "", "(at end (p))") + durative("b", "9", "", "") + durative("c", "5", "(at start (p))", ""),
        "", "", "0: (a) [2]\n0: (b) [9]\n9.001: (c) [5]");
    CHECK(model::makespan(earliest(task)) == time_from("9"));
}

TEST_CASE("section 6: users of a resource stay unordered while the worst-case level suffices") {
    const std::string actions = consumer("a", "4") + consumer("b", "6") + producer("fill", "3");
    CHECK(orderings_of(simple_task(actions, "(= (level) 10)", "", "0: (fill) [5]\n6: (a) [5]\n12: (b) [5]")).empty());
}

TEST_CASE(
    "section 6: unordered consumption counts against a condition, and unordered production does not count for it") {
    const std::string actions = consumer("a", "4") + consumer("b", "6") + producer("fill", "3");
    CHECK(orderings_of(simple_task(actions, "(= (level) 7)", "", "0: (a) [5]\n1: (fill) [5]\n12: (b) [5]")) ==
          Lines{"end of (fill) before start of (b): resource (level)",
                "start of (a) before start of (b): resource (level)"});
}

TEST_CASE("section 6: production that is ordered before a condition counts for it") {
    const std::string actions = producer("early", "5") +
                                durative("late", "5", "", "(at end (increase (level) 5)) (at end (p))") +
                                durative("use", "5", "(at start (and (p) (>= (level) 5)))", "");
    CHECK(orderings_of(simple_task(actions, "(= (level) 0)", "", "0: (early) [5]\n1: (late) [5]\n12: (use) [5]")) ==
          Lines{"end of (late) before start of (use): causal link on (p)"});
}

TEST_CASE("section 6: the other comparisons are alike") {
    const std::string actions =
        "(:action empty :effect (decrease (level) 5)) (:action fill :effect (increase (level) 5))"
        "(:action under :precondition (< (level) 5)) (:action exactly :precondition (= (level) 0))";
    CHECK(orderings_of(simple_task(actions, "(= (level) 5)", "", "(empty) (under) (fill)")) ==
          Lines{"(empty) before (under): resource (level)", "(under) before (fill): resource (level)"});
    CHECK(orderings_of(simple_task(actions, "(= (level) 5)", "", "(empty) (exactly) (empty)")) ==
          Lines{"(empty) before (exactly): value of (level)", "(exactly) before (empty): value of (level)"});
}

}  // namespace leeway::test
