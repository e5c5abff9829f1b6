// Failures, overruns, and an operator's commands.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

// (drive) leaves (p) and takes 10 of the 15 that there are. (unload) follows it.
pddl::Task delivery() {
    return simple_task(durative("drive", "10", "(at start (p)) (at start (>= (level) 10))",
                                "(at start (not (p))) (at start (decrease (level) 10)) (at end (q))") +
                           durative("unload", "5", "(at start (q))", ""),
                       "(p) (= (level) 15)", "", "0: (drive) [10]\n11: (unload) [5]");
}

// (mend) needs the light that the start of (light) gives, and has to wait for (fetch).
pddl::Task workshop() {
    return simple_task(durative("light", "20", "", "(at start (p))") + durative("fetch", "5", "", "(at end (q))") +
                           durative("mend", "4", "(at start (q)) (over all (p))", ""),
                       "", "", "0: (light) [20]\n0: (fetch) [5]\n6: (mend) [4]");
}

}  // namespace

TEST_CASE("a failed action is retried after a back-off that doubles, and its start counts once") {
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
3 failed (drive) skid
  ack (drive)
  controller warning: (drive) failed: skid
4 status
  (drive) from 5.000 waits to be retried at 5.000
  (unload) from 15.001 waits for end of (drive) (causal link on (q)), which went wrong
  ends at 20.001
5 tick
  dispatch (drive) at 5.000 for 10.000
6 failed (drive) skid
  ack (drive)
  controller warning: (drive) failed: skid
6 wake
  at 10.000
10 tick
  dispatch (drive) at 10.000 for 10.000
; The attempts that are over stay as they were.
11 finished #1
  error: action 1 is already recorded as failed, and stays so
  ack (drive)
20 finished (drive)
  ack (drive)
  dispatch (unload) at 20.001 for 5.000
25 finished (unload)
  ack (unload)
  done success
)",
                 {.configuration = R"({"actions": {"drive": {"retries": 2, "backoff": 2}}})"});
}

TEST_CASE("when the retries are used up, the dependants are held") {
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
3 failed (drive)
  ack (drive)
  controller warning: (drive) failed
  dispatch (drive) at 3.000 for 10.000
6 failed (drive)
  ack (drive)
  controller warning: (drive) failed
  stuck: at 6.000, (drive) failed
)",
                 {.configuration = R"({"actions": {"*": {"retries": 1}}})"});
}

TEST_CASE("a retry is judged by what has been read since") {
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
3 reading (level) 4
3 failed (drive)
  ack (drive)
  controller warning: (drive) failed
  resource warning: a retry is held: (drive) needs (>= (level) 10) at its start, which does not hold: (level) is 4
  stuck: (drive) needs (>= (level) 10) at its start, which does not hold: (level) is 4
9 reading (level) 12
  withdrawn: a retry is held: (drive) needs (>= (level) 10) at its start, which does not hold: (level) is 4
  dispatch (drive) at 9.000 for 10.000
)",
                 {.configuration = R"({"actions": {"drive": {"retries": 1}}})"});
}

TEST_CASE("a retry is held if its start would undo what has been done since") {
    const std::string actions =
        durative("a", "10", "", "(at start (not (p)))") + durative("b", "2", "(at start (not (p)))", "(at end (p))");
    check_script(simple_task(actions, "(p)", "(p)", "0: (a) [10]\n1: (b) [2]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
0 started (a)
  dispatch (b) at 0.001 for 2.000
2 finished (b)
  ack (b)
3 failed (a)
  ack (a)
  controller warning: (a) failed
  condition warning: a retry is held: to start (a) again would undo what end of (b) has since done to (p)
  stuck: to start (a) again would undo what end of (b) has since done to (p)
)",
                 {.configuration = R"({"actions": {"a": {"retries": 1}}})"});
}

