#include "catch.h"
#include "dispatcher/examples.h"
#include "dispatcher/script.h"
#include "kit/random_plans.h"
#include "leeway/dispatcher/audit/duration_statistics.h"
#include "leeway/dispatcher/audit/log_validation.h"
#include "leeway/dispatcher/audit/timing.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using namespace audit;

constexpr const char* ferry =
    R"((define (domain ferry) (:types car) (:predicates (free) (aboard ?c - car) (over ?c - car))
  (:durative-action board :parameters (?c - car) :duration (= ?duration 10)
    :condition (at start (free)) :effect (and (at start (not (free))) (at end (aboard ?c))))
  (:durative-action sail :parameters (?c - car) :duration (= ?duration 5)
    :condition (at start (aboard ?c)) :effect (and (at end (free)) (at end (over ?c))))))";
constexpr const char* crossing = "(define (problem p) (:objects van cab - car) (:init (free)) (:goal (over van)))";

model::Task ferry_task() {
    return task_from(ferry, crossing, "0: (board van) [10]\n10.001: (sail van) [5]");
}

std::string in_short(const std::string& text, const LogOptions& options = {}) {
    std::string summary;
    for (const LoggedAction& action : read_log({"log", text}, ferry_task(), options).actions) {
        summary += action.name + ' ' + action.start.text(0) + '-' + (action.end ? action.end->text(0) : "") +
                   (action.has_failed ? " failed; " : "; ");
    }
    return summary;
}

std::optional<LoggedViolation> breach_in(const std::string& rows) {
    return find_logged_violation(task_from(ferry, crossing, ""),
                                 read_log({"log", "action,start,end,result\n" + rows}, ferry_task(), {}));
}

audit::Timing timing_of(const model::Task& task, const std::string& log) {
    return analyse_timing(task, compile_with(task, {}), match(task, read_log({"log", log}, task, {})), 10);
}

}  // namespace

TEST_CASE("one run reads the same from every kind of log") {
    const std::string from_excel =
        "\uFEFFAction,Start time (s),Duration (s),Note\r\n\"board(van)\",0,12.5,\"a, "
        "\"\"b\"\"\nc\"\r\n,,,\r\nsail "
        "van,13,5,\r\n";
    std::string wide = "\xFF\xFE";
    for (const char c : std::string("action\tstart\tend\r\nboard van\t0\t12.5\r\nsail van\t13\t18\r\n")) {
        wide += std::string{c, '\0'};
    }
    // NOLINTBEGIN(bugprone-suspicious-missing-comma): long logs take several lines.
    for (const std::string& log : std::vector<std::string>{
             "0.000: (board van) [12.5]\n13: (SAIL van) [5] ; late\n",
             "action,start,end\n(sail van),13,18\n(board van),0,12.5\n",
             from_excel,
             "sep=;\nF\xE4hre, Fr\xFChschicht;;\n\nAktion;Beginn;Ende\nboard van;0;12,5\nsail van;13;18\nSumme;;18\n",
             "action,start,end\nboard van,0,\"12,5\"\nsail van,13,18\n",
             "action;args;start;end\nboard;van;0,000;12,500\nsail;van;13,000;18,000",
             "(board van),0,12.5\n(sail van),13,18\n",
             "action,start,end\n,s,s\nboard van,0,12.5\nsail van,13,18\nTotal,13,30.5\n",
             "action,start,duration\nboard van,3/13/2026 11:59:50 PM,12.5\nsail van,3/14/2026 12:00:03 AM,5\n",
             "action,start,duration\nboard van,28/02/2026 23:59:50,12.5\nsail van,01/03/2026 00:00:03,5\n",
             "action,start,duration\nboard van,01/02/2026 11:59:50 am,12.5\nsail van,01/02/2026 12:00:03 pm,5\n",
             wide,
             "action,start,end\nboard van,2026-03-01T23:59:50Z,2026-03-02T01:00:02.5+01:00\n"
             "sail van,2026-03-02T00:00:03Z,2026-03-02T00:00:08Z\n",
             "action;start;duration\nboard van;01.03.2026 08:00:00;0:00:12,5\nsail van;01.03.2026 08:00:13;0:00:05\n",
             "action,start,end\nsail van,0:00:03,0:00:08\nboard van,11:59:50 PM,12:00:02.5 AM\n",
             "step,task,date,start (planned),start (actual),actual end\n1,board "
             "van,2026-03-01,1:00,23:59:50,0:00:02.5\n2,sail van,2026-03-02,2:00,0:00:03,0:00:08\n",
             "time,event,action\n18,finished,sail van\n13,dispatched,sail van\n12.5,finished,board "
             "van\n1,started,board van\n0,dispatched,board van\n",
             "action,start,end\nboard van,8:00,8:00:12.5\nsail van,8:00:13,8:00:18\n",
             "action,start,end\nboard van,1772352000,1772352012.5\nsail van,1772352013,1772352018\n",
             "{\"action\":\"board\",\"args\":[\"van\"],\"start\":0,\"end\":12.5,\"robot\":{}}\n\n"
             "{\"name\":\"r1\",\"action\":\"(sail van)\",\"start\":13,\"duration\":5,\"end\":null}\n",
             R"x([{"action":"board van","time":0,"duration":12.5}, {"action":"sail van","time":13,"duration":5}])x",
             "time,event,action\n0,start,board van\n12.5,end,board van\n13,start,sail van\n18,end,sail van\n",
             R"({"type":"dispatch","id":1,"action":"board","args":["van"],"time":0,"duration":10}
                {"type":"started","id":1,"time":0.1}
                {"type":"progress","id":1,"time":5,"remaining":7}
                {"type":"finished","id":1,"time":12.5}
                {"type":"dispatch","id":2,"action":"sail","args":["van"],"time":13,"duration":5}
                {"type":"finished","id":2,"time":18})"}) {
        INFO(log);
        CHECK(in_short(log) == "(board van) 0-12.5; (sail van) 13-18; ");
    }
    // NOLINTEND(bugprone-suspicious-missing-comma)
}

