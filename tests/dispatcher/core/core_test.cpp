#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {

using dispatcher::Caution;
using dispatcher::Pacing;

TEST_CASE("early and late ends move what depends on them, and nothing else") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
4 finished (a)
  ack (a)
  dispatch (b) at 4.001 for 5.000
9 finished (b)
  ack (b)
; The planned end of (c) passes, and releases nothing.
20 tick
  overrun warning: (c) has taken more than 11.000 (planned: 10.000)
20 wake
  never
20 status
  (c) runs until 20.000
  (d) from 20.001 waits for end of (c) (causal link on (q))
  ends at 25.001
30 finished (c)
  ack (c)
  dispatch (d) at 30.001 for 5.000
35 finished (d)
  ack (d)
  done success
)");
}

TEST_CASE("in simulated time a release waits for its stamp") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
4 finished (a)
  ack (a)
4 wake
  at 4.001
4.001 tick
  dispatch (b) at 4.001 for 5.000
)",
                 {Caution::delay_proof, Pacing::exact});
}

TEST_CASE("a failure holds its dependants, and the others work on") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
3 failed (a) flat tyre
  ack (a)
  controller warning: (a) failed: flat tyre
10 finished (c)
  ack (c)
  dispatch (d) at 10.001 for 5.000
11 status
  (d) runs until 15.001
  (b) from 11.001 waits for end of (a) (causal link on (p)), which went wrong
  cannot succeed
15 finished (d)
  ack (d)
  stuck: at 3.000, (a) failed: flat tyre
)");
}

TEST_CASE("repeated reports are harmless, and reports that make no sense change nothing") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
1 finished #3
  error: no action was dispatched with id 3
1 started #-1
  error: no action was dispatched with id -1
1 progress (a) -5
  error: the remaining time cannot be negative
2 finished (a)
  ack (a)
  dispatch (b) at 2.001 for 5.000
3 finished (a)
  ack (a)
3 started (a)
3 failed (a)
  error: action 1 is already recorded as finished, and stays so
  ack (a)
4 interrupt
  done cancelled: at 4.000, interrupted
5 interrupt
5 finished (c)
  error: the run is over; the end of action 2 is not recorded
)");
}

TEST_CASE("the effects of an action whose reports all come twice apply once") {
    const std::string action = durative("a", "5", "", "(at start (decrease (level) 2)) (at end (increase (cost) 3))");
    check_script(simple_task(action + durative("b", "9", "", ""), "(= (level) 9) (= (cost) 0)",
                             "(= (level) 7) (= (cost) 3)", "0: (a) [5]\n0: (b) [9]"),
                 R"(
0 tick
  dispatch (a) at 0.000 for 5.000
  dispatch (b) at 0.000 for 9.000
2 started (a)
2 started (a)
7 finished (a)
  ack (a)
7 finished (a)
  ack (a)
9 finished (b)
  ack (b)
  done success
)");
}

TEST_CASE("a step without a controller is held until it has one") {
    check_script(two_chains(), R"(
0 uncover (c)
  dispatch (a) at 0.000 for 10.000
1 finished (a)
  ack (a)
  dispatch (b) at 1.001 for 5.000
2 finished (b)
  ack (b)
3 status
  (c) from 3.000 waits for its controller to connect
  (d) from 13.001 waits for end of (c) (causal link on (q))
  ends at 18.001
7 cover (c)
  dispatch (c) at 7.000 for 10.000
99 stop
  done failed: at 99.000, nobody answers
)");
}

TEST_CASE("what follows a start waits for the robot's word that it has begun") {
    check_script(
        simple_task(durative("visit", "5", "(at start (p))", "") + durative("leave", "5", "", "(at start (not (p)))"),
                    "(p)", "", "0: (visit) [5]\n1: (leave) [5]"),
        R"(
0 tick
  dispatch (visit) at 0.000 for 5.000
1 tick
2 started (visit)
  dispatch (leave) at 2.000 for 5.000
)");
}

TEST_CASE("a move waits for a late visit that needs the car to stay") {
    check_script(
        simple_task(durative("visit", "5", "(over all (p))", "") + durative("move", "5", "", "(at start (not (p)))"),
                    "(p)", "", "5.001: (move) [5]\n0: (visit) [5]"),
        R"(
0 tick
  dispatch (visit) at 0.000 for 5.000
0 started (visit)
8 tick
  overrun warning: (visit) has taken more than 5.500 (planned: 5.000)
9 finished (visit)
  ack (visit)
  dispatch (move) at 9.001 for 5.000
)");
}