TEST_CASE("the start effects of a failed action are doubted, kept or undone") {
    const auto with = [](const std::string& choice) {
        return Setup{.configuration = R"({"actions": {"light": {"start_effects": ")" + choice + R"("}}})"};
    };
    check_script(workshop(), R"(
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
; Somebody has looked.
6 fact (p) true
  withdrawn: (mend) relies on (p), which is in doubt since (light) went wrong
  dispatch (mend) at 6.000 for 4.000
)",
                 with("doubt"));
    check_script(workshop(), R"(
0 tick
  dispatch (fetch) at 0.000 for 5.000
  dispatch (light) at 0.000 for 20.000
0 started (light)
1 failed (light)
  ack (light)
  controller warning: (light) failed
5 finished (fetch)
  ack (fetch)
  dispatch (mend) at 5.001 for 4.000
9 finished (mend)
  ack (mend)
  stuck: at 1.000, (light) failed
)",
                 with("keep"));
    check_script(workshop(), R"(
0 tick
  dispatch (fetch) at 0.000 for 5.000
  dispatch (light) at 0.000 for 20.000
0 started (light)
1 failed (light)
  ack (light)
  controller warning: (light) failed
5 finished (fetch)
  ack (fetch)
  condition warning: (mend) needs (p) throughout, which does not hold
  stuck: at 1.000, (light) failed
6 retry (light)
  dispatch (light) at 6.000 for 20.000
)",
                 with("undo"));
}

TEST_CASE("a failure can stop all") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
3 failed (a) flat tyre
  ack (a)
  controller warning: (a) failed: flat tyre
  halt
  cancel (c): the run is being stopped
4 cancelled (c)
  ack (c)
  done failed: at 3.000, (a) failed: flat tyre
)",
                 {.configuration = R"({"actions": {"a": {"on_failure": "stop"}}})"});
}

TEST_CASE("an overrun only warns, until it passes a limit, and a late completion still counts") {
    check_script(
        delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 started (drive)
13.000001 tick
  overrun warning: (drive) has taken more than 12.000 (planned: 10.000)
16.000001 tick
  overrun warning: (drive) has taken more than its limit, 15.000 (planned: 10.000)
  cancel (drive): it passed its overrun limit, 15.000
17 status
  (drive) runs until 17.000
  (unload) from 17.001 waits for end of (drive) (causal link on (q))
  ends at 22.001
18 finished (drive)
  ack (drive)
  dispatch (unload) at 18.001 for 5.000
26.001 tick
  overrun warning: (unload) has taken more than 5.500 (planned: 5.000)
  overrun warning: (unload) has taken more than its limit, 7.500 (planned: 5.000)
  cancel (unload): it passed its overrun limit, 7.500
27 cancelled (unload)
  ack (unload)
  controller warning: (unload) was cancelled: it passed its overrun limit, 7.500
  stuck: at 27.000, (unload) was cancelled: it passed its overrun limit, 7.500
)",
        {.configuration = R"({"actions": {"*": {"overrun_limit": "1.5x"}, "drive": {"overrun_warning": 12}}})"});
}

TEST_CASE("in a pause ends are recorded, nothing is released, and the deadline still comes") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
5 pause
10 finished (approach)
  ack (approach)
11 status
  (pass) from 11.000 to 40.000 waits for the run to be resumed
  ends at 21.000
11 wake
  at 40.000001
30 resume
  dispatch (pass) at 30.000 for 10.000, to end by 50.000
)");
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
5 pause
10 finished (approach)
  ack (approach)
40.000001 tick
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), and can no longer make that: (pass) has not been released
41 resume
  stuck: at 41.000, (pass) needs (q) throughout, which holds only until 50.000; started now, it would end at 51.000
)");
}

TEST_CASE("an abort has exactly one outcome, whenever and however often it comes") {
    check_script(delivery(), R"(
0 abort
  halt
  done cancelled: at 0.000, an operator aborted the run
0 tick
)");
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
0 started (a)
1 abort
  halt
  cancel (a): the run is being stopped
  cancel (c): the run is being stopped
1 abort
2 cancelled (c)
  ack (c)
; It ends as if it had not heard, and that releases nothing.
10 finished (a)
  ack (a)
  done cancelled: at 1.000, an operator aborted the run
11 abort
  error: the run is over
11 cancelled (c)
  ack (c)
)");
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
10 finished (drive)
  ack (drive)
  dispatch (unload) at 10.001 for 5.000