TEST_CASE("every spelling of a date gives the same instant") {
    // Each is 2026-03-02 18:05, a Monday. An origin in another spelling shows that the day is right too.
    const auto minutes_after = [](const std::string& date, const std::string& origin) {
        INFO(date);
        CHECK(in_short("action\tstart\tduration\nboard van\t" + date + "\t60\n", {60, origin}) ==
              "(board van) 1445-1446; ");
    };
    for (const char* date : {"2 Mar 2026 18:05",
                             "2 MARCH 2026, 6:05 PM",
                             "March 2, 2026 6:05:00 p.m.",
                             "Mar. 2nd, 2026 at 6:05pm",
                             "Monday, March 2, 2026 6:05 PM",
                             "Mon Mar  2 18:05:00 2026",
                             "02-Mar-2026 18:05",
                             "02/Mar/2026:18:05:00",
                             "02-MAR-26 06.05.00.000000 PM",
                             "2026-Mar-02 18:05",
                             "2Mar2026 18:05",
                             "Mo, 2. März 2026 um 18:05 Uhr",
                             "lundi 2 mars 2026 à 18h05",
                             "2 de marzo de 2026, 18:05",
                             "6:05 PM 2 Mar 2026",
                             "2026-03-02 6:05 PM",
                             "2026.03.02 18.05",
                             "2026-03-02_18-05-00",
                             "20260302T180500",
                             "20260302 1805",
                             "20260302180500",
                             "2026年3月2日 18:05",
                             "02.03.2026 18:05",
                             "2.3.26 18:05",
                             "Mon 03-02-2026 18:05",
                             "Mon 02/03/2026 18:05",
                             "[2026-03-02 18:05:00,000]",
                             "2026/03/02 (Mon) 18:05",
                             "2026-03-02 18:05 (Monday)",
                             "46083 18:05"}) {
        minutes_after(date, "2026-03-01 18:00");
    }
    for (const char* date :
         {"Mon, 02 Mar 2026 19:05:00 +0100", "Mon Mar 2 18:05:00 UTC 2026", "2026-03-02 19:05 CET",
          "2 Mar 2026 1:05 PM EST", "Mon Mar 02 2026 19:05:00 GMT+0100 (Central European Standard Time)",
          "2026-03-02 23:35 UTC+5:30", "2026-03-02T19:05+01:00[Europe/Berlin]", "2026-03-02 18:05:00 +0000 UTC",
          "20260302T1805Z"}) {
        minutes_after(date, "2026-03-01T18:00Z");
    }
}

