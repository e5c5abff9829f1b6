// The program as users meet it: arguments in; output, files and an exit code out.

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "desk.h"

namespace leeway::test {

TEST_CASE("check says whether a plan is valid, and where it is not") {
    const Desk desk;
    CHECK(desk.shell("leeway check $FILES").out ==
          "The plan is valid: 18 actions, makespan 239.017, metric 239.017.\n");
    const Answer invalid =
        desk.shell("grep -v 'refuel amber' plan.txt >bad.txt; leeway check domain.pddl problem.pddl bad.txt --json");
    CHECK(invalid.code == 1);
    CHECK(invalid.field("/valid") == "false");
    CHECK(invalid.field("/step") == "(drive amber market mill)");
    CHECK(invalid.field("/time") == "108.008");
    CHECK(invalid.field("/condition") == "(>= (fuel amber) (litres market mill))");
    for (const std::string command : {"partialize", "compile", "simulate"}) {
        const Answer refusal = desk.shell("leeway " + command + " domain.pddl problem.pddl bad.txt");
        CHECK(refusal.code == 1);
        CHECK_THAT(refusal.out, has_text("The plan is invalid at time 108.008 (line 9)"));
    }
}

TEST_CASE("partialize reports its measures, and its schedule passes the strict check") {
    const Desk desk;
    const Answer answer =
        desk.shell("leeway partialize $FILES --json --plan-out new.txt --out plan.json --dot-out plan.dot");
    CHECK(answer.field("/actions") == "18");
    CHECK(answer.field("/input_makespan") == "239.017");
    CHECK(answer.field("/makespan") == "70.005");
    CHECK(answer.field("/orderings") == "20");
    CHECK(answer.field("/optimal") == "false");
    CHECK(desk.shell("leeway check --strict domain.pddl problem.pddl new.txt --json").field("/makespan") == "70.005");
    CHECK_THAT(desk.read("plan.json"), has_text("causal_link"));
    CHECK_THAT(desk.read("plan.dot"), has_text("digraph"));
}

TEST_CASE("a compiled network reads back as consistent and already minimal") {
    const Desk desk;
    const std::string edges = desk.shell("leeway compile $FILES --out network.json --json").field("/edges");
    CHECK(desk.shell("leeway network check network.json --json").field("/verdict") == "consistent");
    CHECK(desk.shell("leeway network minimize network.json --out again.json --json").field("/edges") == edges);
    CHECK(desk.read("again.json") == desk.read("network.json"));
}

TEST_CASE("comments and line ends change nothing in the network") {
    const Desk desk;
    REQUIRE(desk.shell("leeway compile $FILES --out plain.json").code == 0);
    for (const std::string name : {"domain.pddl", "problem.pddl", "plan.txt"}) {
        std::string saved;
        for (const char c : desk.read(name)) {
            saved += c == '\n' ? std::string(" ;)) gr\xC3\xBC\xC3\x9F (\r\n") : std::string(1, c);
        }
        desk.write(name, saved + "; \xE7\xB5\x82 )");
    }
    REQUIRE(desk.shell("leeway compile $FILES --out saved.json").code == 0);
    CHECK(desk.read("saved.json") == desk.read("plain.json"));
}

TEST_CASE("a move waits for late visits, with the same output in each run and for any order of the plan's lines") {
    const Desk desk;
    desk.write("d", R"((define (domain d) (:predicates (at ?c ?w) (seen ?c ?w))
        (:durative-action visit :parameters (?c ?w) :duration (= ?duration 5)
          :condition (over all (at ?c ?w)) :effect (at end (seen ?c ?w)))
        (:durative-action move :parameters (?c ?from ?to) :duration (= ?duration 2)
          :condition (at start (at ?c ?from)) :effect (and (at start (not (at ?c ?from))) (at end (at ?c ?to))))))");
    desk.write("p",
               "(define (problem p) (:domain d) (:objects car van x y) (:init (at car x) (at van x)) (:goal (and)))");
    const auto outputs = [&](const std::array<std::string, 4>& lines) {
        desk.write("plan", lines[0] + lines[1] + lines[2] + lines[3]);
        return desk
            .shell(
                "leeway compile d p plan --out network >/dev/null && leeway simulate d p plan --plan-out done"
                " --late 'visit car x=4' --late 'visit van x=1' && cat network done")
            .out;
    };
    std::array<std::string, 4> lines{"0: (visit car x) [5]\n", "0: (visit van x) [5]\n", "5.001: (move car x y) [2]\n",
                                     "5.001: (move van x y) [2]\n"};
    const std::string first = outputs(lines);
    CHECK_THAT(first, has_text("9.001: (move car x y) [2.000]") && has_text("6.001: (move van x y) [2.000]"));
    do {
        REQUIRE(outputs(lines) == first);
    } while (std::ranges::next_permutation(lines).found);
}

