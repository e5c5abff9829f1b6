// News that breaks a condition.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {

TEST_CASE("a fact that breaks a causal link names the link and all that depend on it, however far ahead") {
    const std::string actions = "(:action open :effect (q))" +
                                durative("step", "1", "(at start (p))", "(at start (not (p))) (at end (p))") +
                                durative("pass", "1", "(at start (p)) (at start (q))", "") +
                                durative("look", "1", "(at start (p)) (over all (q))", "");
    std::string plan = "0: (open)\n50: (pass) [1]\n52: (look) [1]\n";
    for (int count = 1; count <= 20; ++count) {
        plan += std::to_string(2 * count) + ": (step) [1]\n";
    }
    check_script(simple_task(actions, "(p)", "(q)", plan), R"(
0 tick
  dispatch (open) at 0.000 for 0.000
  dispatch (step) at 0.000 for 1.000
0 finished (open)
  ack (open)
0.5 fact (q) false
  condition warning: the causal link on (q) from (open) to (look), (pass) and the goal is broken
0.6 fact (q) false
0.7 fact (q) true
  withdrawn: the causal link on (q) from (open) to (look), (pass) and the goal is broken
)");
}

TEST_CASE("a fact that a step is yet to provide raises no alarm") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
1 fact (p) true
2 fact (p) false
10 finished (a)
  ack (a)
  dispatch (b) at 10.001 for 5.000
)");
}

TEST_CASE("negative and numeric conditions that are undone just before the release hold it, with a reason") {
    const std::string actions = durative("a", "10", "", "(at end (p))") +
                                durative("b", "5", "(at start (p)) (at start (not (z))) (at start (>= (level) 5))", "");
    check_script(simple_task(actions, "(= (level) 9)", "", "0: (a) [10]\n11: (b) [5]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
10 fact (z) true
  condition warning: the causal link on (not (z)) from the initial state to (b) is broken
10 finished (a)
  ack (a)
  stuck: the causal link on (not (z)) from the initial state to (b) is broken
11 reading (level) 1
  resource warning: (b) needs (>= (level) 5) at its start, and will be 4 short: (level) will be 1
12 fact (z) false
  withdrawn: the causal link on (not (z)) from the initial state to (b) is broken
12 status
  (b) from 12.000 is held: (b) needs (>= (level) 5) at its start, and will be 4 short: (level) will be 1
  ends at 17.000
13 reading (level) 5
  withdrawn: (b) needs (>= (level) 5) at its start, and will be 4 short: (level) will be 1
  dispatch (b) at 13.000 for 5.000
18 finished (b)
  ack (b)
  done success
)");
}

TEST_CASE("a supporting fact that changes before the run begins is announced, and the rest is served") {
    const std::string actions = durative("a", "10", "(at start (p))", "") + durative("b", "5", "", "");
    check_script(simple_task(actions, "(p)", "", "0: (a) [10]\n11: (b) [5]"), R"(
0 fact (p) false
  condition warning: the causal link on (p) from the initial state to (a) is broken
0 tick
  dispatch (b) at 0.000 for 5.000
5 finished (b)
  ack (b)
  stuck: the causal link on (p) from the initial state to (a) is broken
65 stop
  done failed: at 65.000, the causal link on (p) from the initial state to (a) is broken
)");
}

TEST_CASE("a running action whose invariant breaks is cancelled, and counts as failed whatever it reports") {
    check_script(gate(""), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000
10 finished (approach)
  ack (approach)
  dispatch (pass) at 10.001 for 10.000
12 fact (q) false
  condition warning: (pass) needs (q) throughout, which does not hold
  cancel (pass): a condition of its own is broken
13 finished (pass)
  ack (pass)
  stuck: at 12.000, (pass) needs (q) throughout, which does not hold
14 fact (q) true
15 retry (pass)
  dispatch (pass) at 15.000 for 10.000
25 finished (pass)
  ack (pass)
  done success
)");
}

TEST_CASE("success needs the goal to hold in the world as it was reported") {
    check_script(simple_task(durative("a", "5", "", "(at end (p))") + durative("b", "10", "", ""), "", "(p)",
                             "0: (a) [5]\n0: (b) [10]"),
                 R"(
0 tick
  dispatch (a) at 0.000 for 5.000
  dispatch (b) at 0.000 for 10.000
5 finished (a)
  ack (a)
6 fact (p) false
  condition warning: the causal link on (p) from end of (a) to the goal is broken
10 finished (b)
  ack (b)
  stuck: the goal (p) does not hold at the end
11 fact (p) true
  withdrawn: the causal link on (p) from end of (a) to the goal is broken
  done success
)");
}

TEST_CASE("news that breaks a trajectory constraint is announced at once, and fails the run") {
    check_script(
        constrained_task(durative("a", "10", "", ""), "(= (level) 5)", "(always (>= (level) 0))", "0: (a) [10]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
1 reading (level) -1
  condition warning: the constraint (always (>= (level) 0)) is broken
2 reading (level) 4
10 finished (a)
  ack (a)
  done failed: at 1.000, the constraint (always (>= (level) 0)) is broken
)");
}

TEST_CASE("a derived fact follows news of the facts that it rests on, and one that was built in holds everything") {
    const std::string actions = "(:derived (x) (and (q) (not (z)))) (:action off :effect (not (q)))" +
                                durative("a", "10", "", "(at end (p))") +
                                durative("b", "5", "(at start (p)) (at start (x))", "");
    check_script(simple_task(actions, "(q)", "", "0: (a) [10]\n11: (b) [5]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
1 fact (q) false
  condition warning: (x) will not hold for (b)
2 fact (q) true
  withdrawn: (x) will not hold for (b)
3 fact (z) true
  condition warning: (z) has changed, but derived facts or conditional effects take it to be fixed, so nothing is released until it changes back; to follow it, list 'z' under 'sensed'
10 finished (a)
  ack (a)
  stuck: (z) has changed, but derived facts or conditional effects take it to be fixed, so nothing is released until it changes back; to follow it, list 'z' under 'sensed'
11 fact (z) false
  withdrawn: (z) has changed, but derived facts or conditional effects take it to be fixed, so nothing is released until it changes back; to follow it, list 'z' under 'sensed'
  dispatch (b) at 11.000 for 5.000
)");
}

}  // namespace leeway::test
