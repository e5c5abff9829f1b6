#include <algorithm>

#include "desk.h"

namespace leeway::test {

TEST_CASE("a study gives one answer for a seed, whatever the threads") {
    const Desk desk;
    for (const std::string command : {"leeway simulate $FILES --delay 0.5:2.5 --failure-rate load=0.05",
                                      "leeway fleet --breakdowns 0.02:40 --dropouts 0.1:5 --scenario 3"}) {
        const std::string study = command + " --runs 40 --policy all --json ";
        const Answer one = desk.shell(study + "--threads 1");
        CHECK(one.code == 0);
        CHECK(one.out == desk.shell(study + "--threads 7").out);
        CHECK(one.field("/makespan_p50") != desk.shell(study + "--seed 2").field("/makespan_p50"));
        CHECK(one.field("/policies/0/policy") == "fixed");
        CHECK(one.field("/success_rate") == one.field("/policies/2/success_rate"));
        CHECK(std::stod(one.field("/makespan_p50")) < std::stod(one.field("/makespan_p95")));
        CHECK(desk.shell(command + " --runs 1 --seed 4 --json").field("/makespan_p50") ==
              desk.shell(command + " --seed 4 --json").field("/makespan"));
    }
}

TEST_CASE("policies are compared in a table, and one alone is a run like any other") {
    const Desk desk;
    const std::string late = "leeway simulate $FILES --late '(drive green farm market)=40' ";
    const Answer table = desk.shell(late + "--policy leeway,serial,FIXED");
    CHECK_THAT(table.out, has_text("fixed            0.0% (0.0-79.3)       0.0%     -") &&
                              has_text("(unload green milk market market-dock) needs (parked green market)") &&
                              has_text("leeway         100.0% (20.7-100.0)   100.0%     110.0"));
    const Answer fixed = desk.shell(late + "--policy fixed --json --plan-out done.txt");
    CHECK(fixed.code == 1);
    CHECK(fixed.field("/finished") == "1");
    CHECK_THAT(desk.read("done.txt"), has_text("(drive green farm market) was released at 8.001 and reported no end"));

    desk.expect_error(late + "--runs 5 --trace t", 2, "--trace and --plan-out are for one run");
    desk.expect_error(late + "--policy serial --trace t", 2, "have none");
    desk.expect_error(late + "--runs 0", 2, "--runs: expected a whole number from 1 to 10000000");
    desk.expect_error(late + "--policy greedy", 2, "--policy: expected fixed or serial or leeway");
}

TEST_CASE("durations are drawn by action, by step, and from a trace") {
    const Desk desk;
    const auto executed = [&](const std::string& flags) {
        const Answer answer = desk.shell("leeway simulate $FILES --plan-out done.txt " + flags);
        INFO(answer.error);
        REQUIRE(answer.code == 0);
        return desk.read("done.txt");
    };
    CHECK_THAT(executed("--duration '*=uniform:0.5x:0.5x' --duration LOAD=recorded:3 --delay 2 --trace past.trace "
                        "--duration '(load red steel port port-dock)=normal:7:0'"),
               has_text("(load red steel port port-dock) [7.000]") && has_text("farm-dock) [3.000]") &&
                   has_text("(drive red port hub) [10.000]"));
    desk.shell("mkdir sub; mv past.trace sub");
    desk.write("sub/past.json", R"({"duration": {"*": "recorded:past.trace", "load": ["2x", "2x"]}})");
    CHECK_THAT(executed("--config sub/past.json"),
               has_text("(drive red port hub) [10.000]") && has_text("port-dock) [16.000]"));

    const auto refuses = [&](const std::string& flags, const std::string& message) {
        desk.expect_error("leeway simulate $FILES " + flags, 2, message);
    };
    refuses("--duration driv=uniform:1:2", "--duration: unknown action 'driv'; did you mean 'drive'?");
    refuses("--duration drive=uniform:2:1", "LO <= HI");
    refuses("--duration drive=normal:1x:2", "must all be times, or all factors");
    refuses("--duration drive=normal:1", "expected uniform:LO:HI");
    refuses("--duration drive=lognormal:0:1", "the mean of the duration itself");
    refuses("--duration drive=recorded:", "expected a time of 0 or more");
    refuses("--duration drive=recorded:nowhere.trace", "nowhere.trace");
    refuses("--failure-rate load=2", "expected a number from 0 to 1");
}

TEST_CASE("a fleet's files are valid, and its configuration gives the same fleet and trouble again") {
    const Desk desk;
    const std::string flags =
        " --trucks 3 --seed 9 --window 40 --script 'truck1 stalls at 5 for 9' --dropouts 0.2:3 --deadline 900"
        " --duration load=lognormal:8:2 --duration drive=recorded:1x,1.5x --failure-rate '*=0.1'";
    CHECK(desk.shell("leeway fleet --out new/f" + flags).code == 0);
    CHECK(desk.shell("cd new/f; leeway check --strict $FILES --config config.json").code == 0);
    const Answer direct = desk.shell("leeway fleet --json --trace f.trace" + flags);
    CHECK(direct.field("/scenario") == "9");
    CHECK(direct.out == desk.shell("leeway fleet --json --config new/f/config.json").out);
    CHECK(desk.shell("leeway replay f.trace --json").field("/same") == "true");

    CHECK(desk.shell("leeway fleet --out new/f" + flags).code == 0);
    const std::string domain = desk.read("domain.pddl");
    desk.expect_error("leeway fleet --out .", 2, "domain.pddl: holds something else");
    CHECK(desk.read("domain.pddl") == domain);
    desk.expect_error("leeway fleet --live --runs 3", 2, "give only one of");
    desk.expect_error("leeway fleet --trucks 1e9", 2, "--trucks: expected a whole number from 1 to 10000");
    desk.expect_error("leeway fleet --failure-rate swim=0.1", 2, "expected drive or fly");
    desk.write("bad.json", "{\"fleet\": {\n\"script\": [\"truck9 stalls at 1 for 2\"]}}");
    desk.expect_error("leeway fleet --config bad.json", 2, "bad.json:2:12: unknown vehicle 'truck9'");
}

TEST_CASE("the log is JSON on request, errors and odd bytes too") {
    const Desk desk;
    const Answer run = desk.shell("leeway simulate $FILES --config config.json --log-json");
    const Answer warning{.out = run.error.substr(0, run.error.find('\n'))};
    CHECK(warning.field("/level") == "warning");
    CHECK_THAT(warning.field("/message"), has_text("(drive red port hub) has taken more than"));
    CHECK(warning.field("/time").ends_with("Z"));

    desk.write("plan.txt", "0: (drive \"red\" port) [1]\n");
    for (const std::string files : {"$FILES", "$(printf 'a\\377') b c"}) {
        const Answer error{.out = desk.shell("leeway check --log-json " + files).error};
        CHECK(std::ranges::count(error.out, '\n') == 1);
        CHECK(error.field("/level") == "error");
    }
}

}  // namespace leeway::test