TEST_CASE("an inconsistent network gets its conflict") {
    const Desk desk;
    desk.write("network.json",
               R"({"timepoints": ["a", "b"], "constraints": [{"from": "a", "to": "b", "min": 7, "max": 5}]})");
    const Answer answer = desk.shell("leeway network check network.json --json");
    CHECK(answer.code == 1);
    CHECK(answer.field("/verdict") == "inconsistent");
    CHECK(answer.field("/conflict/0/from") == "a");
    CHECK_THAT(desk.shell("leeway network minimize network.json").out,
               has_text("b - a >= 7") && has_text("b - a <= 5"));
}

TEST_CASE("a deadline on a link that may take any time is uncontrollable by no stated amount") {
    const Desk desk;
    desk.write("network.json", R"({"timepoints": ["a", "b"], "constraints": [{"from": "a", "to": "b", "max": 5},
                                  {"from": "a", "to": "b", "min": 1, "contingent": true}]})");
    const Answer answer = desk.shell("leeway network check network.json --json");
    CHECK(answer.code == 1);
    CHECK_THAT(answer.out, has_text(R"("max":null,"contingent":true)") && has_text(R"("excess":null)"));
    CHECK_THAT(desk.shell("leeway network minimize network.json").out, has_text("b - a may take any time"));
}

TEST_CASE("simulate takes a configuration, and flags win over it") {
    const Desk desk;
    const Answer configured = desk.shell("leeway simulate $FILES --config config.json");
    CHECK_THAT(configured.out,
               has_text("95.005  (planned: 70.005)") && has_text("95.0 +25.0") && has_text("70.0 on time"));
    CHECK(desk.shell("leeway simulate $FILES --config config.json --late 'DRIVE red port hub=5' --json")
              .field("/makespan") == "75.005");
    const Answer failed = desk.shell("leeway simulate $FILES --delay 4:4 --plan-out done.txt --json");
    CHECK(failed.code == 1);
    CHECK(failed.field("/outcome") == "failed");
    CHECK_THAT(desk.read("done.txt"), has_text("0.000: (load green milk farm farm-dock) [32.000]"));
}

TEST_CASE("run and robot carry out the example together") {
    const Desk desk;
    // Without its time window, so that a busy machine cannot make the run miss it.
    const Answer answer = desk.shell(
        "sed -i '/(at 120/d' problem.pddl; leeway robot --connect unix:s --agents red,blue -q >/dev/null &"
        " leeway robot --connect unix:s --agents green,amber -q >/dev/null &"
        " leeway run $FILES --listen unix:s --speed 1000 --json; wait");
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/finished") == "18");
}