TEST_CASE("an instantaneous action takes real time, and keeps its place until it reports") {
    check_script(simple_task("(:action look :precondition (p)) (:action undo :effect (and (not (p)) (q)))" +
                                 durative("zero", "0", "(at start (q))", ""),
                             "(p)", "", "0: (look)\n1: (undo)\n2: (zero) [0]"),
                 R"(
0 tick
  dispatch (look) at 0.000 for 0.000
1 started (look)
3 finished (look)
  ack (look)
  dispatch (undo) at 3.001 for 0.000
3 finished (undo)
  ack (undo)
  dispatch (zero) at 3.002 for 0.000
4 finished (zero)
  ack (zero)
  done success
)");
}

TEST_CASE("events that may not coincide are stamped apart, ordered or not") {
    const pddl::Task task =
        simple_task(durative("a", "5", "", "(at end (p))") + durative("b", "3", "", "(at end (q))") +
                        durative("c", "1", "(at start (and (p) (q)))", ""),
                    "(p)", "", "0: (a) [5]\n0: (b) [3]\n4: (c) [1]");
    check_script(task, R"(
0 tick
  dispatch (a) at 0.000 for 5.000
  dispatch (b) at 0.000 for 3.000
; (c) would read (p) just when (a) is expected to write it. (a) then ends on top of (c) after all.
4.999 finished (b)
  ack (b)
  dispatch (c) at 5.001 for 1.000
5.001 finished (a)
  ack (a)
5.001 status
  (c) runs until 6.001
  ends at 6.001
6 finished (c)
  ack (c)
  done success
)");
}

TEST_CASE("a window's opening is waited for, and its closing is sent along as the latest end") {
    check_script(
        simple_task(durative("a", "10", "(over all (p))", ""), "(at 20 (p)) (at 50 (not (p)))", "", "30: (a) [10]"), R"(
0 tick
0 status
  (a) from 20.001 to 40.000 waits for (at 20 (p)) (causal link on (p))
  ends at 30.001
0 wake
  at 20.000
20 tick
  dispatch (a) at 20.001 for 10.000, to end by 50.000
; A dispatch that was lost may be sent again only while it still fits.
39 repeat (a)
  yes
41 repeat (a)
  no
50 finished (a)
  ack (a)
  done success
)");
}

TEST_CASE("an action that could no longer end inside its window is not released") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
45 finished (approach)
  ack (approach)
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), but cannot come before 55.001: end of (approach) came at 45.000
  stuck: at 45.001, (pass) needs (q) throughout, which holds only until 50.000; started now, it would end at 55.001
)");
}

TEST_CASE("a deadline that passes during a silent overrun dooms the run") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
50 tick
  overrun warning: (approach) has taken more than 11.000 (planned: 10.000)
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), and can no longer make that: (approach) has not ended
60 finished (approach)
  ack (approach)
  stuck: at 50.000, (pass) needs (q) throughout, which holds only until 50.000
)");
}

TEST_CASE("an action that misses its window takes the next one") {
    check_script(gate("(at 50 (not (q))) (at 70 (q))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
45 finished (approach)
  ack (approach)
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), but cannot come before 55.001: end of (approach) came at 45.000
50 tick
70 tick
  dispatch (pass) at 70.000 for 10.000
80 finished (pass)
  ack (pass)
  done success
)");
}

TEST_CASE("an action that overruns its window fails the run") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
10 finished (approach)
  ack (approach)
  dispatch (pass) at 10.001 for 10.000, to end by 50.000
51 finished (pass)
  ack (pass)
  condition warning: (pass) needs (q) throughout, which is broken by (at 50 (not (q)))
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), but (pass) has failed
  stuck: at 50.000, (pass) needs (q) throughout, which is broken by (at 50 (not (q)))
)");
}

