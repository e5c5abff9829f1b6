// resume, replay and audit, as a user runs them.

#include <filesystem>

#include "desk.h"
#include "leeway/dispatcher/dispatcher.h"
#include "leeway/dispatcher/trace/lines.h"

namespace leeway::test {
namespace {

constexpr const char* traced_simulation = "leeway simulate $FILES --late '(drive red port hub)=25' --trace t -q";

// With the first `part` replaced, and all checksums made anew.
std::string altered(std::string text, const std::string& part, const std::string& replacement) {
    trace::MemoryStorage original("t", text);
    text.clear();
    std::uint32_t checksum = 0;
    bool is_replaced = false;
    trace::LineReader lines(original);
    while (const std::optional<std::string_view> sealed = lines.next()) {
        std::string line = std::string(sealed->substr(0, sealed->rfind(",\"crc\""))) + '}';
        if (const std::size_t at = line.find(part); at != std::string::npos && !std::exchange(is_replaced, true)) {
            line.replace(at, part.size(), replacement);
        }
        checksum = trace::append_sealed(text, line, checksum);
    }
    return text;
}

}  // namespace

TEST_CASE("the program replays a trace that the library wrote and restored") {
    const Desk desk;
    desk.write("c.json", R"({"deadline": 500, "bounds": "0.5:1.5"})");
    const dispatcher::RunOptions options{.trace = desk.path("t")};
    std::optional<dispatcher::Dispatcher> run(
        std::in_place,
        dispatcher::Plan::read(desk.path("domain.pddl"), desk.path("problem.pddl"), desk.path("plan.txt"),
                               desk.path("c.json")),
        options);
    std::vector<dispatcher::Release> running;
    for (int now = 0; !run->done(); ++now) {
        REQUIRE(now < 200);
        if (now == 30) {
            run.reset();
            run = dispatcher::Dispatcher::restore(options);
        }
        for (const dispatcher::Release& release : running) {
            if (release.time + release.duration <= stn::Time::whole(now)) {
                run->finished(release.id);  // The repeats make each step a batch, the last one too.
            }
        }
        std::ranges::copy(run->step(stn::Time::whole(now)).releases, std::back_inserter(running));
    }
    const Answer answer = desk.shell("leeway replay t --plan-out executed --json");
    CHECK(answer.field("/same") == "true");
    CHECK(answer.field("/outcome") == "success");
    CHECK(desk.read("executed") == run->executed_plan());
    const Answer page = desk.shell("leeway report t --out t.html");
    if (page.error.find("LEEWAY_WEB") == std::string::npos) {
        CHECK(page.code == 0);
        CHECK_THAT(desk.read("t.html"), has_text("the run is resumed"));
    }
}

TEST_CASE("the library restores no trace of the program's") {
    const Desk desk;
    desk.write("live", read_file(LEEWAY_STORED_TRACES "/rules-2/aged.trace"));
    CHECK_THROWS_WITH(dispatcher::Dispatcher::restore({.trace = desk.path("live")}), has_text("'leeway resume'"));
    desk.shell(traced_simulation);
    CHECK_THROWS_WITH(dispatcher::Dispatcher::restore({.trace = desk.path("t")}), has_text("of a simulation"));
}

TEST_CASE("every stored trace opens whole, and replays the same unless the rules have changed") {
    int count = 0;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(LEEWAY_STORED_TRACES)) {
        std::filesystem::path path = entry.path();
        if (path.extension() != ".trace") {
            continue;
        }
        INFO(path << "; if decisions have changed on purpose, raise rules_revision and keep this trace as it is");
        const Desk desk;
        const std::string stored = read_file(path.string());
        desk.write("t", stored);
        const Answer answer = desk.shell("leeway replay t --csv-out t.csv --json");
        CHECK(desk.read("t.csv") == read_file(path.replace_extension(".csv").string()));
        CHECK(std::stol(answer.field("/records")) == std::ranges::count(stored, '\n') - 1);
        CHECK((answer.field("/same") == "true" || answer.field("/difference/between_rules") == "true"));
        ++count;
    }
    CHECK(count >= 5);
}

TEST_CASE("a stored snapshot opens, and gives the state that the records before it give") {
    const Desk desk;
    desk.write("t", read_file(LEEWAY_STORED_TRACES "/format-1/revised.trace"));
    const std::string command = "leeway replay t --until 50 --plan-out executed --json";
    const Answer whole = desk.shell(command);
    const std::string executed = desk.read("executed");
    desk.write("t.snapshot1", read_file(LEEWAY_STORED_TRACES "/snapshot-1/revised.snapshot"));
    const Answer answer = desk.shell(command);
    CHECK(answer.error == whole.error);
    CHECK(answer.field("/records_in_snapshot") == "29");
    for (const char* field : {"/records", "/finished", "/pending", "/under_way", "/projected_end", "/makespan"}) {
        CHECK(answer.field(field) == whole.field(field));
    }
    CHECK(desk.read("executed") == executed);
    CHECK_THAT(desk.shell("leeway replay t --until 50 --plan-out t.snapshot1").error, has_text("would overwrite"));
}

