// Readings of levels.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {
namespace {

std::string consumer(const std::string& name, const std::string& need, const std::string& use,
                     const std::string& conditions = "", const std::string& effects = "") {
    return durative(name, "10", "(at start (>= (level) " + need + "))" + conditions,
                    "(at start (decrease (level) " + use + "))" + effects);
}

// (drive) uses 10, at its start or its end, and then (climb) needs 30.
pddl::Task battery(const std::string& when, const std::string& charge) {
    return simple_task(durative("drive", "10", "", "(at " + when + " (decrease (level) 10)) (at end (p))") +
                           consumer("climb", "30", "30", "(at start (p))"),
                       "(= (level) " + charge + ")", "", "0: (drive) [10]\n11: (climb) [10]");
}

// (charge) has the effect, and then (climb) has the need.
pddl::Task charger(const std::string& effect, const std::string& need, const std::string& level) {
    return simple_task(durative("charge", "10", "", effect + " (at end (p))") +
                           durative("climb", "10", "(at start (p)) " + need, "(at start (decrease (level) 5))"),
                       "(= (level) " + level + ")", "", "0: (charge) [10]\n11: (climb) [10]");
}

const std::vector<std::string> ways_to_charge{"(at end (increase (level) 80))", "(at start (increase (level) 80))",
                                              "(at end (increase (level) (* ?duration 8)))",
                                              "(at end (assign (level) 82))"};

// After (wait), the two consumers are free, and (fill) is on its own.
pddl::Task shared_tank(const std::string& plan) {
    return simple_task(durative("wait", "5", "", "(at end (p))") + consumer("big", "30", "30", "(at start (p))") +
                           consumer("picky", "35", "5", "(at start (p))") +
                           durative("fill", "20", "", "(at end (increase (level) 50))"),
                       "(= (level) 100)", "", "0: (wait) [5]\n6: (big) [10]\n17: (picky) [10]\n" + plan);
}

}  // namespace