TEST_CASE("a log's dates settle each other's order, year and zone, or the doubt is named") {
    const auto log_from = [](const std::string& start, const std::string& end) {
        return in_short("action;start;end\nboard van;" + start + ";" + end + "\n", {.unit = 60});
    };
    for (const auto& [start, end] : {std::pair{"12-03-2026 23:50", "13-03-2026 00:10"},
                                     {"3/12/26 11:50 PM", "3/13/26 12:10 AM"},
                                     {"13/03/26 23:50", "14/03/26 0:10"},
                                     {"26-03-13 23:50", "26-03-14 00:10"},
                                     {"Dec 31 23:50:00", "Jan  1 00:10:00"},
                                     {"2026-03-02 23:40", "2026-03-03"},
                                     {"2026-03-02 23:40", "2026-03-02 24:00"},
                                     {"2 Mar 2026 8:00 IST", "2 Mar 2026 8:20 IST"},
                                     {"29 Mar 2026 00:50 GMT", "29 Mar 2026 02:10 BST"},
                                     {"11:40 p.m.", "12 am"},
                                     {"08:50Z", "10:10+01:00"}}) {
        INFO(start);
        CHECK(log_from(start, end) == "(board van) 0-20; ");
    }
    CHECK_THROWS_WITH(log_from("1/2/2026 23:50", "2/2/2026 0:10"),
                      has_text("log:2: in '1/2/2026 23:50'") && has_text("it is 2026-02-01 or 2026-01-02"));
    CHECK_THROWS_WITH(log_from("13/3/2026 8:00", "3/14/2026 8:00"), has_text("in another order than '13/3/2026 8:00'"));
    CHECK_THROWS_WITH(log_from("Feb 28 23:50", "Mar 1 00:10"), has_text("may span a 29 February"));
    CHECK_THROWS_WITH(log_from("2 Mar 2026 8:00 IST", "2 Mar 2026 8:20 UTC"), has_text("may have several offsets"));
    CHECK_THROWS_WITH(log_from("30 Feb 2026 8:00", "1 Mar 2026 8:00"), has_text("the calendar has no such day"));
    CHECK_THROWS_WITH(log_from("Tue 2 Mar 2026 8:00", "3 Mar 2026 8:00"), has_text("no such day with that weekday"));
    CHECK_THROWS_WITH(log_from("2 Mar 2026 13:00 AM", "3 Mar 2026 8:00"), has_text("'2 Mar 2026 13:00 AM' is no time"));
}

TEST_CASE("a log may have a column for each day, durations with units, a title, colours and a fence") {
    // NOLINTBEGIN(bugprone-suspicious-missing-comma): long logs take several lines.
    for (const char* log :
         {"action,start date,start time,end date,end time\nboard van,2 Mar 2026,8:00,3 Mar 2026,9:00:30\n",
          "action,start date,end date\nboard van,2 Mar 2026 8:00,3 Mar 2026 9:00:30\n",
          "action,date,start,duration\nboard van,2026-03-02 00:00:00,8:00 AM,\"1 day, 1:00:30\"\n",
          "board van,2 Mar 2026 8:00,3 Mar 2026 9:00:30\n", "action,start,duration\nboard van,0,P1DT1H0.5M\n",
          "action,start,duration\n\x1B[32mboard van\x1B[0m,0,25h 30s\n",
          "Night shift\n```json\n{\"action\": \"board van\", \"start\": 0, \"end\": 90030}\n```\n",
          "// exported\n[{\"action\": \"board van\", \"start\": 0, \"end\": 90030}]"}) {
        INFO(log);
        CHECK(in_short(log) == "(board van) 0-90030; ");
    }
    // NOLINTEND(bugprone-suspicious-missing-comma)
    CHECK_THROWS_WITH(in_short("time,event,action\n0,went,board van\n1,end,board van\n"),
                      has_text("'went' in line 2 is not known as a start"));
}