15 finished (unload)
  ack (unload)
  done success
15 abort
  error: the run is over
)");
}

TEST_CASE(
    "one action can be cancelled before its release, before it has begun or while it runs, but not after its end") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
0 started (a)
1 cancel (a)
  cancel (a): an operator asked for it
1 cancel (a)
1 cancel (c)
  cancel (c): an operator asked for it
2 cancelled (a)
  ack (a)
  controller warning: (a) was cancelled: an operator asked for it
3 finished (c)
  ack (c)
  dispatch (d) at 3.001 for 5.000
3 cancel (c)
  error: (c) has finished already
3 cancel (a)
  error: (a) has stopped already
4 cancel (b)
  controller warning: (b) was cancelled by an operator before its release
8 finished (d)
  ack (d)
  stuck: at 2.000, (a) was cancelled: an operator asked for it
9 retry (a)
  dispatch (a) at 9.000 for 10.000
19 finished (a)
  ack (a)
  stuck: at 4.000, (b) was cancelled by an operator before its release
20 retry (b)
  dispatch (b) at 20.000 for 5.000
25 finished (b)
  ack (b)
  done success
)",
                 {.configuration = R"({"actions": {"*": {"retries": 3}}})"});
}

TEST_CASE("an operator settles a failed action as done, and its effects apply") {
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
1 done (unload)
  error: (unload) cannot be done yet: it waits for end of (drive) (causal link on (q))
3 failed (drive) stuck in mud
  ack (drive)
  controller warning: (drive) failed: stuck in mud
  stuck: at 3.000, (drive) failed: stuck in mud
20 done (drive)
  dispatch (unload) at 20.001 for 5.000
21 done (drive)
  error: (drive) has finished already
25 finished (unload)
  ack (unload)
  done success
)");
}

TEST_CASE("an operator settles an action that never answers, or one that is held") {
    check_script(delivery(), R"(
0 tick
  dispatch (drive) at 0.000 for 10.000
5 fact (q) false
9 done (drive)
  cancel (drive): an operator has settled it
  ack (drive)
  dispatch (unload) at 9.001 for 5.000
10 cancelled (drive)
  ack (drive)
)");
    check_script(delivery(), R"(
0 fact (p) false
  condition warning: the causal link on (p) from the initial state to (drive) is broken
0 tick
  stuck: the causal link on (p) from the initial state to (drive) is broken
1 retry (drive)
  error: (drive) has not been tried yet
5 done (drive)
  withdrawn: the causal link on (p) from the initial state to (drive) is broken
  dispatch (unload) at 5.001001 for 5.000
10 finished (unload)
  ack (unload)
  done success
)");
}

TEST_CASE("an action that is settled as failed ends the run as soon as the others have") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
1 give-up (a)
  cancel (a): an operator has settled it
  ack (a)
  controller warning: (a) was settled as failed by an operator
2 retry (a)
  error: (a) has been settled as failed already
10 finished (c)
  ack (c)
  dispatch (d) at 10.001 for 5.000
15 finished (d)
  ack (d)
  done failed: at 1.000, (a) was settled as failed by an operator
)");
}

TEST_CASE("the executed plan shows a retried action once: from its first start if others built on that") {
    const auto executed = [](const pddl::Task& task, const std::string& step) {
        const dispatcher::DispatchPlan plan =
            compile_with(task, {.configuration = R"({"actions": {"*": {"retries": 1, "start_effects": "keep"}}})"});
        return write_executed_plan(task, sim::simulate(task, plan, {.failures = {{step_named(task, step), 1}}}).record);
    };
    CHECK(executed(delivery(), "(drive)") ==
          "10.000: (drive) [10.000]\n20.001: (unload) [5.000]\n; (drive) took 2 attempts\n");
    CHECK(executed(workshop(), "(light)") ==
          "0.000: (fetch) [5.000]\n0.000: (light) [40.000]\n5.001: (mend) [4.000]\n; (light) took 2 attempts\n");
}

}  // namespace leeway::test
