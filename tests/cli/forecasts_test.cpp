#include <cmath>
#include <string>

#include "desk.h"

namespace leeway::test {
namespace {

constexpr const char* rush_hour = "leeway simulate $FILES --config rush.json --seed 4 --trace rush.trace";
constexpr const char* library_day =
    "leeway init day --example jobs >/dev/null && leeway simulate day/domain.pddl day/problem.pddl --jobs "
    "day/jobs.jsonl --delay 1:1.6 --trace day.trace";

double number_in(const Answer& answer, const std::string& pointer) {
    INFO(answer.error);
    return std::stod(answer.field(pointer));
}

}  // namespace

TEST_CASE("the manual's forecast warns long before the certain warning, and its what-if saves the deadline") {
    const Desk desk;
    CHECK_THAT(desk.shell(rush_hour).error, has_text("at 42.998001, end of (unload amber flour market market-dock)"));
    const std::string forecast = "leeway forecast rush.trace --until 20 --config rush.json --if 'repair is on'";
    CHECK_THAT(desk.shell(forecast).out,
               has_text("70.9% (68.0-73.6)           55") && has_text("100.0%  (drive green farm market), for 28.7") &&
                   has_text("a wait for another agent, at (vacant market-dock)") && has_text("70.9%   100.0%  +29.1"));
    CHECK(desk.shell(std::string(rush_hour) + " --repair").code == 0);
}

TEST_CASE("a forecast depends on neither the threads nor what the trace has after its time") {
    const Desk desk;
    desk.shell("leeway simulate $FILES --config careful.json --delay 0.9:1.2 --trace a");
    desk.shell(
        "leeway simulate $FILES --config careful.json --delay 0.9:1.2 --trace b --late '(drive red port hub)=15' "
        "--failing '(drive amber mill market)=1' --news '21:(fuel blue)=0'");
    const auto forecast = [&](const std::string& words) {
        const Answer answer = desk.shell("leeway forecast --runs 200 --failure-rate load=0.2 " + words);
        REQUIRE(answer.code == 0);
        return answer.out;
    };
    CHECK(forecast("a --until 20 --threads 1") == forecast("b --until 20 --threads 3"));
    CHECK(forecast("a --until 20") != forecast("a --until 20 --seed 2"));
    CHECK(forecast("a --until 40") != forecast("b --until 40"));
    CHECK_THAT(forecast("a"), has_text("the run is over by then"));
    CHECK_THAT(forecast("b --until 40"),
               has_text("no operator to retry 1 failed action") && has_text("no run completes"));
    CHECK_THAT(forecast("b --until 40 --if '(drive amber mill market) is retried' --if '(fuel blue) is 60' --json"),
               has_text(R"("what_if":{"if":["(drive amber mill market) is retried","(fuel blue) is 60"])"));
}

TEST_CASE("a forecast learns durations from earlier traces, and says how many it has") {
    const Desk desk;
    desk.shell("for day in 1 2 3; do leeway simulate $FILES --delay 1.5 --seed $day --trace day$day; done");
    const std::string forecast = "leeway forecast day1 --until 0 --runs 50 --json";
    const Answer alone = desk.shell(forecast);
    CHECK(alone.field("/durations/0/basis") == "assumed");
    CHECK(alone.field("/durations/0/too_few") == "true");
    CHECK(number_in(alone, "/makespan_p50") < 85);
    const Answer taught = desk.shell(forecast + " --history day2 --history day3");
    CHECK(taught.field("/durations/0/action") == "drive");
    CHECK(taught.field("/durations/0/observations") == "16");
    CHECK(taught.field("/durations/0/too_few") == "false");
    CHECK(std::abs(number_in(taught, "/makespan_p95") - 105) < 0.01);
    desk.expect_error("cp day1 copy; " + forecast + " --history copy", 2,
                      "--history: this is a trace of the run itself");
    desk.expect_error(forecast + " --duration drive=recorded:day1", 2, "day1 is a trace of the run itself");
}

TEST_CASE("an open run's jobs are forecast, also with a robot out or a job added, dropped or made urgent") {
    const Desk desk;
    REQUIRE(desk.shell(library_day).code == 0);
    desk.write("maps.json", R"json({"job": "maps", "objects": "maps - crate", "init": "(lies maps stacks)", "due": 500,
                                "goal": "(lies maps desk)"})json");
    const auto what_if = [&](const std::string& sentence) {
        return desk.shell("leeway forecast day.trace --until 125 --delay 1:1.6 --runs 200 --json --if '" + sentence +
                          "'");
    };
    const Answer urgent = what_if("fetch-letters is urgent");
    CHECK(urgent.field("/jobs/0/job") == "fetch-letters");
    CHECK(urgent.field("/jobs/0/critical_resources/0/resource") == "(free lift1)");
    CHECK(number_in(urgent, "/what_if/jobs/0/on_time_rate_change_ci/0") > 0.05);
    CHECK(number_in(what_if("bob is out"), "/what_if/jobs/0/on_time_rate") == 0);
    CHECK(number_in(what_if("lift1 is out"), "/what_if/jobs/0/on_time_rate") == 0);
    CHECK(number_in(what_if("lift1 is out for 60"), "/what_if/jobs/0/end_change") > 20);
    CHECK(number_in(what_if("Bob is out for 60"), "/what_if/jobs/0/end_change") > 20);
    CHECK(number_in(what_if("fetch-letters is dropped"), "/what_if/makespan_change") < -50);
    CHECK_THAT(what_if("maps.json is added").out, has_text(R"({"job":"maps","due":500.0,"on_time_rate":1.0)"));