TEST_CASE("a log has its own unit and origin, thousands marks, failures and open ends") {
    CHECK(in_short("action,start,end\nboard van,1772352000000000000,1772352012500000000\n", {.unit = 1e9}) ==
          "(board van) 0-12.5; ");
    CHECK(in_short("action,start,end\nboard van,2026-03-01 8:02,2026-03-01 8:14:30\n", {60, "2026-03-01T08:00"}) ==
          "(board van) 2-14.5; ");
    CHECK(in_short("action;start;end\nboard van;1.200;1.212,5\n") == "(board van) 1200-1212.5; ");
    CHECK(in_short("action,start,end\nboard van,\"1,200\",\"1,212.5\"\n") == "(board van) 1200-1212.5; ");
    CHECK(in_short(R"({"action":"board van","start":0,"end":2,"success":false})") == "(board van) 0-2 failed; ");
    CHECK(in_short("action,start,end,status\nboard van,0,2,FAILED\nboard van,3,,running\n") ==
          "(board van) 0-2 failed; (board van) 3-; ");
}

TEST_CASE("a log that is wrong or ambiguous is refused at its line") {
    const auto refusal = [](const std::string& log, const std::string& message) {
        CHECK_THROWS_WITH(in_short(log), has_text(message));
    };
    refusal("action,start,end\n\nbord van,0,1\n", "log:3: unknown action 'bord'; did you mean 'board'?");
    refusal("action,start,end\nboard van,5,1\n", "log:2: this ends before it starts");
    refusal("action,start,end\nboard van,0,12,5\n", "log:2: this row has 4 cells");
    refusal("action,start,end\nboard van,0,\"1,250\"\n", "log:2: '1,250' may be thousands or a fraction");
    refusal("action,start,end\nboard van,01/02/2026 8:00,02/02/2026 8:01\n", "the day or the month may come first");
    refusal("action,start,duration\nboard van,46095.3333,8\n",
            "log:2: the first start looks like a spreadsheet's count of days");
    refusal("action,start,end\nboard van,2026-01-02 8:00,2026-01-02 8:01Z\n", "is a date with a zone, and an earlier");
    refusal("action,start,end\nboard van,12:30.12345,12:31.12345\n", "log:2: '12:30.12345' is no time");
    refusal("action,start,end\nboard van,0,nan\n", "log:2: 'nan' is no time");
    refusal("action,start,end\n\"board van,0,1\n", "log:2: a quote in this row is never closed");
    refusal("action,start,duration (min)\nboard van,8:00,3:30\n", "log:2: '3:30' may be hours and minutes or");
    refusal("action,start,start,end\n", "log:1: two columns are headed 'start'");
    refusal("action,start\nboard van,0\n", "log:1: no column is headed 'end' or 'duration'");
    refusal("{\"action\":\"board van\",\"start\":0,\"end\":1}\n{\"action\":\n", "log:2:");
    refusal("0: (board van)\n", "log:1: this step does not say how long it took");
    refusal("hello\n", "log:1: this is no log");
    refusal("\n", "the log is empty");
}

TEST_CASE("a unit that a heading states is applied") {
    for (const char* heading : {"duration (min)", "Duration [Minutes]", "duration_mins", "durationMin",
                                "Duration in minutes", "Dauer (in Min.)", "actual duration / min"}) {
        INFO(heading);
        CHECK(in_short(std::string("action,start,") + heading + "\nboard van,23:59,3\n") == "(board van) 0-180; ");
    }
    for (const char* log :
         {"action,start,duration (h)\nboard van,2026-03-01 08:00,0.05\n",
          "action,start,duration\n,,min\nboard van,8:00,3\n", "action,start,duration (min)\nboard van,8:00,180 s\n",
          "action,start (s),duration (ms)\nboard van,0,180000\n", "action,start (s),end (min)\nboard van,0,3\n",
          "action,start (min),duration\nboard van,0,3 h\n", "action,start,duration (min)\nboard van,0,180\n",
          "action,start (min),duration (min),tons\nboard van,0,180,7\n",
          "action,start,duration (min)\nboard van,1772352000,3\n",
          "action,start,duration (s)\nboard van,1772352000000,0.18\n",
          R"({"action": "board van", "start": "08:00", "duration_ms": 180000})"}) {
        INFO(log);
        CHECK(in_short(log) == "(board van) 0-180; ");
    }
}