TEST_CASE("the stored traces of live runs can be resumed") {
    const Desk desk;
    desk.write("over", read_file(LEEWAY_STORED_TRACES "/format-1/eventful.trace"));
    CHECK(desk.shell("leeway resume over --json").field("/outcome") == "cancelled");
    desk.write("t", read_file(LEEWAY_STORED_TRACES "/format-1/torn.trace"));
    const Answer answer = desk.shell(std::string(live_tools) +
                                     "start resume t --downtime 1; for id in 2 3 4 5; do ctl done $id; done >/dev/null;"
                                     " leeway robot --connect unix:s -q --json; wait");
    CHECK_THAT(answer.error, has_text("dropped a torn last record of 22 bytes"));
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/performed") == "13");
}

TEST_CASE("a run keeps a trace unasked, and after SIGTERM says how to go on") {
    const Desk desk;
    const Answer stopped =
        desk.shell(std::string(live_tools) +
                   "start run $FILES --speed 1000 ; ctl reading fuel red 61 >/dev/null;"
                   " leeway resume leeway-*.trace --listen unix:other; echo $? >second; kill $pid; wait; cat result");
    CHECK(stopped.field("/outcome") == "interrupted");
    CHECK(stopped.field("/resume") == "leeway resume " + stopped.field("/trace") + " --listen unix:s");
    CHECK(desk.read("second") == "3\n");
    CHECK_THAT(stopped.error, has_text("another process is writing this trace"));

    const Answer resumed =
        desk.shell("leeway robot --connect unix:s -q >/dev/null & leeway resume leeway-*.trace --json; wait");
    CHECK(resumed.field("/outcome") == "success");
    CHECK(desk.shell("leeway replay leeway-*.trace --json").field("/restarts") == "1");
}

TEST_CASE("a run stops if its trace is replaced, and warns if it is deleted") {
    const Desk desk;
    const Answer answer =
        desk.shell(std::string(live_tools) +
                   "start run $FILES --trace t; ctl pause; cp t copy; mv copy t; ctl resume; wait $pid;"
                   " echo code $?; start resume t; rm t; ctl abort; wait");
    CHECK_THAT(answer.out, has_text("code 3"));
    CHECK_THAT(answer.error,
               has_text("t: has been replaced") && has_text("the run is paused") && has_text("t: has been deleted"));
}

TEST_CASE("a full disk stops the releases with exit code 3, and the run goes on once there is room") {
    const Desk desk;
    const Answer answer = desk.shell(
        std::string(live_tools) +
        "leeway robot --connect unix:s -q --json >robot & leeway simulate $FILES --trace sample >/dev/null;"
        " (ulimit -f $(($(head -1 sample | wc -c) / 512 + 6)); leeway run $FILES --listen unix:s --speed 1000"
        " --trace t -q; echo $? >code) 2>&1 | cat >&2; leeway resume t -q >/dev/null; wait; cat robot");
    CHECK(desk.read("code") == "3\n");
    CHECK_THAT(answer.error, has_text("nothing more is released. Once that is mended: leeway resume t"));
    CHECK(answer.field("/outcome") == "success");
    CHECK(answer.field("/performed") == "18");
    desk.expect_error("leeway run $FILES --listen unix:s --trace /dev/full -q", 3, "nothing was released");
}

TEST_CASE("no command overwrites a live run's trace, and a damaged one is left as it is") {
    const Desk desk;
    std::string stored = read_file(LEEWAY_STORED_TRACES "/format-1/torn.trace");
    stored[stored.find(R"("type":"finished")") + 2] = 'x';
    desk.write("t", stored);
    desk.expect_error("leeway resume t --listen unix:s", 2, "t:9: the trace is damaged at byte");
    desk.expect_error("leeway replay t", 2, "t:9: the trace is damaged at byte");
    for (const char* command :
         {"run $FILES --listen unix:s --trace t", "simulate $FILES --trace t", "partialize $FILES --out t"}) {
        desk.expect_error(std::string("leeway ") + command, 2, "is never overwritten");
    }
    CHECK(desk.read("t") == stored);
    desk.expect_error("leeway run $FILES --listen unix:s --trace config.json", 2, "exists already");
    desk.expect_error("leeway simulate $FILES --trace plan.txt", 2, "is given twice");
    desk.expect_error("leeway simulate $FILES --trace sim >/dev/null; leeway resume sim", 2, "of a simulation");
}

