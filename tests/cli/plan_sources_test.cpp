// Plans from standard input, from a planner, and as orderings.

#include "desk.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/loading/loaded_plan.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/export.h"
#include "leeway/partialize/given_plan.h"

namespace leeway::test {
namespace {

constexpr const char* with_planner = "leeway check domain.pddl problem.pddl --planner 'sh planner'";

// `paint` needs what `sand` provides; `sweep` is independent, and `air` must end after `paint` has begun.
void write_workshop(const Desk& desk, const std::string& orderings, const std::string& more_steps = "") {
    desk.write("d", "(define (domain d) (:types part tool) (:predicates (smooth ?p - part) (wet))" +
                        durative("sand :parameters (?p - part)", "2", "", "(at end (smooth ?p))") +
                        durative("paint :parameters (?p - part)", "3", "(at start (smooth ?p))", "(at start (wet))") +
                        durative("sweep", "1", "", "") + durative("air", "1", "(at end (wet))", "") + ")");
    desk.write("p", "(define (problem p) (:domain d) (:objects door - part brush - tool) (:init) (:goal (wet)))");
    desk.write("o", R"({"steps": [
{"id": 1, "action": "Paint", "args": ["door"]},
{"id": 2, "action": "sand", "args": ["door"]},
{"id": "s", "action": "sweep"})" +
                        more_steps + "],\n\"orderings\": [" + orderings + "]}");
}

dispatcher::LoadedPlan verify(const ToyPlan& toy, const std::string& json) {
    return dispatcher::verify_ordered_plan({{"d", toy.domain_text()}, {"p", toy.problem_text()}, {"o", json}}, {});
}

std::string json_of(const model::Task& task, const partialize::OrderedPlan& plan) {
    return partialize::write_json(task, plan, partialize::earliest_schedule(task, plan).value());
}

}  // namespace

TEST_CASE("a dash reads the plan from standard input") {
    const Desk desk;
    CHECK(desk.shell("cat plan.txt | leeway check domain.pddl problem.pddl - --json").field("/actions") == "18");
    desk.expect_error("sed s/milk/silk/ plan.txt | leeway check domain.pddl problem.pddl -", 2, "<stdin>:2:20: ");
    desk.expect_error("leeway partialize domain.pddl problem.pddl - --plan-out plan.txt <plan.txt", 2, "given twice");
}

TEST_CASE("what was read leniently gives a trace that replays, and an ordered plan that reads back") {
    const Desk desk;
    desk.write("d",
               "(define (domain d) (:functions (level) (work)) (:durative-action charge :duration (<= ?duration 9)"
               " :effect (at end (increase (level) (* 3 ?duration))))" +
                   durative("mow", "400", "(at start (>= (level) 10))", "(at end (increase (work) 1))") + "))");
    desk.write("p", "(define (problem p) (:domain d) (:objects c - camera) (:init (= (level) 0)) (:goal (and)))");
    for (const std::string plan : {"(Pre Simplification) - 3\nFound Plan:\n0\tcharge\t3.33300\n3.33400\tmow\t400\n",
                                   "TimeTriggeredPlan:\n    996.669: charge [3.333]\n    1000: mow [400]\n"}) {
        INFO(plan);
        desk.write("o", plan);
        CHECK(desk.shell("leeway check --strict d p o").code == 1);
        CHECK(desk.shell("rm -f t; leeway simulate d p o --trace t --json").field("/makespan") == "403.334334");
        CHECK(desk.shell("leeway replay t").code == 0);
        CHECK(desk.shell("leeway partialize d p o --out j && leeway check --strict d p j").code == 0);
    }
    desk.write("o", "Initial heuristic = 0.000\n;;;; Solution Found\n");
    CHECK(desk.shell("rm t; leeway simulate d p o --trace t && leeway replay t").code == 0);
}

TEST_CASE("a planner gets each path as one harmless argument") {
    const Desk desk;
    desk.write("planner", R"(printf '[%s]' "$@" >args; cat plan.txt)");
    CHECK(desk.shell("cp domain.pddl './-a $b {plan}'; leeway check --planner 'sh planner' -- '-a $b {plan}' "
                     "problem.pddl")
              .code == 0);
    CHECK(desk.read("args") == "[./-a $b {plan}][problem.pddl]");
    desk.write("c.json", R"({"planner": "sh planner 'a b' \"c \\\" d\" e\\ f '' -p={problem} ;"})");
    CHECK(desk.shell("leeway simulate domain.pddl problem.pddl --config c.json").code == 0);
    CHECK(desk.read("args") == "[a b][c \" d][e f][][-p=problem.pddl][;]");
    CHECK(desk.shell("rm args; leeway check $FILES --config c.json && test ! -e args").code == 0);
}

