// New orders and new plans in mid-run, as scripts.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {
namespace {

// (far) and (near) share the dock (p). The plan has (far) go first, once it has driven there.
pddl::Task dock(const std::string& init = "") {
    const std::string holds_dock = "(at start (not (p))) (at end (p))";
    return simple_task(durative("drive", "10", "", "(at end (q))") +
                           durative("far", "4", "(at start (p)) (at start (q))", holds_dock) +
                           durative("near", "4", "(at start (p)) (over all (not (z)))", holds_dock),
                       "(p) " + init, "", "0: (drive) [10]\n11: (far) [4]\n16: (near) [4]");
}

// (a) and (c) run beside (b), which holds the dock (p). The goal (w) is reached by (old), or else by (new).
pddl::Task yard(const std::string& init = "") {
    const std::string holds_dock = "(at start (not (p))) (at end (p)) ";
    return simple_task(
        durative("a", "10", "", "(at end (q))") + durative("b", "10", "(at start (p))", holds_dock + "(at end (r))") +
            durative("c", "5", "", "(at end (s))") + durative("old", "5", "(at start (r))", "(at end (w))") +
            durative("new", "5", "(at start (p)) (at start (s))", holds_dock + "(at end (w))") +
            durative("after-a", "1", "(at start (q))", "(at end (x))") +
            durative("detour", "7", "(at start (y))", "(at end (w))"),
        "(p) " + init, "(w)", "0: (a) [10]\n0: (b) [10]\n0: (c) [5]\n11: (old) [5]");
}

const std::string yard_begins = R"(0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (b) at 0.000 for 10.000
  dispatch (c) at 0.000 for 5.000
0 started (a)
0 started (b)
0 started (c)
)";

}  // namespace

TEST_CASE("a new order gives the dock to the truck that was queued behind a late one") {
    check_script(dock(), R"(0 tick
  dispatch (drive) at 0.000 for 10.000
0 started (drive)
5 progress (drive) 30
5 reorder (drive) 0 35 (near) 5 4 (far) 36 4
  what has not begun goes in a new order; the projected end is 39.001
5 wake
  at 5.000
5 tick
  dispatch (near) at 5.000 for 4.000
9 finished (near)
  ack (near)
35 finished (drive)
  ack (drive)
  dispatch (far) at 35.001 for 4.000
39 finished (far)
  ack (far)
  done success
)");
}

TEST_CASE("a new order is checked against what has happened since it was found") {
    check_script(dock(), R"(0 tick
  dispatch (drive) at 0.000 for 10.000
10 finished (drive)
  ack (drive)
  dispatch (far) at 10.001 for 4.000
; The search had not seen that release.
11 reorder (drive) 0 35 (near) 5 4 (far) 36 4
  error: the new order does not fit the run as it stands: (near) needs (p) at its start, which does not hold
11 reorder (far) 10 4
  error: the new order does not fit the run as it stands: it leaves out (near)
14 finished (far)
  ack (far)
  dispatch (near) at 14.001 for 4.000
)");
    check_script(dock(), R"(0 tick
  dispatch (drive) at 0.000 for 10.000
; Nor this news.
4 fact (z) true
  condition warning: the causal link on (not (z)) from the initial state to (near) is broken
5 reorder (drive) 0 35 (near) 5 4 (far) 36 4
  error: the new order does not fit the run as it stands: (near) needs (not (z)) throughout, which does not hold
)");
}

TEST_CASE("a warning that still holds after a new order is not repeated, and one that does not is withdrawn") {
    check_script(dock(), R"(0 tick
  dispatch (drive) at 0.000 for 10.000, to end by 11.998
5 progress (drive) 30
  deadline warning: end of (far) is due by 20.000 (set in the configuration), but cannot come before 39.001: end of (drive) is expected at 35.000
  deadline warning: end of (near) is due by 20.000 (set in the configuration), but cannot come before 43.002: end of (drive) is expected at 35.000
5 reorder (drive) 0 35 (near) 5 4 (far) 36 4
  what has not begun goes in a new order; the projected end is 39.001
  withdrawn: end of (near) is due by 20.000 (set in the configuration), but cannot come before 43.002: end of (drive) is expected at 35.000
)",
                 {.configuration = R"({"actions": {"near": {"deadline": 20}, "far": {"deadline": 20}}})"});
}

