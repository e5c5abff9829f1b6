// Delays, deadlines, declared bounds and explanations.

#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"

namespace leeway::test {
namespace {

// (a), (b) and (c) follow each other, and (d) is on its own.
pddl::Task three_in_a_row() {
    return simple_task(durative("a", "10", "", "(at end (p))") + durative("b", "10", "(at start (p))", "(at end (q))") +
                           durative("c", "10", "(at start (q))", "(at end (r))") + durative("d", "5", "", ""),
                       "", "", "0: (a) [10]\n11: (b) [10]\n22: (c) [10]\n33: (d) [5]");
}

std::string conflict_of(const pddl::Task& task, const std::string& configuration) {
    const dispatcher::DispatchPlan plan = compile_with(task, {.configuration = configuration});
    std::string text;
    for (const std::string& line : plan.assurance->conflict.value_or(dispatcher::Conflict()).lines) {
        text += line + "\n";
    }
    return text;
}

}  // namespace

TEST_CASE("an estimate that dooms a later step draws one warning at once, which a better one withdraws") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
1 progress (approach) 38
2 progress (approach) 58
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), but cannot come before 70.001: end of (approach) is expected at 60.000
3 progress (approach) 70
4 progress (approach) 6
  withdrawn: end of (pass) is due by 50.000, before (at 50 (not (q))), but cannot come before 70.001: end of (approach) is expected at 60.000
10 finished (approach)
  ack (approach)
  dispatch (pass) at 10.001 for 10.000, to end by 50.000
20 finished (pass)
  ack (pass)
  done success
)");
}

TEST_CASE("a silent overrun is found by the timer alone, at the first instant at which the deadline is lost") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 39.999
; The overrun counts from the robot's word that it has begun.
2 started (approach)
2 wake
  at 13.000001
13.000001 tick
  overrun warning: (approach) has taken more than 11.000 (planned: 10.000)
14 wake
  at 39.999001
39.999 tick
39.999001 tick
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), and can no longer make that: (approach) has not ended
; Its own condition would break, so it is held. That needs no second warning.
45 finished (approach)
  ack (approach)
  stuck: at 45.001, (pass) needs (q) throughout, which holds only until 50.000; started now, it would end at 55.001
45 status
  (pass) from 45.001 to 40.000 is held: (pass) needs (q) throughout, which holds only until 50.000; started now, it would end at 55.001
  cannot succeed
50 tick
50 stop
  done failed: at 45.001, (pass) needs (q) throughout, which holds only until 50.000; started now, it would end at 55.001
)");
}

TEST_CASE("a late end that dooms the plan's deadline is announced, and the run goes on and fails") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.998
  dispatch (d) at 0.000 for 5.000, to end by 35.000
5 finished (d)
  ack (d)
10 finished (a)
  ack (a)
  dispatch (b) at 10.001 for 10.000, to end by 24.999
26 finished (b)
  ack (b)
  deadline warning: the end of the plan, with (c), is due by 35.000, but cannot come before 36.001: end of (b) came at 26.000
  dispatch (c) at 26.001 for 10.000, to end by 35.000
36 finished (c)
  ack (c)
  done failed: the plan ended at 36.000, after its deadline, 35.000
)",
                 {.configuration = R"({"deadline": 35})"});
}

TEST_CASE("an early end makes up for a late one") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.998
  dispatch (d) at 0.000 for 5.000, to end by 35.000
5 finished (d)
  ack (d)
16 finished (a)
  ack (a)
  deadline warning: the end of the plan, with (c), is due by 35.000, but cannot come before 36.002: end of (a) came at 16.000
  dispatch (b) at 16.001 for 10.000, to end by 24.999
20 finished (b)
  ack (b)
  withdrawn: the end of the plan, with (c), is due by 35.000, but cannot come before 36.002: end of (a) came at 16.000
  dispatch (c) at 20.001 for 10.000, to end by 35.000
30 finished (c)
  ack (c)
  done success
)",
                 {.configuration = R"({"deadline": 35})"});
}

TEST_CASE("a deadline is not withdrawn while another delay still dooms it") {
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.999
  dispatch (c) at 0.000 for 10.000, to end by 14.999
1 progress (a) 40
  deadline warning: the end of the plan, with (b), is due by 20.000, but cannot come before 46.001: end of (a) is expected at 41.000
1 progress (c) 30
2 progress (a) 5
3 progress (c) 5
  withdrawn: the end of the plan, with (b), is due by 20.000, but cannot come before 46.001: end of (a) is expected at 41.000
)",
                 {.configuration = R"({"deadline": 20})"});
}