TEST_CASE("a planner may write its plan to a temporary file, or to several") {
    const Desk desk;
    const std::string command = "leeway check domain.pddl problem.pddl --planner 'sh planner {plan}'";
    desk.write("planner", R"(cp plan.txt "$1"; dirname "$1" >folder; echo '0: (noise)')");
    CHECK(desk.shell(command + " && test ! -e \"$(cat folder)\"").code == 0);
    desk.write("planner", R"(cp plan.txt "$1.9"; head -n 4 plan.txt >"$1.10"; exit 1)");
    CHECK(desk.shell(command).code == 0);
    desk.write("planner", "echo unsolvable");
    desk.expect_error(command, 1, "without a plan in {plan}; its output ends:\n  unsolvable");
}

TEST_CASE("of a planner that is cut off, the last complete plan counts") {
    const Desk desk;
    for (const std::string cut : {"head -n 5 plan.txt", "head -c 140 plan.txt", "printf '0.000: (loa'"}) {
        desk.write("planner", "cat plan.txt; echo improving; " + cut + "; kill -KILL $$");
        const Answer answer = desk.shell(with_planner);
        CHECK_THAT(answer.out, has_text("valid: 18 actions"));
        CHECK_THAT(answer.error, has_text("taking its last complete plan"));
    }
    desk.write("planner", "head -n 5 plan.txt; kill -KILL $$");
    desk.expect_error(with_planner, 3, "crashed (Killed) without a complete plan");
}

TEST_CASE("a planner that fails gets one message") {
    const Desk desk;
    desk.expect_error("leeway check domain.pddl problem.pddl --planner ./nowhere", 2, "cannot run './nowhere'");
    desk.expect_error("leeway check domain.pddl problem.pddl --planner \"a 'b\"", 2, "--planner: the quote ' is not");
    desk.expect_error("leeway check $FILES --planner true", 2, "not both");
    desk.write("planner", "touch ran; echo 'goal unreachable' >&2; exit 12");
    desk.expect_error("leeway check domain.pddl plan.txt --planner 'sh planner'", 2, "plan.txt:");
    CHECK(desk.shell("test -e ran").code == 1);
    desk.expect_error(with_planner, 1, "exit code 12 without a complete plan; its output ends:\n  goal unreachable");
}

TEST_CASE("a planner that only says that it found no plan gives a negative answer") {
    const Desk desk;
    desk.write("planner", "echo 'no plan found'");
    desk.expect_error(with_planner, 1, "ended without a plan; its output ends:\n  no plan found");
}

TEST_CASE("no process of a planner outlives Leeway") {
    const Desk desk;
    // `cat` ends only when every process that has inherited descriptor 3 has.
    desk.write("planner", "tail -f /dev/null & wait");
    CHECK_THAT(desk.shell(std::string(with_planner) + " --planner-timeout 0.05 3>&1 | cat").error,
               has_text("was stopped after 0.05 s"));
    desk.write("planner", "tail -f /dev/null & kill -TERM $PPID; wait");
    CHECK(desk.shell(std::string("{ ") + with_planner + "; echo $?; } 3>&1 | cat").out == "143\n");
    desk.write("planner", "tail -f /dev/null & cat plan.txt");
    CHECK_THAT(desk.shell(std::string(with_planner) + " 3>&1 | cat").out, has_text("is valid"));
}

TEST_CASE("every command takes the ordered plan that partialize writes") {
    const Desk desk;
    REQUIRE(desk.shell("leeway partialize $FILES --out o").code == 0);
    for (const std::string command : {"check", "check --strict", "partialize --out again", "compile", "simulate"}) {
        CHECK(desk.shell("leeway " + command + " domain.pddl problem.pddl - --json <o").field("/makespan") == "70.005");
    }
    CHECK(desk.read("again") == desk.read("o"));
}

TEST_CASE("a user's orderings must imply the needed ones, and are kept") {
    const Desk desk;
    write_workshop(desk, R"({"before": 2, "after": "s", "gap": 4}, {"before": "s", "after": 1})");
    CHECK(desk.shell("leeway simulate d p o --json").field("/makespan") == "10.001");
    CHECK(desk.shell("leeway partialize d p o --out o2 --dot-out dot && leeway check d p o2").code == 0);
    CHECK_THAT(desk.read("dot"), has_text("given in the plan"));

    // The first ordering is implied but for its gap, and the last makes the compiler reduce the plan.
    write_workshop(desk, R"({"before": 2, "after": 1, "gap": 9}, {"before": 2, "after": "s"},
        {"before": "s", "after": 1}, {"before": {"start": 1}, "after": {"end": 4}})",
                   R"(, {"id": 4, "action": "air"})");
    CHECK(desk.shell("leeway simulate d p o --json").field("/makespan") == "14.0");

    write_workshop(desk, R"({"before": 2, "after": 1, "reason": "novel"},
        {"before": 1, "after": 2, "gap": -1, "reason": "offset"}, {"before": {"inner": 1}, "after": 2})");
    const Answer skipping = desk.shell("leeway check d p o --json");
    CHECK(skipping.field("/makespan") == "5.001");
    CHECK_THAT(skipping.error, has_text("are not kept"));

    // Planned durations put these in the right order, but a delay would not.
    write_workshop(desk, R"({"before": {"start": 2}, "after": 1, "gap": 5})");
    for (const std::string command : {"check", "simulate", "run --listen unix:s"}) {
        const Answer answer = desk.shell("leeway " + command + " d p o");
        CHECK(answer.code == 1);
        CHECK_THAT(answer.out, has_text("end of (sand door) before start of (paint door): causal link on (smooth"));
    }
}