TEST_CASE("after a new order, what follows a start still waits for the robot's word") {
    check_script(cellar(), R"(0 tick
  dispatch (light1) at 0.000 for 5.000
0 reorder (light1) 0 5 (mend1) 0.1 4 (light2) 4 5 (mend2) 4.2 4
  what has not begun goes in a new order; the projected end is 9.002
0 tick
0.5 started (light1)
  dispatch (mend1) at 0.500 for 4.000, to end by 5.500
)");
}

TEST_CASE("plans are swapped while A runs and is kept, B runs and is dropped, and C finishes meanwhile") {
    check_script(
        yard(),
        yard_begins +
            R"(; The plan was made at 2, and lists what was running then. The dock stays B's until it has stopped.
5 finished (c)
  ack (c)
6 replan since=2 cancel=(b) 0: (a) [8] | 0: (c) [3] | 3.1: (new) [5] | 8.1: (after-a) [1]
  a new plan adds 2 actions and drops 2; the projected end is 15.001
  cancel (b): a new plan does without it
6 tick
6 explain (new)
  waits for end of (b) (threat on (p)); slack to the end 0.000
    10.000 end of (b): it is expected then
    10.001 start of (new): threat on (p)
7 cancelled (b)
  ack (b)
  dispatch (new) at 7.001 for 5.000
10 finished (a)
  ack (a)
  dispatch (after-a) at 10.001 for 1.000
11 finished (after-a)
  ack (after-a)
12 finished (new)
  ack (new)
  done success
)");
}

TEST_CASE("of two steps that read the same, a new plan's line stands for the one that its maker could not know of") {
    const pddl::Task task = simple_task(durative("a", "2", "(at start (p))", "(at start (not (p))) (at end (p))"),
                                        "(p)", "", "0: (a) [2]\n3: (a) [2]");
    check_script(task, R"(0 tick
  dispatch (a) at 0.000 for 2.000
9 finished #1
  ack (a)
  dispatch (a) at 9.001 for 2.000
10 replan since=1 5: (a) [2]
  a new plan adds 0 actions and drops 0; the projected end is 11.001
)",
                 {.configuration = R"({"actions": {"a": {"overrun_warning": 20}}})"});
}

TEST_CASE("an invalid new plan leaves the old one running") {
    check_script(yard(), yard_begins + R"(1 replan 0: (detour) [7]
  error: the new plan does not fit the run as it stands: (detour) needs (y) at its start, which does not hold
1 replan 0: (after-a) [1]
  error: the new plan does not fit the run as it stands: (after-a) needs (q) at its start, which does not hold
1 replan 0: (fly) [1]
  error: the new plan does not fit the run as it stands: the plan:1:5: unknown action 'fly'
1 replan goal=(nothing) 0: (c) [5]
  error: the new plan does not fit the run as it stands: the goal:1:2: unknown predicate 'nothing'
1 replan since=9 0: (old) [5]
  error: 'since' must be from 0 to the run's time, 1.000
1 replan cancel=(old) 0: (old) [5]
  error: the new plan does not fit the run as it stands: (old) is not under way, and so cannot be stopped
5 finished (c)
  ack (c)
10 finished (a)
  ack (a)
10 finished (b)
  ack (b)
  dispatch (old) at 10.001 for 5.000
15 finished (old)
  ack (old)
  done success
)");
}

TEST_CASE("a new plan that leaves out what is under way comes after as much of it as it needs") {
    check_script(yard(), yard_begins + R"(1 replan (new) | (after-a)
  a new plan adds 2 actions and drops 1; the projected end is 15.001
1 status
  (a) runs until 10.000
  (b) runs until 10.000
  (c) runs until 5.000
  (new) from 10.001 waits for end of (c) (causal link on (s))
  (after-a) from 10.001 waits for end of (a) (causal link on (q))
  ends at 15.001
)");
}