TEST_CASE("to wait for the next window of timed literals is not needless, and is charged to the delay") {
    const std::string problem = R"((define (problem p) (:init (open) (= (depth) 9) (at 10 (not (open))) (at 20 (open))
      (at 10 (= (depth) 1)) (at 20 (= (depth) 9))) (:goal (done))))";
    for (const auto& [condition, opens] : {std::pair("(over all (open))", "20"),
                                           {"(at start (open))", "20.001"},
                                           {"(at end (open))", "18.001"},
                                           {"(over all (or (open) (spare)))", "20"},
                                           {"(over all (passable))", "20"},
                                           {"(over all (> (depth) 5))", "20"}}) {
        INFO(condition);
        const model::Task task = task_from(std::string(R"((define (domain door)
          (:predicates (open) (spare) (passable) (there) (done)) (:functions (depth)) (:derived (passable) (open))
          (:durative-action go :parameters () :duration (= ?duration 5) :effect (at end (there)))
          (:durative-action pass :parameters () :duration (= ?duration 2) :effect (at end (done))
            :condition (and (at start (there)) )") +
                                               condition + ")))",
                                           problem, "0: (go) [5]\n5.001: (pass) [2]");
        const audit::Timing prompt = timing_of(task, std::string("0: (go) [11]\n") + opens + ": (pass) [2]");
        CHECK(prompt.waits.empty());
        CHECK(prompt.best == prompt.makespan);
        REQUIRE(prompt.delays.size() == 1);
        CHECK(prompt.delays[0].cost == prompt.makespan - time_from("7.001"));
        CHECK(timing_of(task, "0: (go) [11]\n25: (pass) [2]").waits.at(0).ready == time_from(opens));
        // The first window was there to be had.
        CHECK(timing_of(task, "0: (go) [5]\n25: (pass) [2]").waits.at(0).ready == time_from("5.001"));
    }
}

TEST_CASE("a fact of the wrong types, which a stored trace may have, can be looked up but not reported") {
    const model::Task task = task_from(
        ferry, "(define (problem p) (:objects van - car dog) (:init (free)) (:goal (and)))", "0: (board van) [10]");
    CHECK_FALSE(model::find_fact(task, "(over dog)", false).valid());
    CHECK_THROWS_WITH(model::find_observed(task, "(over dog)", true, 0), has_text("takes type car"));
}

TEST_CASE("the first broken condition is named, with its line") {
    CHECK_FALSE(breach_in("board van,0,31\nsail van,31,32\n"));  // A coarse clock, and any durations.
    const LoggedViolation early = breach_in("board van,0,12\nsail van,10.001,15\n").value();
    CHECK(early.time == time_from("10.001"));
    CHECK(early.line == 3);
    CHECK(early.condition == "(aboard van)");
    CHECK(breach_in("board van,0,10\nboard cab,11,21\nsail van,12,17\n").value().action == "(board cab)");
    CHECK(breach_in("board van,0,10\n").value().condition == "(over van)");
    CHECK(breach_in("board van,0,10\nsail van,11,\n").value().message == "(sail van) never ended");
}

TEST_CASE("actions that are too short for the log's clock break nothing") {
    CHECK_FALSE(breach_in("sail van,5,5\nboard van,5,5\nboard cab,0,5\nsail cab,5,5\n"));
    CHECK(breach_in("sail van,4,4\nboard van,5,5\n"));
}

TEST_CASE("a failed attempt needs its conditions and holds what it takes, until it fails") {
    CHECK_FALSE(breach_in("board van,0,2,failed\nboard van,2,12\nsail van,12,17\n"));
    CHECK(breach_in("board van,0,10\nboard cab,5,6,failed\nsail van,12,17\n").value().line == 3);
    CHECK(breach_in("board cab,0,6,failed\nboard van,5,15\nsail van,15,20\n").value().line == 3);
    CHECK(breach_in("board van,0,2,failed\nsail van,12,17\n").value().condition == "(aboard van)");
}

TEST_CASE("the makespan is split into the plan, the delays that count, and needless waiting") {
    const model::Task task = two_chains();
    // (a) is 8 late; (c) is 3 late, off the critical path; (b) waits 2, and (d) 12.
    const audit::Timing timing = timing_of(task, "0: (a) [18]\n20.001: (b) [5]\n0: (c) [13]\n25.001: (d) [5]\n");
    CHECK(timing.makespan == time_from("30.001"));
    CHECK(timing.planned == time_from("15.001"));
    CHECK(timing.best == time_from("23.001"));
    REQUIRE(timing.delays.size() == 1);
    CHECK(timing.delays[0].step == step_named(task, "(a)"));
    CHECK(timing.delays[0].cost == Time::whole(5));
    REQUIRE(timing.waits.size() == 2);
    CHECK(timing.waits[0].step == step_named(task, "(d)"));
    CHECK(timing.waits[0].ready == time_from("13.001"));
    CHECK(timing.waits[1].start - timing.waits[1].ready == Time::whole(2));
}

TEST_CASE("waiting that an overlap calls for is not needless, and durations that break one are no obstacle") {
    const model::Task task = cellar();
    CHECK(
        timing_of(task, "0: (light1) [5]\n0.001: (mend1) [4]\n3.002: (light2) [5]\n4.002: (mend2) [4]").waits.empty());
    CHECK(timing_of(task, "0: (light1) [5]\n0.001: (mend1) [9]\n9: (light2) [5]\n9.002: (mend2) [4]").delays.size() ==
          1);
}

TEST_CASE("an audit finds nothing broken and no needless waiting in Leeway's own runs") {
    int audited = 0;
    for (std::uint32_t seed = 0; seed < 150; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(RandomPlans::Timing::serial, 10);
        const model::Task task = task_from(toy);
        const dispatcher::DispatchPlan plan = compile_with(task, {});
        const dispatcher::RunRecord record = sim::simulate(task, plan, {0.5, 3, seed}).record;
        const Log log = read_log({"log", dispatcher::write_executed_plan(task, record)}, task, {});
        if (!plan.watched.empty()) {
            continue;
        }
        INFO("seed " << seed << "\n" << all_text(toy));
        const audit::Timing timing = analyse_timing(task, plan, match(task, log), 10);
        REQUIRE_FALSE(find_logged_violation(task_from(toy.domain_text(), toy.problem_text(), ""), log));
        REQUIRE(timing.waits.empty());
        REQUIRE(timing.makespan - timing.best < time_from("0.02"));
        REQUIRE(timing.best <= timing.makespan);
        ++audited;
    }
    CHECK(audited > 100);
}

TEST_CASE("bounds come from all logs together, rounded outwards, and leave failures out") {
    const model::Task task = ferry_task();
    const dispatcher::DispatchPlan plan = compile_with(task, {});
    DurationStatistics duration_statistics;
    for (const char* rows : {"board van,0,1,failed\nboard van,2,13,ok\nsail van,14,18.3333,ok\n",
                             "board van,0,9,\nsail van,9,15.0001,\n"}) {
        const Log log = read_log({"log", std::string("action,start,end,result\n") + rows}, task, {});
        duration_statistics.add(task, plan, match(task, log));
    }
    CHECK(duration_statistics.write_bounds() == R"({
  "actions": {
    "board": {"min": "0.9x", "max": "1.1x"},
    "sail": {"min": "0.866x", "max": "1.201x"}
  }
}
)");
    CHECK(compile_with(task, {.configuration = duration_statistics.write_bounds()}).controllability);
}

}  // namespace leeway::test