TEST_CASE("errors in an ordered plan name their place") {
    const Desk desk;
    const auto expect = [&](const std::string& orderings, const std::string& step, const std::string& message) {
        write_workshop(desk, orderings, step.empty() ? "" : ",\n" + step);
        desk.expect_error("leeway check d p o", 2, message);
    };
    expect("", R"({"id": 4, "action": "swep"})", "o:5:21: unknown action 'swep'; did you mean 'sweep'?");
    expect("", R"({"id": 4, "action": "sand", "args": ["dor"]})", "o:5:38: unknown object 'dor'; did you mean");
    expect("", R"({"id": 4, "action": "sand", "args": ["brush"]})", "o:5:38: 'brush' has type tool");
    expect("", R"({"id": 4, "action": "sand"})", "takes 1 argument, not 0");
    expect("", R"({"id": 2, "action": "sweep"})", "o:5:8: another step has the id '2'");
    expect(R"({"before": 7, "after": 1})", "", "o:5:26: no step has the id '7'");
    expect(R"({"before": {"timed": 1}, "after": 1})", "", "no timed literal has the id 1");
    expect(R"({"before": 2, "after": 1, "gap": "1"})", "", "o:5:48: ");
    expect(R"({"before": 2, "after": 1}, {"before": 1, "after": 2})", "", "o:5:42: the orderings form a cycle");
    desk.write("o", R"({"version": 2, "novelty": 1})");
    desk.expect_error("leeway check d p o", 2, "o:1:13: version 2 is newer");
}

TEST_CASE("the ordered plan of any valid plan reads back the same") {
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        const ToyPlan toy = RandomPlans(seed).valid(static_cast<RandomPlans::Timing>(seed % 3), seed < 6 ? 150 : 9);
        const model::Task task = task_from(toy);
        const std::string json = json_of(task, ordered_plan(task));
        INFO(all_text(toy) << json);
        const dispatcher::LoadedPlan verified = verify(toy, partialize::with_derivation(json, task.plan));
        REQUIRE(verified.verdict.value().index() == 0);
        REQUIRE(json_of(verified.task, std::get<0>(verified.verdict.value()).plan) == json);
    }
}

TEST_CASE("what the partializer orders through a helper may be given pair by pair") {
    const Desk desk;
    desk.write("d", "(define (domain d) (:predicates (p))" + durative("use", "1", "(at start (p))", "") +
                        durative("spoil", "1", "", "(at start (not (p)))") + ")");
    desk.write("p", "(define (problem p) (:domain d) (:init (p)) (:goal (and)))");
    constexpr int group = 10;
    const auto check_pairs = [&](int count) {
        std::string text = R"({"steps": [)";
        for (int id = 0; id < 2 * group; ++id) {
            text += (id == 0 ? "" : ", ") + (R"({"id": )" + std::to_string(id)) +
                    (id < group ? R"(, "action": "use"})" : R"(, "action": "spoil"})");
        }
        text += R"(], "orderings": [)";
        for (int pair = 0; pair < count; ++pair) {
            text += (pair == 0 ? "" : ", ") + (R"({"before": )" + std::to_string(pair / group)) + R"(, "after": )" +
                    std::to_string(group + (pair % group)) + "}";
        }
        desk.write("o", text + "]}");
        return desk.shell("leeway partialize d p o --out o2 && leeway simulate d p o2");
    };
    CHECK(check_pairs(group * group).code == 0);
    CHECK_THAT(desk.read("o2"), has_text("helper"));
    CHECK_THAT(check_pairs((group * group) - 1).out, has_text("start of (use) before start of (spoil): threat on (p)"));
}

TEST_CASE("an ordered plan that has lost an ordering is refused, or else still safe") {
    int refused = 0;
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<RandomPlans::Timing>(seed % 3));
        const model::Task task = task_from(toy);
        partialize::OrderedPlan plan = ordered_plan(task);
        const model::Schedule earliest = partialize::earliest_schedule(task, plan).value();
        if (plan.orderings.empty()) {
            continue;
        }
        plan.orderings.erase(plan.orderings.begin() + random.below(static_cast<int>(plan.orderings.size())));
        const dispatcher::LoadedPlan verified = verify(toy, partialize::write_json(task, plan, earliest));
        if (const auto* result = std::get_if<partialize::Partialization>(&verified.verdict.value())) {
            INFO(all_text(toy));
            const model::Schedule schedule = partialize::earliest_schedule(verified.task, result->plan).value();
            REQUIRE(judge(rescheduled(toy, verified.task, schedule)) == ToyVerdict::valid);
        } else {
            ++refused;
        }
    }
    CHECK(refused > 100);
}

}  // namespace leeway::test