TEST_CASE("a step that finishes before it can be stopped counts, and the new plan goes on") {
    check_script(yard(), yard_begins + R"(5 finished (c)
  ack (c)
6 replan cancel=(b) 0: (new) [5]
  a new plan adds 1 action and drops 2; the projected end is 15.001
  cancel (b): a new plan does without it
10 finished (b)
  ack (b)
  controller warning: (b) finished before it could be stopped, so its effects apply
  dispatch (new) at 10.001 for 5.000
10 finished (a)
  ack (a)
15 finished (new)
  ack (new)
  done success
)");
}

TEST_CASE("a new plan can do without a step that failed, and use a fact that the old one never mentioned") {
    check_script(yard(), yard_begins + R"(3 failed (b) jammed
  ack (b)
  controller warning: (b) failed: jammed
4 fact (y) true
4 problem
  ; Time 0 here is time 4.000 of the run.
  (define (problem p)
    (:domain d)
    (:init
      (y)
      (at 1 (s))
      (at 6 (q)))
    (:goal (and (w)))
  )
4 replan goal=(and(w)(x)) 0: (detour) [7] | 6.1: (after-a) [1]
  a new plan adds 2 actions and drops 2; the projected end is 11.001
4 tick
  dispatch (detour) at 4.000 for 7.000
4 retry (b)
  error: (b) is no longer part of the plan
5 finished (c)
  ack (c)
10 finished (a)
  ack (a)
  dispatch (after-a) at 10.001 for 1.000
11 finished (detour)
  ack (detour)
11 finished (after-a)
  ack (after-a)
  done success
)");
}

TEST_CASE(
    "when a fact that is needed much later is lost, the warning comes at once, and the problem has what is running") {
    const std::string actions =
        durative("keep", "30", "(over all (r))", "(at end (s)) (at end (decrease (level) 2))") +
        durative("step", "1", "(at start (p))", "(at start (not (p))) (at end (p))") +
        durative("last", "1", "(at start (p)) (at start (q))", "(at end (w)) (at end (not (r)))");
    std::string plan = "0: (keep) [30]\n";
    for (int step = 0; step < 20; ++step) {
        plan += std::to_string(2 * step) + ": (step) [1]\n";
    }
    check_script(simple_task(actions, "(p) (q) (r) (= (level) 5) (at 100 (not (u))) (at 0.2 (u))", "(w)",
                             plan + "40: (last) [1]"),
                 R"(0 tick
  dispatch (keep) at 0.000 for 30.000
  dispatch (step) at 0.000 for 1.000
0.5 fact (q) false
  condition warning: the causal link on (q) from the initial state to (last) is broken
0.5 problem
  ; Time 0 here is time 0.500 of the run.
  (define (problem p)
    (:domain d)
    (:init
      (= (level) 3)
      (u)
      (at 0.5 (p))
      (at 29.5 (r))
      (at 29.5 (s))
      (at 99.5 (not (u))))
    (:goal (and (w)))
  )
)");
}

TEST_CASE("a new plan is held to what is left of the trajectory constraints") {
    const std::string actions = durative("on", "1", "", "(at end (p))") +
                                durative("off", "1", "", "(at end (not (p)))") + durative("wait", "10", "", "") +
                                durative("mark", "1", "", "(at end (q))");
    check_script(constrained_task(actions, "", "(at-most-once (p)) (sometime (p)) (within 30 (q))",
                                  "0: (on) [1]\n0: (wait) [10]\n2: (off) [1]\n"
                                  "4: (mark) [1]"),
                 R"(0 uncover (mark)
  dispatch (on) at 0.000 for 1.000
  dispatch (wait) at 0.000 for 10.000
1 finished (on)
  ack (on)
  dispatch (off) at 1.001 for 1.000
2.1 finished (off)
  ack (off)
3 replan 0: (on) [1] | 0: (mark) [1]
  error: the new plan does not fit the run as it stands: the constraint (always (not (p))) is broken
3 replan ; nothing
  error: the new plan does not fit the run as it stands: the constraint (within 30 (q)) is broken
3 problem
  ; Time 0 here is time 3.000 of the run.
  (define (problem p)
    (:domain d)
    (:init)
    (:goal (and))
    (:constraints (and
      (always (not (p)))
      (within 27 (q))))
  )
)");
}

}  // namespace leeway::test