TEST_CASE("a deadline that cannot be met even on time is announced before anything moves") {
    check_script(three_in_a_row(), R"(
0 tick
  deadline warning: end of (b) is due by 15.000 (set in the configuration), but cannot come before 20.001: (a) has not been released
  dispatch (a) at 0.000 for 10.000, to end by 4.999
  dispatch (d) at 0.000 for 5.000
)",
                 {.configuration = R"x({"actions": {"(b)": {"deadline": 15}}})x"});
}

TEST_CASE("a margin warns earlier") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.998
  dispatch (d) at 0.000 for 5.000, to end by 35.000
1 progress (a) 12
  deadline warning: the end of the plan, with (c), is due by 35.000, and has less than 3 to spare: end of (a) is expected at 13.000
2 progress (a) 20
  deadline warning: the end of the plan, with (c), is due by 35.000, but cannot come before 42.002: end of (a) is expected at 22.000
3 progress (a) 10
  withdrawn: the end of the plan, with (c), is due by 35.000, but cannot come before 42.002: end of (a) is expected at 22.000
4 progress (a) 6
  withdrawn: the end of the plan is due by 35.000, and has less than 3 to spare
)",
                 {.configuration = R"({"deadline": 35, "margin": 3})"});
}

TEST_CASE("if the configuration says stop, a lost deadline cancels what runs and ends the run") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.998
  dispatch (d) at 0.000 for 5.000, to end by 35.000
1 progress (a) 40
  deadline warning: the end of the plan, with (c), is due by 35.000, but cannot come before 61.002: end of (a) is expected at 41.000
  halt
  cancel (a): the run is being stopped
  cancel (d): the run is being stopped
2 cancelled (d)
  ack (d)
3 finished (a)
  ack (a)
  done failed: at 1.000, the end of the plan, with (c), is due by 35.000, but cannot come before 61.002: end of (a) is expected at 41.000
)",
                 {.configuration = R"({"deadline": 35, "on_missed_deadline": "stop"})"});
}

TEST_CASE("the time of a within constraint is a deadline, and holds nothing back") {
    const std::string actions =
        durative("a", "10", "", "(at end (p))") + durative("b", "10", "(at start (p))", "(at end (r))");
    check_script(constrained_task(actions, "", "(within 25 (r))", "0: (a) [10]\n11: (b) [10]"), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.999
5 progress (a) 11
  deadline warning: end of (b) is due by 25.000 (constraint on (r)), but cannot come before 26.001: end of (a) is expected at 16.000
16 finished (a)
  ack (a)
  dispatch (b) at 16.001 for 10.000, to end by 25.000
26 finished (b)
  ack (b)
  done failed: at 25.000, the constraint (within 25 (r)) is broken
)");
}

TEST_CASE("a release time and a minimum gap are waited for, and a maximum gap becomes a deadline") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
0 wake
  at 3.000
3 tick
  dispatch (d) at 3.000 for 5.000
8 finished (d)
  ack (d)
10 finished (a)
  ack (a)
10 wake
  at 12.000
12 tick
  dispatch (b) at 12.000 for 10.000, to end by 24.999
13 progress (b) 20
  deadline warning: start of (c) is due by 25.000, at most 15 after end of (a), but cannot come before 33.001: end of (b) is expected at 33.000
22 finished (b)
  ack (b)
  withdrawn: start of (c) is due by 25.000, at most 15 after end of (a), but cannot come before 33.001: end of (b) is expected at 33.000
  dispatch (c) at 22.001 for 10.000
32 finished (c)
  ack (c)
  done success
)",
                 {.configuration = R"x({"actions": {"d": {"release": 3}},
                     "gaps": [{"from": "(a)", "to": "(b)", "min": 2}, {"from": "(a)", "to": "(c)", "max": 15}]})x"});
}

TEST_CASE("a minimum gap before an end is kept before its start, or else watched") {
    const std::string gap = R"x({"gaps": [{"from": "(a)", "to": "end of (d)", "min": 2}]})x";
    check_script(two_chains(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
  dispatch (c) at 0.000 for 10.000
10 finished (c)
  ack (c)
30 finished (a)
  ack (a)
  dispatch (b) at 30.001 for 5.000
32 tick
  dispatch (d) at 32.000 for 5.000
)",
                 {.configuration = gap});
    CHECK_THAT(play(two_chains(), "0 tick\n10 finished (a)\n10 finished (c)\n11 finished (d)\n",
                    {.caution = dispatcher::Caution::trust_durations, .configuration = gap}),
               has_text("deadline warning: (d) has ended too early: that had to be at least 2 after end of (a)"));
}

