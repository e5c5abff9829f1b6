// The age of news, and news that arrives together with other lines.

#include "catch.h"
#include "leeway/dispatcher/server/protocol/admission_control.h"
#include "leeway/dispatcher/server/protocol/event_queue.h"
#include "leeway/dispatcher/trace/player.h"
#include "plant.h"

namespace leeway::dispatcher {
namespace {

using std::chrono::seconds;

constexpr const char* first_end = R"({"type":"finished","id":1})";

// A move needs 1.
std::string fuel_reading(double value, const std::string& age = "") {
    MessageWriter message = MessageWriter("reading").text("fluent", "(fuel r1)").number("value", value);
    return (age.empty() ? message : message.json("age", age)).line();
}

std::string time_request(int now) {
    return MessageWriter("time").integer("now", now).line();
}

trace::Replay replay_exactly(Plant& plant) {
    trace::Replay replay = trace::replay(plant.yard.task, plant.yard.plan, plant.disk, Time::max());
    REQUIRE_FALSE(replay.difference);
    return replay;
}

std::vector<double> recorded_ages(Plant& plant) {
    const trace::Replay replay = replay_exactly(plant);
    std::vector<double> ages;
    for (const trace::History::Reading& reading : replay.player->history().readings()) {
        ages.push_back(reading.news.age.units());
    }
    return ages;
}

LinkEvent parsed_line(ConnectionId from, const std::string& text) {
    return {LinkEvent::Kind::line, from, "", std::make_shared<Request>(read_request(text))};
}

WallTime age_in(const LinkEvent& event) {
    return std::get<Observation>(event.request->message).age;
}

}  // namespace

TEST_CASE("an age is recorded in plan units unless it is zero, and outlives a restart") {
    const bool has_external_clock = GENERATE(false, true);
    Plant plant(one_trip, 4, 60, {}, has_external_clock);
    plant.join("r1", "", {fuel_reading(8, "30")});
    plant.wait(seconds(2));
    plant.say("r1", fuel_reading(7, "0.5"));
    plant.say("r1", fuel_reading(6, "null"));
    plant.say("r1", R"x({"type":"fact","fact":"(open)","value":true,"age":0.25})x");
    CHECK(count_of(R"("age":)", plant.disk.bytes) == 2);
    plant.restart(seconds(1));
    CHECK(recorded_ages(plant) == std::vector<double>{0, 2, 0, 1});
    const trace::Replay replay = replay_exactly(plant);
    const trace::History& history = replay.player->history();
    CHECK(history.describe(Input(history.readings().at(1).news)) == "(fuel r1) was 7, measured 2.000 earlier");
    CHECK(history.describe(Input(history.readings().at(2).news)) == "(fuel r1) is 6");
}

TEST_CASE("an age that is negative, absurd or no number is refused, and changes nothing") {
    Plant plant(one_trip, 1e6);
    plant.join("r1");
    for (const char* age : {"-0.001", "1798192800", "1e300"}) {
        CHECK_THAT(plant.say("r1", fuel_reading(0, age)), has_text("error: 'age' must be the seconds since"));
    }
    for (const char* age : {R"("2")", "true", "[]"}) {
        CHECK(plant.say("r1", fuel_reading(0, age)) == "error: 'age' must be a number");
    }
    CHECK(plant.say("r1", fuel_reading(9, "10000000")).empty());
    CHECK(recorded_ages(plant) == std::vector<double>{1e12});
}

TEST_CASE("news ages in a queue, unless it follows an end on its connection") {
    EventQueue queue;
    queue.add(seconds(1), parsed_line(1, fuel_reading(5, "1")));
    queue.add(seconds(2), parsed_line(1, first_end));
    queue.add(seconds(2), parsed_line(1, fuel_reading(4)));
    queue.add(seconds(3), parsed_line(2, fuel_reading(3)));
    const std::vector<LinkEvent> events = queue.take(seconds(10));
    CHECK(age_in(events.at(0)) == seconds(10));
    CHECK(age_in(events.at(2)) == seconds(0));
    CHECK(age_in(events.at(3)) == seconds(7));
    CHECK(queue.empty());
}

TEST_CASE("news before a hello is passed on behind it, older, and only if the token allows") {
    const CapturedLog log;
    AdmissionControl admission({Access({{.token = "shared"}, {"wall", "w4ll", Role::view}})});
    CHECK(admission
              .admit(seconds(1),
                     {{LinkEvent::Kind::opened, 1, "a peer"}, {LinkEvent::Kind::line, 1, fuel_reading(0, "2")}})
              .empty());
    CHECK(admission.take_outgoing().empty());
    const auto greet = [&](const std::string& token) {
        const MessageWriter hello =
            MessageWriter("hello").integer("protocol", 1).text("name", "x").text("token", token);
        return admission.admit(seconds(4), {{LinkEvent::Kind::line, 1, hello.line()}});
    };
    SECTION("the right token") {
        const std::vector<LinkEvent> events = greet("shared");
        REQUIRE(events.size() == 3);
        CHECK(events[1].request->is_one_of<Hello>());
        CHECK(age_in(events[2]) == seconds(5));
    }
    SECTION("a wrong token") {
        CHECK(greet("guess").empty());
    }
    SECTION("a viewer's token") {
        CHECK(greet("w4ll").at(2).kind == LinkEvent::Kind::refused);
    }
    SECTION("too much of it") {
        CHECK(admission.admit(seconds(2), std::vector<LinkEvent>(2000, {LinkEvent::Kind::line, 1, fuel_reading(0)}))
                  .empty());
        CHECK_THAT(admission.take_outgoing().at(0).line, has_text("at most 64 KiB"));
        CHECK(greet("shared").empty());
    }
}

TEST_CASE("a reading that comes with the first hello holds the first release") {
    Plant plant(one_trip);
    CHECK(plant.join("r1", "", {fuel_reading(5), "no JSON", fuel_reading(0)}).find("dispatch") == std::string::npos);
    CHECK(plant.say("r1", fuel_reading(5)) == "dispatch 1 (move r1 a b)");
    replay_exactly(plant);
}

TEST_CASE("a reading that comes with a later hello holds the next release, also after a restart") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.wait(seconds(10));
    if (GENERATE(false, true)) {
        plant.restart(seconds(1));
    }
    CHECK(plant.join("r1", R"("running":[1])", {first_end, fuel_reading(0)}).ends_with("welcome | ack 1"));
    CHECK(plant.say("r1", fuel_reading(5)) == "dispatch 2 (move r1 b c)");
    replay_exactly(plant);
}