TEST_CASE("compile says what delays the plan is sure to survive, and simulate bears it out") {
    const Desk desk;
    const Answer safe = desk.shell("leeway compile $FILES --deadline 100 --bounds 0.8:1.4 --out network.json --json");
    CHECK(safe.field("/verdict") == "controllable");
    CHECK(safe.field("/max_overrun") == "0.428");
    CHECK(desk.shell("leeway network check network.json --json").field("/verdict") == "controllable");
    const Answer again = desk.shell("leeway network minimize network.json --json");
    CHECK(again.field("/minimal") == "true");
    CHECK(again.field("/edges") == again.field("/input_edges"));
    CHECK(desk.shell("leeway simulate $FILES --deadline 100 --delay 1.428").code == 0);
    CHECK(desk.shell("leeway simulate $FILES --deadline 100 --delay 1.429").code == 1);

    const Answer unsafe = desk.shell("leeway compile $FILES --deadline 100 --bounds 0.8:1.429");
    CHECK(unsafe.code == 1);
    CHECK_THAT(unsafe.out,
               has_text("These conflict by 0.03") && has_text(" may take as long as ") && has_text("the deadline 100"));
    CHECK(desk.shell("leeway compile $FILES --deadline 50 --json").field("/excess") == "20.005");
    desk.write("late.json", R"({"actions": {"unload": {"release": 118}}})");
    CHECK_THAT(
        desk.shell("leeway simulate $FILES --config late.json").out,
        has_text("no schedule") && has_text("its release time, 118") && has_text("(at 120 (not (open market)))"));
}

TEST_CASE("the promise of controllability names a needed level that a duration feeds") {
    const Desk desk;
    const std::string compile = "leeway compile $FILES --bounds 0.8:1.2";
    CHECK_THAT(desk.shell(compile).out, has_text("Every deadline") && !has_text("does not cover"));
    desk.write("domain.pddl", R"((define (domain sun) (:functions (charge) (cost))
        (:durative-action bask :parameters () :duration (= ?duration 10) :condition ()
            :effect (and (at end (increase (charge) ?duration)) (at end (increase (cost) ?duration))))))");
    desk.write("problem.pddl", R"((define (problem p) (:domain sun) (:init (= (charge) 0) (= (cost) 0))
        (:goal (>= (charge) 10))))");
    desk.write("plan.txt", "0: (bask) [10]");
    const std::string caveat = "does not cover conditions on (charge), which";
    CHECK_THAT(desk.shell(compile + " --json").field("/caveat"), has_text(caveat));
    const Answer short_bask = desk.shell("leeway simulate $FILES --bounds 0.8:1.2 --delay 0.8");
    CHECK(short_bask.code == 1);
    CHECK_THAT(short_bask.error, has_text(caveat));
}

TEST_CASE("simulated news arrives at its time, and keeps its age in the trace") {
    const Desk desk;
    desk.write("c.json", R"x({"news": ["3:(fuel red)=60,age=1.5", "4:(fuel red)=59"]})x");
    for (const std::string news : {"--config c.json", "--news '3:(fuel red)=60,age=1.5' --news '4:(fuel red)=59'"}) {
        CHECK_THAT(desk.shell("rm -f t; leeway simulate $FILES --trace t " + news + " >/dev/null; cat t").out,
                   has_text(R"x("time":3.000,"fluent":"(fuel red)","value":60,"age":1.500,)x") &&
                       has_text(R"("value":59,)") && !has_text(R"("value":59,"age")"));
        CHECK(desk.shell("leeway replay t --json").field("/same") == "true");
    }
    CHECK_THAT(desk.shell("leeway simulate $FILES --news '3:(fuel red)=60,age=-1' 2>&1").out,
               has_text("--news: expected an age of 0 or more"));
}

TEST_CASE("simulate and explain take news and failures") {
    const Desk desk;
    const Answer low = desk.shell("leeway simulate $FILES --news '3:(fuel red)=5' --news '30:(fuel red)=60' --json");
    CHECK(low.field("/outcome") == "success");
    CHECK(low.field("/warnings/0/kind") == "resource");
    CHECK(low.field("/warnings/1/withdrawn") == "true");
    desk.write("retry.json", R"x({"actions": {"DRIVE": {"retries": 1}, "(drive red port hub)": {"backoff": 5}}})x");
    CHECK(desk.shell("leeway simulate $FILES --config retry.json --failing '(drive red port hub)=1' --json")
              .field("/retries") == "1");
    CHECK(desk.shell("leeway simulate $FILES --config retry.json --failing '(drive red port hub)=1' --json")
              .field("/makespan") == "95.005");
    CHECK_THAT(
        desk.shell("leeway explain $FILES --config config.json --at 45 --deadline 80").out,
        has_text("end of (drive red port hub): it is overdue") && has_text("projected: 87.004. It cannot be met."));
    CHECK_THAT(desk.shell("leeway explain $FILES --step 'refuel blue hub'").out,
               has_text("waits for end of (drive blue yard hub)") && has_text("19.002 before the plan ends later"));
}