    // Parts change nothing but where the past is read from.
    const auto chance_in = [&](const std::string& trace) {
        return desk.shell("leeway forecast " + trace + " --until 250 --delay 1:1.6 --runs 100 --json")
            .field("/jobs/0/end_p50");
    };
    REQUIRE(
        desk.shell("rm -r day; " + std::string(library_day) + "2 --retire-after 6; test -f day.trace2.part2").code ==
        0);
    CHECK(chance_in("day.trace2") == chance_in("day.trace"));
}

TEST_CASE("a forecast refuses by name what makes no sense") {
    const Desk desk;
    desk.shell(rush_hour);
    const auto refuses = [&](const std::string& flags, const std::string& message) {
        desk.expect_error("leeway forecast rush.trace " + flags, 2, message);
    };
    refuses("--until 500", "--until: 500.000 is outside the trace, which ends at");
    refuses("--until -1", "--until: expected a time of 0 or more");
    refuses("--duration drive=normal:5:-1", "--duration: expected a time of 0 or more");
    refuses("--duration drive=gamma:1:1", "not 'gamma:1:1'");
    refuses("--duration fly=normal:5:1", "fly");
    refuses("--until 20 --news '5:(fuel red)=3'", "at 5.000 is before the forecast's time");
    refuses("--until 20 --if 'it rains'", "--if: expected a sentence such as");
    refuses("--until 20 --if 'gren is out'", "did you mean 'green'?");
    refuses("--until 20 --if '(load red steel port port-dock) takes 5 more'", "is over by then");
    refuses("--until 20 --if 'order1 is urgent'", "the what-if is not possible: this run has one plan");
    refuses("--connect unix:s", "give TRACE, or else --connect");
    refuses("--runs 0", "--runs: expected a whole number from 1 to 1000000");
}