TEST_CASE("by default, an action whose end would break another's invariant starts after it") {
    check_script(overlap(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
0 started (a)
25 finished (a)
  ack (a)
  dispatch (b) at 25.001 for 8.000
)");
}

TEST_CASE("trusting durations, it starts so as to end just after, and follows the estimates") {
    check_script(overlap(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
0 wake
  at 2.001
1 progress (a) 14
1 status
  (a) runs until 15.000
  (b) from 7.001 waits for its window to open at 7.001
  ends at 15.001
; No stale bound delays it when (a) is early after all.
3 finished (a)
  ack (a)
  dispatch (b) at 3.000 for 8.000
)",
                 {Caution::trust_durations});
}

TEST_CASE("a watched ordering that breaks a condition fails the run") {
    check_script(overlap(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
2.001 tick
  dispatch (b) at 2.001 for 8.000
5 finished (b)
  ack (b)
5.000001 tick
  condition warning: (a) needs (p) throughout, which is broken by end of (b)
  cancel (a): a condition of its own is broken
10 finished (a)
  ack (a)
  stuck: at 5.000, (a) needs (p) throughout, which is broken by end of (b)
)",
                 {Caution::trust_durations});
}

TEST_CASE("a watched ordering is also broken by an action that is late") {
    CHECK_THAT(
        play(overlap(), "0 tick\n2.001 tick\n10.001 finished (b)\n10.5 finished (a)\n", {Caution::trust_durations}),
        has_text("condition warning: (a) needs (p) throughout, which is broken by end of (b)") &&
            !has_text("done success"));
}

TEST_CASE("a watched ordering that breaks no condition fails nothing, and frees nothing early") {
    const std::string actions = durative("a", "10", "", "(at end (p))") +
                                durative("b", "8", "", "(at end (not (p))) (at end (q))") +
                                durative("c", "1", "(at start (q))", "");
    check_script(simple_task(actions, "", "", "0: (a) [10]\n3: (b) [8]\n12: (c) [1]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
2.001 tick
  dispatch (b) at 2.001 for 8.000
5 finished (b)
  ack (b)
10 finished (a)
  ack (a)
  dispatch (c) at 10.000 for 1.000
11 finished (c)
  ack (c)
  done success
)",
                 {Caution::trust_durations});
}

TEST_CASE("the second match is lit only when the hand is free") {
    check_script(cellar(), R"(
0 tick
  dispatch (light1) at 0.000 for 5.000
0 started (light1)
  dispatch (mend1) at 0.001 for 4.000, to end by 5.000
0 started (mend1)
4.5 finished (mend1)
  ack (mend1)
  dispatch (light2) at 4.501 for 5.000
4.5 started (light2)
  dispatch (mend2) at 4.502 for 4.000, to end by 9.501
)");
}

TEST_CASE("trusting durations, the second match is delayed by a bound that only its own end implies") {
    check_script(cellar(), R"(
0 tick
  dispatch (light1) at 0.000 for 5.000
0 status
  (light1) runs until 5.000
  (mend1) from 0.001 to 1.000 waits for start of (light1) (causal link on (p))
  (light2) from 3.003 waits for start of (mend1), or it would come too early
  (mend2) from 4.002 waits for start of (light2) (causal link on (q))
  ends at 8.003
0.5 started (light1)
  dispatch (mend1) at 0.500 for 4.000, to end by 5.500
0.5 wake
  at 3.502
3.502 tick
  dispatch (light2) at 3.502 for 5.000
)",
                 {Caution::trust_durations});
}

TEST_CASE("nothing is built on the start effects of an action that failed") {
    const std::string actions = durative("light", "20", "", "(at start (p))") +
                                durative("fetch", "5", "", "(at end (q))") +
                                durative("mend", "4", "(at start (q)) (over all (p))", "");
    check_script(simple_task(actions, "", "", "0: (light) [20]\n0: (fetch) [5]\n6: (mend) [4]"), R"(
0 tick
  dispatch (fetch) at 0.000 for 5.000
  dispatch (light) at 0.000 for 20.000
0 started (light)
1 failed (light)
  ack (light)
  controller warning: (light) failed
5 finished (fetch)
  ack (fetch)
  condition warning: (mend) relies on (p), which is in doubt since (light) went wrong
  stuck: at 1.000, (light) failed
)");
}