TEST_CASE("a predicate that is sensed is followed through derived facts") {
    const Desk desk;
    desk.write("d",
               "(define (domain d) (:predicates (blocked) (clear)) (:derived (clear) (not (blocked)))"
               "(:action go :precondition (clear)) (:action wave))");
    desk.write("p", "(define (problem p) (:domain d) (:init) (:goal (and)))");
    desk.write("sensed.json", R"({"sensed": ["Blocked"]})");
    const std::string command = "echo '(go) (wave)' | leeway simulate d p - --news '0:(blocked)=true' --json";
    CHECK(desk.shell(command).field("/finished") == "0");
    CHECK(desk.shell(command + " --config sensed.json").field("/finished") == "1");
}

TEST_CASE("ctl asks and commands a live run") {
    const Desk desk;
    // The dispatcher's first line says that it is listening.
    const Answer answer = desk.shell(
        "mkfifo log; leeway run $FILES --listen unix:s --json 2>log >run.json & exec 3<log; read -r listening <&3;"
        " ctl() { leeway ctl --connect unix:s \"$@\"; }; ctl pause; ctl reading fuel red -2; ctl status;"
        " ctl explain '(drive red port hub)'; ctl retry 7; echo code $?; ctl abort; wait; cat run.json");
    CHECK_THAT(answer.out, has_text("(paused)") && has_text("will be 27 short") && has_text("code 2") &&
                               has_text("(drive red port hub) is held") && has_text("The run has ended: cancelled.") &&
                               has_text(R"("outcome":"cancelled")"));
    CHECK_THAT(answer.error, has_text("no action was dispatched with id 7"));
    desk.expect_error("leeway ctl --connect unix:s status", 3, "no answer from a dispatcher at");
    desk.expect_error("leeway ctl --connect unix:s puase", 2, "did you mean 'pause'?");
    desk.expect_error("leeway submit $FILES", 2, "did you mean 'ctl submit'?");
}