TEST_CASE("a low reading names the action, its need and the shortfall, holds it, and a better one frees it") {
    check_script(battery("start", "100"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 reading (level) 12
  resource warning: (climb) needs (>= (level) 30) at its start, and will be 18 short: (level) will be 12
2 reading (level) 11
10 finished (drive)
  ack (drive)
  stuck: (climb) needs (>= (level) 30) at its start, and will be 19 short: (level) will be 11
10 status
  (climb) from 10.001 is held: (climb) needs (>= (level) 30) at its start, and will be 19 short: (level) will be 11
  ends at 20.001
30 reading (level) 80
  withdrawn: (climb) needs (>= (level) 30) at its start, and will be 19 short: (level) will be 11
  dispatch (climb) at 30.000 for 10.000
40 finished (climb)
  ack (climb)
  done success
)");
}

TEST_CASE("a battery that is reported all the way is not counted twice") {
    check_script(battery("end", "40"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
2 reading (level) 38
5 reading (level) 34.9
6 reading (level) 35.1
9 reading (level) 31
10 finished (drive)
  ack (drive)
  dispatch (climb) at 10.001 for 10.000
)");
}

TEST_CASE("what readings have not yet shown of an action's use still counts") {
    for (const char* when : {"start", "end"}) {
        check_script(battery(when, "100"), R"(
0 reading (level) 36
  resource warning: (climb) needs (>= (level) 30) at its start, and will be 4 short: (level) will be 26
0 tick
  dispatch (drive) at 0.000 for 10.000
1 reading (level) 35
5 reading (level) 33
10 finished (drive)
  ack (drive)
  stuck: (climb) needs (>= (level) 30) at its start, and will be 4 short: (level) will be 26
)");
    }
}

TEST_CASE("a reading far from the model leaves of an end effect the share of the time that is left") {
    check_script(battery("end", "100"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
5 reading (level) 34
  resource warning: (climb) needs (>= (level) 30) at its start, and will be 1 short: (level) will be 29
)");
}

TEST_CASE("a change that a reading just before the end has not shown is not relied on, until a new reading") {
    check_script(charger(ways_to_charge.front(), "(at start (>= (level) 30))", "2"), R"(
0 tick
  dispatch (charge) at 0.000 for 10.000
6 reading (level) 3
6 finished (charge)
  ack (charge)
  resource warning: (climb) needs (>= (level) 30) at its start, which does not hold: (level) is 3; (charge) should have changed that, but (level) was read as 3 shortly before its end. A new reading settles it
  stuck: (climb) needs (>= (level) 30) at its start, which does not hold: (level) is 3; (charge) should have changed that, but (level) was read as 3 shortly before its end. A new reading settles it
7 reading (level) 82
  withdrawn: (climb) needs (>= (level) 30) at its start, which does not hold: (level) is 3; (charge) should have changed that, but (level) was read as 3 shortly before its end. A new reading settles it
  dispatch (climb) at 7.000 for 10.000
)");
    const auto releases_climb = [](const pddl::Task& task, const std::string& news) {
        return play(task, "0 tick\n" + news + "10 finished (charge)\n").find("dispatch (climb)") != std::string::npos;
    };
    for (const std::string& effect : ways_to_charge) {
        for (const char* need : {"(at start (>= (level) 30))", "(over all (>= (level) 30))"}) {
            CAPTURE(effect, need);
            const pddl::Task task = charger(effect, need, "2");
            CHECK_FALSE(releases_climb(task, "9.9 reading (level) 3\n"));
            CHECK_FALSE(releases_climb(task, "9 reading (level) 2\n"));
            CHECK(releases_climb(task, "5 reading (level) 2\n"));
            CHECK(releases_climb(task, "2 reading (level) 18\n9.9 reading (level) 40\n"));
        }
    }
    const pddl::Task cooling = charger("(at end (decrease (level) 80))", "(at start (<= (level) 30))", "90");
    CHECK_FALSE(releases_climb(cooling, "9.9 reading (level) 89\n"));
    CHECK(releases_climb(cooling, "9.9 reading (level) 12\n"));
    CHECK(releases_climb(charger(ways_to_charge.front(), "(at start (>= (level) 1))", "2"), "9.9 reading (level) 3\n"));
}

TEST_CASE("a charge that is read all the way up raises no alarm, and one that was not seen does not meet the goal") {
    for (const std::string& effect : ways_to_charge) {
        const std::string script = play(charger(effect, "(at start (>= (level) 82))", "2"),
                                        "0 tick\n3 reading (level) 26\n6 reading (level) 49\n9 reading (level) 72\n"
                                        "10 finished (charge)\n");
        CHECK_THAT(script, has_text("dispatch (climb)") && !has_text("warning"));
    }
    const pddl::Task task = simple_task(durative("charge", "10", "", ways_to_charge.front()), "(= (level) 2)",
                                        "(>= (level) 30)", "0: (charge) [10]");
    const std::string unseen = "0 tick\n10 reading (level) 3\n10 finished (charge)\n";
    CHECK_THAT(play(task, unseen), has_text("A new reading settles it") && !has_text("success"));
    CHECK_THAT(play(task, unseen + "11 reading (level) 80\n"), has_text("done success"));
}

TEST_CASE("if only some orders are safe, the ordering that makes it so is added, and dropped when it is not needed") {
    check_script(shared_tank(""), R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
1 reading (level) 40
5 uncover (picky)
5 finished (wait)
  ack (wait)
5 status
  (picky) from 5.001 waits for its controller to connect
  (big) from 5.002 waits for start of (picky) (resource (level))
  ends at 15.002
6 reading (level) 70
  dispatch (big) at 6.000 for 10.000
)");
}

TEST_CASE("the order is changed if the plan's own no longer works") {
    check_script(shared_tank(""), R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
1 reading (level) 40
5 finished (wait)
  ack (wait)
  dispatch (picky) at 5.001 for 10.000
  dispatch (big) at 5.002 for 10.000
)");
}

TEST_CASE("a consumer waits for a producer that it did not need before") {
    check_script(shared_tank("28: (fill) [20]"), R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
  dispatch (fill) at 0.000 for 20.000
1 reading (level) 32
5 finished (wait)
  ack (wait)
  dispatch (big) at 5.001 for 10.000
6 status
  (big) runs until 15.001
  (fill) runs until 20.000
  (picky) from 20.001 waits for end of (fill) (resource (level))
  ends at 30.001
20 finished (fill)
  ack (fill)
  overrun warning: (big) has taken more than 11.000 (planned: 10.000)
  dispatch (picky) at 20.001 for 10.000
)");
}

TEST_CASE("if no order serves all, those that can be served go on") {
    check_script(shared_tank(""), R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
1 reading (level) 32
  resource warning: (picky) needs (>= (level) 35) at its start, and will be 3 short: (level) will be 32
5 finished (wait)
  ack (wait)
  dispatch (big) at 5.001 for 10.000
15 finished (big)
  ack (big)
  stuck: (picky) needs (>= (level) 35) at its start, and will be 33 short: (level) will be 2
)");
}

TEST_CASE("a condition at an action's end is protected before the action is released") {
    const std::string actions = durative("wait", "5", "", "(at end (p))") +
                                durative("lift", "10", "(at start (p)) (at end (>= (level) 30))", "") +
                                consumer("use", "0", "20", "(at start (p))");
    const pddl::Task task =
        simple_task(actions, "(= (level) 100)", "", "0: (wait) [5]\n6: (lift) [10]\n17: (use) [10]");
    check_script(task, R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
1 reading (level) 40
5 finished (wait)
  ack (wait)
  dispatch (lift) at 5.001 for 10.000
15 finished (lift)
  ack (lift)
  dispatch (use) at 15.001 for 10.000
)");
    check_script(task, R"(
0 tick
  dispatch (wait) at 0.000 for 5.000
1 reading (level) 25
  resource warning: (lift) needs (>= (level) 30) at its end, and will be 5 short: (level) will be 25
5 finished (wait)
  ack (wait)
  dispatch (use) at 5.001 for 10.000
)");
}

TEST_CASE("a duration that is computed from the fluent moves the windows") {
    const std::string actions =
        durative("drive", "10", "", "(at end (p))") +
        durative("refuel", "(- 20 (level))", "(at start (p)) (over all (q))", "(at end (assign (level) 20))");
    check_script(simple_task(actions, "(q) (= (level) 15) (at 25 (not (q)))", "", "0: (drive) [10]\n11: (refuel) [5]"),
                 R"(
0 tick
  dispatch (drive) at 0.000 for 10.000, to end by 19.999
1 reading (level) 2
  deadline warning: end of (refuel) is due by 25.000, before (at 25 (not (q))), but cannot come before 28.001: (refuel) will now take 18, not 5, and end of (drive) is expected at 10.000
1 status
  (drive) runs until 10.000
  (refuel) from 10.001 to 7.000 waits for end of (drive) (causal link on (p))
  ends at 28.001
2 reading (level) 8
  withdrawn: end of (refuel) is due by 25.000, before (at 25 (not (q))), but cannot come before 28.001: (refuel) will now take 18, not 5, and end of (drive) is expected at 10.000
10 finished (drive)
  ack (drive)
  dispatch (refuel) at 10.001 for 12.000, to end by 25.000
)");
}

TEST_CASE("a reading that leaves a later action no duration is announced at once, and only once") {
    const std::string actions = durative("drive", "10", "", "(at end (p))") +
                                durative("refuel", "(- 20 (level))", "(at start (p))", "(at end (assign (level) 20))");
    check_script(simple_task(actions, "(= (level) 15)", "", "0: (drive) [10]\n11: (refuel) [5]"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 reading (level) 30
  resource warning: the duration of (refuel) will come out negative, undefined or too large
10 finished (drive)
  ack (drive)
  stuck: the duration of (refuel) comes out negative, undefined or too large: (level) is 30
12 reading (level) 18
  withdrawn: the duration of (refuel) will come out negative, undefined or too large
  dispatch (refuel) at 12.000 for 2.000
)");
}

TEST_CASE("an action that waits for what a running one has yet to supply is freed by that one's end") {
    const std::string actions = durative("supply", "30", "", "(at start (increase (level) 50))") +
                                durative("wait", "10", "", "(at end (p))") +
                                consumer("climb", "30", "30", "(at start (p))");
    CHECK_THAT(play(simple_task(actions, "(= (level) 0)", "", "0: (supply) [30]\n0: (wait) [10]\n11: (climb) [10]"),
                    "0 tick\n0 started (supply)\n1 reading (level) 0\n10 finished (wait)\n30 finished (supply)\n"),
               has_text("dispatch (climb) at 30.000"));
}

TEST_CASE("a retry that uses what a later action needs is announced as it is released") {
    const std::string script = play(battery("start", "45"), "0 tick\n9 reading (level) 35\n9 failed (drive)\n",
                                    {.configuration = R"({"actions": {"drive": {"retries": 1}}})"});
    CHECK_THAT(script, has_text("(climb) needs (>= (level) 30) at its start, and will be 5 short"));
}

TEST_CASE("a value that the plan never changes can be read too") {
    const std::string actions =
        durative("a", "10", "", "(at end (p))") +
        durative("b", "(other)", "(at start (p)) (at start (>= (level) (other)))", "(at end (decrease (level) 1))");
    check_script(simple_task(actions, "(= (level) 8) (= (other) 5)", "", "0: (a) [10]\n11: (b) [5]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
1 reading (other) 9
  resource warning: (b) needs (>= (level) (other)) at its start, and will be 1 short: (level) will be 8, (other) will be 9
2 reading (other) 7
  withdrawn: (b) needs (>= (level) (other)) at its start, and will be 1 short: (level) will be 8, (other) will be 9
10 finished (a)
  ack (a)
  dispatch (b) at 10.001 for 7.000
)");
}

TEST_CASE("a delay that will drain a level is announced with the estimate") {
    const std::string actions = durative("drive", "10", "", "(at end (decrease (level) ?duration)) (at end (p))") +
                                consumer("climb", "30", "30", "(at start (p))");
    check_script(simple_task(actions, "(= (level) 45)", "", "0: (drive) [10]\n11: (climb) [10]"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 progress (drive) 19
  resource warning: (climb) needs (>= (level) 30) at its start, and will be 5 short: (level) will be 25
14 finished (drive)
  ack (drive)
  withdrawn: (climb) needs (>= (level) 30) at its start, and will be 5 short: (level) will be 25
  dispatch (climb) at 14.001 for 10.000
)");
}

TEST_CASE(
    "a level that is going to run out under continuous change is announced, and its action cancelled when it does") {
    check_script(simple_task(durative("fly", "20", "(over all (>= (level) 0))", "(decrease (level) (* #t 2))"),
                             "(= (level) 50)", "", "0: (fly) [20]"),
                 R"(
0 tick
  dispatch (fly) at 0.000 for 20.000
5 reading (level) 39
6 reading (level) 10
  resource warning: (fly) needs (>= (level) 0) throughout, and will be 18 short: (level) will be -18
6 wake
  at 11.000101
11.000101 tick
  resource warning: (fly) needs (>= (level) 0) throughout, which does not hold: (level) is -0.000101
  cancel (fly): a condition of its own is broken
12 cancelled (fly)
  ack (fly)
  stuck: at 11.000051, (fly) needs (>= (level) 0) throughout, which does not hold: (level) is -0.000101
)");
}

TEST_CASE("a value that is no finite number changes nothing") {
    check_script(battery("start", "100"), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 reading (level) nan
  error: the value of (level) must be a finite number
1 reading (level) -inf
  error: the value of (level) must be a finite number
10 finished (drive)
  ack (drive)
  dispatch (climb) at 10.001 for 10.000
)");
}

}  // namespace leeway::test