TEST_CASE("an action that runs under one that fails is not trusted either") {
    check_script(cellar(), R"(
0 tick
  dispatch (light1) at 0.000 for 5.000
0 started (light1)
  dispatch (mend1) at 0.001 for 4.000, to end by 5.000
1 failed (light1)
  ack (light1)
  controller warning: (light1) failed
  condition warning: (mend1) relies on (p), which is in doubt since (light1) went wrong
  cancel (mend1): a condition of its own is broken
4 finished (mend1)
  ack (mend1)
  stuck: at 1.000, (light1) failed
)");
}

TEST_CASE("an action that is unlikely to end before its envelope does is released with a warning") {
    check_script(cellar(), R"(
0 uncover (mend1)
  dispatch (light1) at 0.000 for 5.000
0 started (light1)
2 cover (mend1)
  deadline warning: end of (mend1) is due by 5.000, before the expected end of (light1) (threat on (p)), and can no longer make that: (mend1) has not been released
  dispatch (mend1) at 2.000 for 4.000, to end by 5.000
)");
}

TEST_CASE("a controller that never reports the start of an envelope is told so") {
    check_script(cellar(), R"(
0 tick
  dispatch (light1) at 0.000 for 5.000
5 finished (light1)
  controller warning: (light1) finished without reporting 'started', so what had to happen during it was never released
  ack (light1)
  condition warning: (mend1) needs (p) throughout, which does not hold
  stuck: (mend1) needs (p) throughout, which does not hold
)");
}

TEST_CASE("two actions that support each other are released together, and may end together") {
    const std::string actions = durative("left", "5", "(over all (q))", "(at start (p)) (at end (not (p)))") +
                                durative("right", "5", "(over all (p))", "(at start (q)) (at end (not (q)))");
    check_script(simple_task(actions, "", "", "0: (left) [5]\n0: (right) [5]"), R"(
0 tick
  dispatch (left) at 0.000 for 5.000, to end by 5.000
  dispatch (right) at 0.000 for 5.000, to end by 5.000
6 finished (right)
  ack (right)
  overrun warning: (left) has taken more than 5.500 (planned: 5.000)
6 finished (left)
  ack (left)
  done success
)");
}

TEST_CASE("two loads that must overlap are both released, and an order of ends that breaks one is reported") {
    const std::string actions =
        durative("first", "5", "", "(at start (p)) (at end (not (p)))") + durative("second", "4", "(over all (p))", "");
    check_script(simple_task(actions, "", "", "0: (first) [5]\n0.001: (second) [4]"), R"(
0 tick
  dispatch (first) at 0.000 for 5.000
0 started (first)
  dispatch (second) at 0.001 for 4.000, to end by 5.000
3 finished (first)
  ack (first)
4 finished (second)
  ack (second)
  condition warning: (second) needs (p) throughout, which is broken by end of (first)
  stuck: at 3.000, (second) needs (p) throughout, which is broken by end of (first)
)");
}

TEST_CASE("real durations feed effects, which feed later durations and conditions") {
    const std::string actions =
        durative("charge", "(- 10 (level))", "", "(at end (increase (level) ?duration)) (at end (p))") +
        durative("top-up", "(- 12 (level))", "(at start (p))", "(at end (q))") +
        durative("go", "1", "(at start (q)) (at start (>= (level) 10))", "");
    check_script(simple_task(actions, "(= (level) 0)", "", "0: (charge) [10]\n11: (top-up) [2]\n14: (go) [1]"), R"(
0 tick
  dispatch (charge) at 0.000 for 10.000
7 finished (charge)
  ack (charge)
  resource warning: (go) needs (>= (level) 10) at its start, and will be 3 short: (level) will be 7
  dispatch (top-up) at 7.001 for 5.000
12 finished (top-up)
  ack (top-up)
  stuck: (go) needs (>= (level) 10) at its start, and will be 3 short: (level) will be 7
)");
}

TEST_CASE("success is reported only if the goal holds after all that was executed") {
    check_script(simple_task(durative("charge", "10", "", "(at end (increase (level) ?duration))"), "(= (level) 0)",
                             "(>= (level) 10)", "0: (charge) [10]"),
                 R"(
0 tick
  dispatch (charge) at 0.000 for 10.000
7 finished (charge)
  ack (charge)
  resource warning: the goal needs (>= (level) 10), and will be 3 short: (level) will be 7
  stuck: the goal (>= (level) 10) does not hold at the end: (level) is 7
)");
    check_script(simple_task("", "(p)", "(p)", ""), "0 tick\n  done success\n");
}

}  // namespace leeway::test