TEST_CASE("a policy that makes no sense is refused at its place") {
    const Desk desk;
    desk.write("limit.json", R"({"actions": {"drive": {"max": "2x", "overrun_limit": "1.5x"}}})");
    desk.expect_error("leeway compile $FILES --config limit.json", 2, "but overrun_limit would cancel it at");
    desk.write("limit.json", R"({"actions": {"drive": {"max": "1.1x", "overrun_limit": "1.5x", "retries": 2.0}}})");
    CHECK(desk.shell("leeway compile $FILES --config limit.json --json").field("/max_overrun") == "0.5");
    desk.write("twice.json", R"({"actions": {"drive": {}, "DRIVE": {}}})");
    desk.expect_error("leeway compile $FILES --config twice.json", 2, "this name appears twice");
    const std::vector<std::pair<std::string, std::string>> cases{
        {R"({"actions": {"drvie": {}}})", "c:1:23: unknown action 'drvie'; did you mean 'drive'?"},
        {R"({"actions": {"drive": {"retry": 1}}})", "c:1:24: unknown key 'retry'"},
        {R"({"actions": {"drive": {"max": "150%"}}})", "c:1:31: expected a time of 0 or more, or a factor"},
        {R"({"actions": {"drive": {"min": 25, "max": "1x"}}})", "min is 25 and max only 18"},
        {R"({"actions": {"*": {"start_effects": "drop"}}})", "expected doubt or keep or undo"},
        {R"x({"actions": {"(drive red port hub)#2": {}}})x", "the number after '#' is from 1 to 1"},
        {R"x({"gaps": [{"from": "(refuel blue hub)", "to": "(refuel amber market)"}]})x", "needs 'min', 'max' or both"},
        {R"x({"news": ["3:(fuel purple)=1"]})x", "c:1:11: unknown object 'purple'"},
        {R"({"sensed": ["opne"]})", "unknown predicate 'opne'; did you mean 'open'?"},
        {R"({"deadline": 0})", "c:1:14: expected a time above 0"},
    };
    for (const auto& [configuration, message] : cases) {
        desk.write("c", configuration);
        desk.expect_error("leeway simulate $FILES --config c", 2, message);
    }
}

TEST_CASE("bad input and bad usage get one clear message, and exit code 2") {
    const Desk desk;
    desk.expect_error("leeway check nowhere.pddl problem.pddl plan.txt", 2, "nowhere.pddl: cannot read: No such file");
    desk.expect_error("head -n 31 domain.pddl >cut.pddl; leeway check cut.pddl problem.pddl plan.txt", 2,
                      "cut.pddl:30:3: a ')' is missing");
    desk.expect_error("sed s/refuel/refule/ plan.txt >p; leeway simulate domain.pddl problem.pddl p", 2,
                      "p:7:10: unknown action 'refule'");
    desk.expect_error("sed s/milk/silk/ plan.txt >p; leeway compile domain.pddl problem.pddl p", 2,
                      "p:2:20: unknown object 'silk'");
    desk.expect_error("leeway simualte $FILES", 2, "did you mean 'simulate'?");
    desk.expect_error("leeway check domain.pddl problem.pddl", 2, "PLAN is required");
    desk.expect_error("leeway run $FILES --listen 7400", 2, "expected HOST:PORT");
    desk.expect_error("leeway simulate $FILES --delay 3:1", 2, "--delay: expected factors LO:HI");
    desk.expect_error("leeway simulate $FILES --late '(drive red port hbu)=1'", 2,
                      "did you mean '(drive red port hub)'?");
    desk.expect_error("leeway simulate $FILES --lanes trucks", 2, "--lanes: unknown type 'trucks'");
    desk.expect_error("leeway simulate $FILES --delay 1e30:1e30", 2, "more than fits");
    desk.expect_error("leeway partialize $FILES --plan-out no/such/plan", 2, "no/such/plan: cannot write");
    desk.write("bad.json", "{\n  \"sede\": 1\n}");
    desk.expect_error("leeway simulate $FILES --config bad.json", 2,
                      "bad.json:2:3: unknown key 'sede'; did you mean 'seed'?");
    desk.write("bad.json", R"({"retries": 2})");
    desk.expect_error("leeway simulate $FILES --config bad.json", 2, R"(bad.json:1:2: 'retries' goes under "actions")");
    desk.write("bad.json", R"({"speed": -1})");
    desk.expect_error("leeway simulate $FILES --config bad.json", 2, "bad.json:1:11: expected a number from");
}

TEST_CASE("no output overwrites an input") {
    const Desk desk;
    const std::string plan = desk.read("plan.txt");
    desk.expect_error("leeway partialize $FILES --plan-out ./plan.txt", 2, "is given twice");
    CHECK(desk.read("plan.txt") == plan);
}

TEST_CASE("a port in use and a full disk get one clear message, and exit code 3") {
    const int listener = ::socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    REQUIRE(::bind(listener, reinterpret_cast<sockaddr*>(&address), size) == 0);
    REQUIRE(::listen(listener, 1) == 0);
    REQUIRE(::getsockname(listener, reinterpret_cast<sockaddr*>(&address), &size) == 0);
    const Desk desk;
    desk.expect_error("leeway run $FILES --listen 127.0.0.1:" + std::to_string(ntohs(address.sin_port)), 3, "in use");
    ::close(listener);
    desk.expect_error("leeway partialize $FILES --plan-out /dev/full", 3, "No space left on device");
    desk.expect_error("leeway check $FILES >/dev/full", 3, "cannot write to standard output");
}

}  // namespace leeway::test
