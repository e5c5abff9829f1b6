// Controllers that take steps early.

#include "catch.h"
#include "fault_simulation.h"
#include "plant.h"
#include "seeds.h"

namespace leeway::dispatcher {
namespace {

using namespace std::chrono_literals;

constexpr const char* tour =
    "0: (move r1 a b) [10]\n11: (move r1 b c) [10]\n22: (move r1 c a) [10]\n33: (move r1 a b) [10]";
constexpr const char* two_ahead = R"("queue":2)";

std::size_t count_queued(const Plant& plant) {
    return static_cast<std::size_t>(std::ranges::count(plant.server().record().steps, true, &StepRecord::is_queued));
}

}  // namespace

TEST_CASE("a controller gets as many steps early as it has asked for, and one that has not asked gets none") {
    Plant plain(tour);
    CHECK(plain.join("r1") == "welcome | dispatch 1 (move r1 a b)");
    CHECK(count_queued(plain) == 0);

    Plant plant(tour);
    CHECK(plant.join("r1", two_ahead) == "welcome | dispatch 1 (move r1 a b) | next 1");
    CHECK(count_queued(plant) == 2);
    CHECK(plant.report("r1", "started", 1).empty());
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 2 (move r1 b c) | next 2");
    CHECK(count_queued(plant) == 2);
    CHECK_THAT(plant.join("r2", R"("queue":51)"), has_text("'queue' must be from 0 to 50"));
}

TEST_CASE("a step is queued only once all else that it waits for has been observed") {
    Plant plant("0: (move r1 a b) [10]\n0: (move r2 a b) [10]\n11: (hand r1 r2 b) [5]");
    plant.join("r1", two_ahead);
    plant.join("r2");
    CHECK(count_queued(plant) == 0);
    CHECK(plant.report("r2", "finished", 2) == "ack 2 | next 1");
    CHECK(count_queued(plant) == 1);
}

TEST_CASE("a step that needs a window is not queued") {
    Plant plant("0: (move r1 a b) [10]\n11: (enter r1 b) [10]");
    plant.join("r1", two_ahead);
    CHECK(count_queued(plant) == 0);
}

TEST_CASE("in a pause a queued step is released, and no further one is queued") {
    Plant plant(tour);
    plant.join("r1", R"("queue":1)");
    plant.say("r1", R"({"type":"pause"})");
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 2 (move r1 b c) | next 2");
    CHECK(plant.report("r1", "finished", 2) == "ack 2");
}

TEST_CASE("after an abort, a queued step that has begun is released and cancelled") {
    Plant plant(tour);
    plant.join("r1", two_ahead);
    CHECK_THAT(plant.say("r1", R"({"type":"abort"})"), has_text("cancel 1"));
    CHECK_THAT(plant.report("r1", "finished", 1), has_text("ack 1 | dispatch 2 (move r1 b c) | cancel 2"));
    CHECK_THAT(plant.report("r1", "cancelled", 2), has_text("ack 2 | done cancelled"));
}

TEST_CASE("a failure frees the steps that are queued behind it") {
    Plant plant(tour);
    plant.join("r1", two_ahead);
    CHECK_THAT(plant.say("r1", R"x({"type":"cancel","step":"(move r1 b c)"})x"),
               has_text("is queued at its controller"));
    CHECK_THAT(plant.say("r1", R"x({"type":"plan","text":"0: (move r1 b a) [10]"})x"), has_text("is queued"));
    CHECK(plant.report("r1", "failed", 1) == "ack 1");
    CHECK(count_queued(plant) == 0);
    CHECK(plant.say("r1", R"x({"type":"retry","step":"(move r1 a b)"})x") == "dispatch 2 (move r1 a b) | next 2");
}

TEST_CASE("news against a queued step cancels the running one") {
    Plant plant(tour);
    plant.join("r1", two_ahead);
    CHECK(plant.say("r1", R"x({"type":"reading","fluent":"(fuel r1)","value":5})x").empty());
    CHECK_THAT(plant.say("r1", R"x({"type":"reading","fluent":"(fuel r1)","value":0})x"),
               has_text("cancel 1: an action that is queued behind it is no longer safe"));
    CHECK_THAT(plant.report("r1", "finished", 1), has_text("dispatch 2 (move r1 b c) | cancel 2"));
}

TEST_CASE("after a restart the queue stands, and an action that is not listed is recalled") {
    Plant plant(tour);
    plant.join("r1", two_ahead);
    plant.report("r1", "finished", 1);
    if (GENERATE(false, true)) {
        plant.session->take_snapshot();
    }
    plant.restart(1s);
    CHECK(count_queued(plant) == 2);
    CHECK(plant.join("r1", R"("queue":2,"running":[])") == "welcome | recall 2 (move r1 b c) | next 2");
    SECTION("if it has not begun, it is sent again") {
        CHECK(plant.report("r1", "not_begun", 2) == "dispatch 2 (move r1 b c) | next 2");
        CHECK(plant.report("r1", "not_begun", 2).empty());
    }
    SECTION("if it has, the run goes on") {
        CHECK(plant.report("r1", "finished", 2) == "ack 2 | dispatch 3 (move r1 c a) | next 3");
    }
}

TEST_CASE("in an open run, a queued step keeps its turn against a more urgent job, and against a drop") {
    Plant plant(Tower{.retire_after = 100});
    plant.join("r1", R"("queue":1)");
    plant.join("r2");
    plant.say("r1", delivery("p1", "r1", false).line());
    REQUIRE(count_queued(plant) == 1);
    plant.say("r2", delivery("p2", "r2", false).integer("priority", 5).line());
    plant.say("r1", R"({"type":"drop","job":"p1"})");
    CHECK(plant.report("r2", "finished", 2) == "ack 2");
    CHECK(plant.wait(100s).empty());
    CHECK_THAT(plant.report("r1", "finished", 1), has_text("dispatch 3 (board r1 p1)"));
}

TEST_CASE("under lost messages and crashes, robots that begin queued steps by themselves do each once, and safely") {
    int early_starts = 0;
    int recalls = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(80U, 8U)); ++seed) {
        const FaultReport report = simulate_faults_with_queues(seed);
        INFO("seed " << seed << ": " << report.fault);
        REQUIRE(report.fault.empty());
        early_starts += report.early_starts;
        recalls += report.recalls;
    }
    CHECK(early_starts > full_or_short(500, 20));
    CHECK(recalls > full_or_short(50, 0));
}

}  // namespace leeway::dispatcher