TEST_CASE("an action that has missed its window is projected into the next") {
    CHECK_THAT(play(gate("(at 25 (not (q))) (at 50 (q))"), "0 tick\n18 finished (approach)\n20 status\n"),
               has_text("(pass) from 50.000") && has_text("ends at 60.000"));
}

TEST_CASE("a maximum gap also holds the first action back, until the second can follow in time") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
10 finished (a)
  ack (a)
  dispatch (b) at 10.001 for 10.000
10 wake
  at 13.002
13.002 tick
  dispatch (d) at 13.002 for 5.000
18.002 finished (d)
  ack (d)
20.001 finished (b)
  ack (b)
  dispatch (c) at 20.002 for 10.000
)",
                 {.configuration = R"x({"gaps": [{"from": "(d)", "to": "(c)", "min": 0, "max": 2}]})x"});
}

TEST_CASE("with a declared minimum, a deadline is lost only when luck could not save it") {
    check_script(gate("(at 50 (not (q)))"), R"(
0 tick
  dispatch (approach) at 0.000 for 10.000, to end by 44.999
1 progress (approach) 42
2 progress (approach) 44
  deadline warning: end of (pass) is due by 50.000, before (at 50 (not (q))), but cannot come before 51.001: end of (approach) is expected at 46.000
)",
                 {.configuration = R"({"actions": {"pass": {"min": "0.5x"}}})"});
}

TEST_CASE(
    "with bounds, actions overlap as far as is safe: a start waits for an end, or until that is sure to be in time") {
    const Setup setup{.configuration = R"({"actions": {"a": {"min": 5, "max": 14}, "b": {"min": 6, "max": 9}}})"};
    check_script(overlap(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
0 started (a)
2.001 tick
3 status
  (a) runs until 10.000
  (b) from 8.005 waits for its window to open at 8.005
  ends at 16.005
8.005 tick
  dispatch (b) at 8.005 for 8.000
14 finished (a)
  ack (a)
14.005 finished (b)
  ack (b)
  done success
)",
                 setup);
    check_script(overlap(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000
5 finished (a)
  ack (a)
  dispatch (b) at 5.000 for 8.000
)",
                 setup);
}

TEST_CASE("an uncontrollable plan is explained by the durations and orderings that conflict") {
    CHECK(conflict_of(gate("(at 50 (not (q)))"), R"({"bounds": "0.5:2.4"})").empty());
    CHECK(conflict_of(gate("(at 50 (not (q)))"), R"({"bounds": "0.5:2.5"})") ==
          "(approach) may take as long as 25\n"
          "end of (approach) before start of (pass): causal link on (p)\n"
          "(pass) may take as long as 25\n"
          "end of (pass) before (at 50 (not (q))): threat on (q)\n");
    CHECK_THAT(conflict_of(cellar(), R"({"bounds": "0.7:1"})"), has_text("may take as little as 3.5"));
}

TEST_CASE("the largest overrun that a plan is sure to survive") {
    const auto factor = [](const pddl::Task& task) {
        return dispatcher::survivable_factor(task, ordered_plan(task), {});
    };
    CHECK(factor(gate("(at 50 (not (q)))")) == 2.499);
    CHECK(factor(cellar()) == 1.249);
    CHECK(factor(overlap()) == std::numeric_limits<double>::infinity());
}

TEST_CASE("explanations give the reason for a wait, the slack, the critical path and the chain to a lost deadline") {
    check_script(three_in_a_row(), R"(
0 tick
  dispatch (a) at 0.000 for 10.000, to end by 14.999
  dispatch (d) at 0.000 for 5.000
1 explain (c)
  waits for end of (b) (causal link on (q)); slack to the end 0.000
    10.000 end of (a): it is expected then
    10.001 start of (b): causal link on (p)
    20.001 end of (b): it takes 10
    20.002 start of (c): causal link on (q)
1 explain (d)
  has been released; slack to the end 25.002
2 progress (a) 18
  deadline warning: end of (b) is due by 25.000 (set in the configuration), but cannot come before 30.001: end of (a) is expected at 20.000
2 explain
  critical path
    20.000 end of (a): it is expected then
    20.001 start of (b): causal link on (p)
    30.001 end of (b): it takes 10
    30.002 start of (c): causal link on (q)
    40.002 end of (c): it takes 10
  end of (b) is due by 25.000 (set in the configuration); projected 30.001, impossible
    20.000 end of (a): it is expected then
    20.001 start of (b): causal link on (p)
    30.001 end of (b): it takes 10
)",
                 {.configuration = R"x({"actions": {"(b)": {"deadline": 25}}})x"});
}

}  // namespace leeway::test