TEST_CASE("probabilistic dispatch of a plan waits where that helps, and its trace replays") {
    const Desk desk;
    desk.write("gap.json", R"json({"duration": {"drive": "lognormal:1x:0.2x"}, "gaps": [{"max": 34,
        "from": "(load amber flour mill mill-dock)", "to": "(unload amber flour market market-dock)"}]})json");
    const std::string simulate = "leeway simulate $FILES --config gap.json --json ";
    CHECK(number_in(desk.shell(simulate + "--runs 200"), "/success_rate") < 0.65);
    CHECK(number_in(desk.shell(simulate + "--runs 200 --probabilistic"), "/success_rate") > 0.98);
    desk.shell(simulate + "--probabilistic --trace t");
    CHECK(desk.shell("leeway replay t --json").field("/same") == "true");
    CHECK_THAT(desk.shell("leeway replay t --until 1 --step '(load amber flour mill mill-dock)'").out,
               has_text("to make success likelier"));
    CHECK(number_in(desk.shell("leeway forecast t --until 1 --config gap.json --runs 100 --json"), "/success_rate") >
          0.95);
    desk.expect_error("leeway simulate $FILES --probabilistic", 2, "--probabilistic needs distributions");
}

TEST_CASE("chosen waits allow for those that the run keeps for planned durations") {
    const Desk desk;
    desk.write(
        "t.csv",
        "task,duration,after,needs\na,10,,r1\nb,2,a,r3\nc,9,,r3\nd,11,c,r0\ne,10,,r2\nf,13,a,r2\ng,14,b;c;d;f,r2\n");
    desk.write("c.json", R"json({"duration": {"do": "uniform:0.5x:0.9x"}, "gaps": [
        {"from": "(do r0 d)", "to": "(do r2 g)", "max": 1}, {"from": "(do r3 b)", "to": "(do r2 g)", "max": 5},
        {"from": "(do r1 a)", "to": "(do r3 b)", "max": 8}]})json");
    CHECK(number_in(desk.shell("leeway simulate t.csv --config c.json --runs 200 --probabilistic --json"),
                    "/success_rate") > 0.9);
}

TEST_CASE("a network with distributions is simulated, and its samples are written") {
    const Desk desk;
    const auto write = [&](const std::string& link) {
        desk.write("n.json",
                   R"({"timepoints": ["in", "=done", "fetch"], "constraints": [{"from": "in", "to": "=done", )" + link +
                       R"(}, {"from": "fetch", "to": "=done", "min": 1, "max": 3}]})");
    };
    write(R"("distribution": "recorded:10")");
    const Answer answer = desk.shell("leeway simulate - --runs 2 --samples-out s.csv --json <n.json");
    CHECK(number_in(answer, "/success_rate") == 1);
    CHECK(desk.read("s.csv") == "in,'=done,fetch\n0,10,7\n0,10,7\n");
    CHECK_THAT(desk.shell("leeway simulate n.json --probabilistic=false").out, has_text("100.0%  =done - fetch <= 3"));
    desk.expect_error("leeway simulate n.json --delay 2", 2, "--delay is for a plan");
    desk.expect_error("leeway simulate n.json --samples-out n.json", 2, "is given twice");
    desk.expect_error("leeway simulate $FILES --samples-out s.csv", 2, "--samples-out is for a network");
    for (const auto& [link, message] :
         {std::pair(R"("distribution": "normal:-1:2")", "n.json:1:104: expected a time of 0 or more"),
          {R"("distribution": "normal:1x:2x")", "takes times and not factors"},
          {R"("distribution": "uniform:1:2", "min": 5)", "no duration between its 'min' and 'max'"},
          {R"("distributon": "uniform:1:2")", "did you mean 'distribution'?"},
          {R"("contingent": true, "min": 1)", "needs a 'distribution' or a maximum"}}) {
        write(link);
        desk.expect_error("leeway simulate n.json", 2, message);
    }

    const auto heatlab = [&](const std::string& name) {
        desk.write("h.json", R"({"nodes": [{"node_id": 1}], "constraints": [{"first_node": 0, "second_node": 1,
            "min_duration": 0, "max_duration": 1, "distribution": {"type": "Empirical", "name": ")" +
                                 name + R"("}}]})");
    };
    heatlab("N_9._0");
    CHECK(desk.shell("leeway simulate h.json --samples-out - -q").out == "1,0\n9000,0\n");
    heatlab("N_9_-1");
    desk.expect_error("leeway simulate h.json", 2, "the distribution 'N_9_-1' is neither");
}

}  // namespace leeway::test