TEST_CASE("a lost dispatch is repeated only if the reading that comes with the hello allows it") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.restart(seconds(1));
    SECTION("enough") {
        CHECK(plant.join("r1", R"("running":[])", {fuel_reading(5)}) == "welcome | dispatch 1 (move r1 a b)");
    }
    SECTION("too little") {
        CHECK_THAT(plant.join("r1", R"("running":[])", {fuel_reading(0)}), !has_text("dispatch"));
    }
    replay_exactly(plant);
}

TEST_CASE("a reading behind an end is seen by the next release, and nobody hears of a pause") {
    Plant plant(one_trip);
    plant.join("r1", R"("pauses":true)");
    plant.wait(seconds(10));
    const int syncs = plant.disk.syncs;
    SECTION("enough") {
        CHECK(plant.say_together("r1", {first_end, fuel_reading(5)}) == "ack 1 | dispatch 2 (move r1 b c)");
    }
    SECTION("too little") {
        CHECK(plant.say_together("r1", {first_end, fuel_reading(0)}) == "ack 1");
    }
    CHECK(plant.disk.syncs == syncs + 1);
    CHECK_FALSE(plant.server().is_paused());
    const trace::Replay replay = replay_exactly(plant);
    CHECK(std::ranges::count(replay.player->history().remarks(), "operator", &trace::History::Remark::kind) == 0);
}

TEST_CASE("a reading behind the last end counts for the verdict") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.wait(seconds(10));
    plant.say_together("r1", {first_end});
    plant.wait(seconds(10));
    const std::string last_end = R"({"type":"finished","id":2})";
    SECTION("it agrees") {
        CHECK_THAT(plant.say_together("r1", {last_end, fuel_reading(0)}), has_text("done success"));
    }
    SECTION("it shows that the last action began with too little") {
        CHECK_THAT(plant.say_together("r1", {last_end, fuel_reading(0, "10")}), has_text("done failed"));
    }
    replay_exactly(plant);
}

TEST_CASE("lines with no news behind them leave no pause in the trace") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.join("desk", "", {fuel_reading(6)});
    CHECK(plant.say_together("r1", {fuel_reading(5), R"({"type":"started","id":1})", first_end}) ==
          "ack 1 | dispatch 2 (move r1 b c)");
    CHECK_THAT(plant.disk.bytes, !has_text("automatic"));
}

TEST_CASE("an operator's pause outlasts the lines that it came among") {
    Plant plant(one_trip);
    plant.join("r1", R"("pauses":true)");
    CHECK(plant.say_together("r1", {first_end, R"({"type":"pause"})", fuel_reading(5)}) == "ack 1 | paused");
    CHECK(plant.say_together("r1", {fuel_reading(6), fuel_reading(7)}).empty());
    plant.restart(seconds(1));
    CHECK(plant.server().is_paused());
}

TEST_CASE("a crash in the middle of lines that came together leaves no pause") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.say_together("r1", {first_end, fuel_reading(5)});
    plant.disk.bytes.resize(plant.disk.bytes.rfind(R"({"type":"resume")"));
    plant.restart(seconds(1));
    CHECK(plant.join("r1", R"("running":[])") == "welcome | dispatch 2 (move r1 b c)");
    replay_exactly(plant);
}

TEST_CASE("readings that come together and change nothing renew neither the patience nor a search") {
    Plant plant(one_trip, 1, 20, {.reorders = true});
    plant.join("r1", "", {fuel_reading(0)});
    REQUIRE(plant.session->take_job());
    plant.turn({}, RepairResult{});
    plant.wait(seconds(19));
    plant.say_together("r1", {fuel_reading(0), fuel_reading(0)});
    CHECK_FALSE(plant.session->take_job());
    CHECK_THAT(plant.wait(seconds(1)), has_text("done failed"));
}

TEST_CASE("under an external clock, the answer to a time follows the releases that its news allows") {
    Plant plant(one_trip, 1, 60, {}, true);
    CHECK(plant.join("r1", "", {time_request(0), fuel_reading(0)}) == "welcome | time");
    CHECK(plant.say_together("r1", {time_request(1), fuel_reading(5), time_request(2), fuel_reading(6)}) ==
          "dispatch 1 (move r1 a b) | time | time");
    CHECK(plant.server().record().attempt(1).start == Time::whole(1));
    CHECK(plant.say_together("r1", {time_request(11), first_end, fuel_reading(0)}) == "ack 1 | time");
    replay_exactly(plant);
}

}  // namespace leeway::dispatcher