TEST_CASE("a trace holds all that a replay needs, and no planner's command") {
    const Desk desk;
    const Answer answer = desk.shell(
        "leeway simulate domain.pddl problem.pddl --planner \"sh -c 'echo key sesame; cat plan.txt'\" --config "
        "careful.json"
        " --bounds 0.9:1.3 --delay 0.5:3 --trace t --plan-out first >/dev/null; rm $FILES careful.json;"
        " iconv -t UTF-16 t >wide; leeway replay wide --plan-out second --json");
    CHECK(answer.code == 0);
    CHECK(answer.field("/outcome") == "failed");
    CHECK(desk.read("first") == desk.read("second"));
    CHECK_THAT(desk.read("t"), !has_text("sesame"));
}

TEST_CASE("replay shows the first difference, says whether it is one between versions, and reports what was recorded") {
    const Desk desk;
    desk.shell(traced_simulation);
    desk.write("same", altered(desk.read("t"), R"("epsilon":0.001)", R"("epsilon":0.5)"));
    desk.write("older", altered(desk.read("same"), R"("leeway":"0)", R"("leeway":"-)"));
    const Answer same = desk.shell("leeway replay same");
    CHECK(same.code == 1);
    CHECK_THAT(same.out, has_text("differ, although this version recorded it") && has_text("First at 0.000 (line 2)") &&
                             has_text("makespan         95.005"));
    CHECK_THAT(desk.shell("leeway replay older").out, has_text("differ between versions"));
}

TEST_CASE("replay shows the state at a time, and plays to the log in real time") {
    const Desk desk;
    desk.shell(traced_simulation);
    const Answer state = desk.shell("leeway replay t --until 40 --step '(load blue steel hub hub-dock)'");
    CHECK_THAT(state.out,
               has_text("time             40.000") && has_text("end of (drive red port hub): it is overdue"));
    CHECK(desk.shell("leeway replay t --until 9 --json").field("/finished") == "3");
    CHECK_THAT(desk.shell("leeway replay t --speed 1000000").error,
               has_text("at 53.002, release (unload red steel hub hub-dock)"));
    desk.expect_error("leeway replay t --listen unix:s", 2, "--listen needs --speed");
}

TEST_CASE("what if: the recorded durations against other settings, or another plan") {
    const Desk desk;
    desk.shell(traced_simulation);
    const Answer tight = desk.shell("leeway replay t --deadline 90 --json");
    CHECK(tight.code == 1);
    CHECK(tight.field("/reason") == "the plan ended at 95.005, after its deadline, 90.000");
    CHECK(tight.field("/recorded_outcome") == "success");
    // A drive that the trace lacks takes the average: 1.15625 times 20, after red's 79.003.
    const Answer longer = desk.shell(
        "sed -i 's/(= (fuel red) [0-9]*)/(= (fuel red) 99)/; /(:goal/,$d' problem.pddl; echo '(:goal (and)))' "
        ">>problem.pddl;"
        " echo '300: (drive red port hub) [20]' >>plan.txt; leeway replay t --plan plan.txt --problem problem.pddl "
        "--json");
    CHECK(longer.field("/recorded_durations") == "18");
    CHECK(longer.field("/makespan") == "102.129");
}

TEST_CASE("audit takes exports, traces and several logs, and its bounds are a configuration") {
    const Desk desk;
    desk.shell(std::string(traced_simulation) + "; leeway replay t --csv-out t.csv");
    for (const char* files : {"$FILES t.csv", "$FILES t", "t"}) {
        const Answer answer = desk.shell(std::string("leeway audit --json ") + files);
        CHECK(answer.code == 0);
        CHECK(answer.field("/delays/0/step") == "(drive red port hub)");
        CHECK(answer.field("/lost_to_delays") == "25.0");
        CHECK(answer.field("/lost_to_waiting") == "0.0");
    }
    const Answer both = desk.shell(
        "sed 's/^[0-9.]*: (unload red/0: (unload red/' plan.txt >wrong; leeway audit $FILES t.csv wrong --bounds-out "
        "b.json --json");
    CHECK(both.code == 1);
    CHECK(both.field("/logs/1/step") == "(unload red steel hub hub-dock)");
    CHECK_THAT(desk.read("b.json"), has_text(R"("drive": {"min": "1x", "max": "2.25x"})"));
    CHECK(desk.shell("leeway compile $FILES --config b.json --json").field("/verdict") == "controllable");
    CHECK_THAT(desk.shell("leeway audit $FILES t.csv --deadline 90").out, has_text("after its deadline, 90.000"));
    const Answer broken = desk.shell(
        "leeway simulate $FILES --news '3:(parked red port)=false' --trace t >/dev/null; leeway audit t --json");
    CHECK(broken.field("/step") == "(load red steel port port-dock)");
    CHECK(broken.field("/time") == "3.0");
    desk.expect_error("leeway audit t.csv", 2, "give DOMAIN PROBLEM PLAN LOG");
}

}  // namespace leeway::test
