#include "leeway/dispatcher/wire/transport.h"

#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <future>

#include "catch.h"
#include "dispatcher/protocol/fixtures.h"
#include "leeway/dispatcher/controller/controller.h"
#include "leeway/dispatcher/json/message_reader.h"
#include "leeway/dispatcher/server/sockets/live_run.h"
#include "leeway/dispatcher/server/sockets/playback.h"
#include "leeway/dispatcher/trace/writer.h"
#include "leeway/dispatcher/wire/line_splitter.h"
#include "leeway/sim/robot/robot.h"
#include "leeway/sim/simulation.h"
#include "leeway/support/errors.h"
#include "leeway/support/files.h"
#include "leeway/support/folders.h"
#include "leeway/support/random_name.h"

namespace leeway::dispatcher {
namespace {

namespace fs = std::filesystem;
using Kind = LinkEvent::Kind;
using Names = std::vector<std::string>;

struct ScratchFolder : TemporaryFolder {
    Address socket(const std::string& name = "socket") const { return {.path = *this / name}; }
};

RunSettings fast_run(double patience_seconds = 60) {
    return {.run = random_name(),
            .speed = 10'000,
            .patience_seconds = patience_seconds,
            .heartbeat_seconds = AdmissionOptions().heartbeat_seconds};
}

// A run on a thread of its own, which is listening once this is constructed.
class BackgroundRun {
public:
    BackgroundRun(const Yard& yard, const Address& listen, double patience_seconds = 60) {
        const LiveOptions options{fast_run(patience_seconds), listen,
                                  [this](const Address& real) { listening_.set_value(real); }};
        std::future<Address> listening = listening_.get_future();
        record_ = std::async(std::launch::async, [&yard, options] { return run_live(yard.task, yard.plan, options); });
        address_ = listening.get();
    }

    const Address& address() const { return address_; }
    RunRecord record() { return record_.get(); }

private:
    std::promise<Address> listening_;
    std::future<RunRecord> record_;
    Address address_;
};

sim::RobotOptions robot_at(const Address& address, std::optional<Names> agents = std::nullopt) {
    return {.link = {.connection_options = {address},
                     .identity = {.agents = std::move(agents)},
                     .catches_interrupts = false}};
}

std::future<controller::Summary> start_robot(const sim::RobotOptions& options) {
    return std::async(std::launch::async, [options] { return sim::run_robot(options); });
}

// Passes over all other events.
LinkEvent await(Transport& transport, Kind kind, const std::string& part = "") {
    for (;;) {
        for (const LinkEvent& event : transport.wait(std::nullopt)) {
            if (event.kind == kind && event.text.find(part) != std::string::npos) {
                return event;
            }
        }
    }
}

TEST_CASE("addresses") {
    CHECK(parse_address("localhost:7400") == Address{"localhost", 7400});
    CHECK(parse_address("[::1]:0") == Address{"::1", 0});
    CHECK(parse_address("unix:run.sock").path == "run.sock");
    CHECK(parse_address("./a:1").path == "./a:1");
    for (const char* text : {"127.0.0.1:65535", "[::1]:1", "unix:/run/a b"}) {
        CHECK(parse_address(text).text() == text);
    }
    for (const char* text : {"", "7400", ":7400", "host", "host:", "host:65536", "host:-1", "host:1x", "::1:7400",
                             "[::1]", "[]:1", "a b:1", "unix:", "tcp://host:1"}) {
        CAPTURE(text);
        CHECK_THROWS_AS(parse_address(text), InputError);
    }
    CHECK_THROWS_WITH(parse_address("/" + std::string(200, 'x')), has_text("at most"));
}

TEST_CASE("lines are found however the bytes are cut, and an over-long one is skipped") {
    const std::string longest(max_line_bytes, 'x');
    const std::string bytes = "one\r\n\n" + longest + "\n" + longest + longest + "yy\ntwo\nlast";
    for (const std::size_t piece : {std::size_t{3}, std::size_t{4096}, bytes.size()}) {
        LineSplitter splitter(1);
        std::vector<LinkEvent> events;
        for (std::size_t at = 0; at < bytes.size(); at += piece) {
            splitter.take(std::string_view(bytes).substr(at, piece), events);
        }
        splitter.finish(events);
        Names lines;
        for (const LinkEvent& event : events) {
            lines.push_back(event.kind == Kind::line ? event.text : "too long");
        }
        CHECK((lines == Names{"one\r", longest, "too long", "two", "last"}));
    }
}

TEST_CASE("three robots carry out a plan over real sockets") {
    const CapturedLog log;
    const ScratchFolder folder;
    const Yard yard(busy_plan(10));
    BackgroundRun run(yard, GENERATE(true, false) ? folder.socket() : Address());
    std::vector<std::future<controller::Summary>> robots;
    for (const char* agent : {"r1", "R2", "r3"}) {
        robots.push_back(start_robot({robot_at(run.address(), Names{agent}).link, {.min_factor = 0, .max_factor = 3}}));
    }
    std::size_t performed = 0;
    for (auto& robot : robots) {
        const controller::Summary report = robot.get();
        CHECK(report.done->outcome == Outcome::success);
        performed += report.performed;
    }
    CHECK(yard.was_carried_out(run.record()));
    CHECK(performed == yard.task.step_count());
    CHECK(!fs::exists(folder.socket().path));
    CHECK_THAT(log.text(), has_text("listening on " + run.address().text()) && !has_text("not loopback"));
}

TEST_CASE("10,000 dispatches at once reach one controller") {
    const CapturedLog log;
    std::string plan;
    for (int step = 0; step < 10'000; ++step) {
        plan += "0: (scan r1) [1]\n";
    }
    const Yard yard(plan);
    BackgroundRun run(yard, {});
    CHECK(sim::run_robot(robot_at(run.address())).performed == 10'000);
    CHECK(yard.was_carried_out(run.record()));
}

TEST_CASE("a robot that is told to fail an action ends the run as failed") {
    const CapturedLog log;
    const Yard yard(busy_plan(1));
    BackgroundRun run(yard, {}, 0);
    sim::RobotOptions clumsy = robot_at(run.address());
    clumsy.disturbance.failure_rates.of_name["hand"] = 1;
    const controller::Summary report = sim::run_robot(clumsy);
    CHECK(report.done->outcome == Outcome::failed);
    CHECK_THAT(report.done->reason, has_text("(hand r1 r2 b) failed"));
    CHECK(run.record().done->reason == report.done->reason);
}

TEST_CASE("an action's progress may be called when its handler is over") {
    const CapturedLog log;
    const Yard yard("0: (tick r3)\n1: (tock r3)\n");
    BackgroundRun run(yard, {});
    controller::Controller robot({.addresses = {run.address().text()}, .catches_interrupts = false});
    std::promise<std::function<void(double)>> kept;
    robot.on("tick", [&](const controller::Action& action) { kept.set_value(action.progress); });
    robot.on("tock", [&](const controller::Action& /*action*/) { kept.get_future().get()(5); });
    CHECK(robot.run().performed == 2);
    CHECK(yard.was_carried_out(run.record()));
}

TEST_CASE("a controller is stopped from another thread, and its handlers with it") {
    const CapturedLog log;
    const Yard yard("0: (tick r3)\n");
    BackgroundRun run(yard, {});
    controller::Controller robot({.addresses = {run.address().text()}, .catches_interrupts = false});
    std::stop_source stop;
    robot.on("tick", [&](const controller::Action& action) {
        CHECK(action.name == "tick");
        stop.request_stop();
        action.sleep(1e6);
    });
    const controller::Summary summary = robot.run(stop.get_token());
    CHECK(summary.performed == 1);
    CHECK_FALSE(summary.done);
    REQUIRE(std::raise(SIGINT) == 0);
    CHECK(run.record().done->outcome != Outcome::success);
}

TEST_CASE("a controller's first release sees the news from before its run, and its next one a final reading") {
    const CapturedLog log;
    const Yard yard("0: (move r1 a b) [10]\n11: (move r1 b c) [10]\n");
    BackgroundRun run(yard, {}, 0);
    controller::Controller robot({.addresses = {run.address().text()}, .catches_interrupts = false});
    robot.on("move", [](const controller::Action& action) { action.final_reading("(fuel r1)", 0); });
    const auto report = &controller::Controller::report_reading;  // An overload would break a program that does this.
    std::size_t moves = 0;
    SECTION("a reading") {
        (robot.*report)("(fuel r1)", 0);
    }
    SECTION("the newer of two readings") {
        robot.report_past_reading("(fuel r1)", 0, 1);
        robot.report_past_reading("(fuel r1)", 9, 1000);
    }
    SECTION("a past fact") {
        robot.report_past_fact("(in r1 a)", false, 1);
    }
    SECTION("no news") {
        CHECK_THROWS_WITH(robot.report_past_reading("(fuel r1)", 0, -1), has_text("the age of (fuel r1) must be"));
        moves = 1;
    }
    CHECK(robot.run().performed == moves);
    CHECK(run.record().done->outcome == Outcome::failed);
}

TEST_CASE("a robot comes back when its connection is cut") {
    const CapturedLog log;
    const ScratchFolder folder;
    const Yard yard(busy_plan(1));
    auto robot = start_robot(robot_at(folder.socket()));
    {
        Transport short_lived;
        short_lived.listen(folder.socket());
        await(short_lived, Kind::line, "hello");
    }
    CHECK(yard.was_carried_out(run_live(yard.task, yard.plan, {fast_run(), folder.socket()})));
    CHECK(robot.get().done->outcome == Outcome::success);
}

TEST_CASE("a robot gives up on a dispatcher that is not there") {
    const CapturedLog log;
    const ScratchFolder folder;
    CHECK_THROWS_AS(sim::run_robot({.link = {.connection_options = {folder.socket()}, .patience_seconds = 0}}),
                    EnvironmentError);
}

TEST_CASE("an over-long line gets an error, and a signal cancels the run") {
    const CapturedLog log;
    const Yard yard(busy_plan(1));
    BackgroundRun run(yard, {});
    {
        Transport peer;
        peer.connect(run.address());
        const ConnectionId connection = await(peer, Kind::opened).connection;
        peer.send({{connection, std::string(4 * max_line_bytes, 'x')}});
        await(peer, Kind::line, "longer than");
        peer.send({{connection, R"({"type":"hello","protocol":1,"name":"x"})"}});
        await(peer, Kind::line, "dispatch");
        REQUIRE(std::raise(GENERATE(SIGINT, SIGTERM)) == 0);
        CHECK_THAT(await(peer, Kind::line, "done").text, has_text("cancelled"));
    }
    CHECK(run.record().done->outcome == Outcome::cancelled);
}

TEST_CASE("a replay plays to subscribers, sends no dispatch, and turns controllers away") {
    const CapturedLog log;
    const Yard yard("0: (move r1 a b) [10]\n");
    trace::MemoryStorage storage("t");
    trace::Writer writer(storage, yard.task, {.is_live = false});
    sim::simulate(yard.task, yard.plan, {2, 2},
                  [&](Time time, const Input& input, std::span<const Output> outputs, const model::Task&) {
                      writer.add({time, trace::turn_without_controllers(input, outputs)});
                  });
    writer.commit();
    trace::Player player(yard.task, yard.plan, storage, trace::Player::Mode::follow);
    std::promise<Address> listening;
    const PlaybackOptions options{10'000, Time::max(), Address(),
                                  [&](const Address& real) { listening.set_value(real); }};
    std::future<Address> address = listening.get_future();
    std::future<void> playing = std::async(std::launch::async, [&] { play_back(player, options); });

    Transport peer;
    peer.connect(address.get());
    const ConnectionId connection = await(peer, Kind::opened).connection;
    peer.send({{connection, R"({"type":"hello","protocol":1,"name":"x","agents":["r1"],"subscribe":true})"}});
    await(peer, Kind::line, "takes no controllers");
    peer.send({{connection, R"({"type":"hello","protocol":1,"name":"x","agents":[],"subscribe":true})"}});
    std::string types;
    while (!types.ends_with("done ")) {
        for (const LinkEvent& event : peer.wait(std::nullopt)) {
            types += event.kind == Kind::line ? MessageReader(event.text).text("type") + ' ' : "";
        }
    }
    CHECK(types == "welcome replayed replayed replayed warning replayed done ");
    peer.close_all();
    playing.get();
}

TEST_CASE("the last lines arrive although the peer's input is unread") {
    Transport server;
    Transport peer;
    peer.connect(server.listen({}));
    const ConnectionId to_server = await(peer, Kind::opened).connection;
    const ConnectionId to_peer = await(server, Kind::opened).connection;
    peer.send(std::vector<Outgoing>(10'000, {to_server, std::string(100, 'x')}));
    peer.wait(Transport::now());
    server.send(std::vector<Outgoing>(1000, {to_peer, std::string(1000, 'y')}));
    server.send({{to_peer, "done"}});
    auto closing = std::async(std::launch::async, [&] { server.close_all(); });
    std::vector<LinkEvent> events;
    while (events.empty() || events.back().kind != Kind::closed) {
        std::ranges::move(peer.wait(std::nullopt), std::back_inserter(events));
    }
    peer.close_all();
    closing.get();
    REQUIRE(events.size() == 1002);
    CHECK(events[1000].text == "done");
}

TEST_CASE("a peer that reads nothing is dropped, and no other") {
    Transport server({.queued_bytes = 100'000});
    const Address address = server.listen({});
    Transport deaf;
    Transport attentive;
    deaf.connect(address);
    const ConnectionId to_deaf = await(server, Kind::opened).connection;
    attentive.connect(address);
    const ConnectionId to_attentive = await(server, Kind::opened).connection;
    std::vector<LinkEvent> events;
    while (events.empty()) {
        server.send({{to_deaf, std::string(50'000, 'x')}});
        events = server.wait(Transport::now());
    }
    CHECK((events.size() == 1 && events[0].kind == Kind::closed && events[0].connection == to_deaf));
    server.send({{to_deaf, "lost"}, {to_attentive, "still here"}});
    server.wait(Transport::now());
    CHECK(await(attentive, Kind::line).text == "still here");
}

TEST_CASE("a connection beyond the limit waits for a free place") {
    const CapturedLog log;
    Transport server({.connections = 1});
    const Address address = server.listen({});
    auto first = std::make_unique<Transport>();
    Transport second;
    first->connect(address);
    await(server, Kind::opened);
    second.connect(address);
    await(second, Kind::opened);
    CHECK(server.wait(Transport::now()).empty());
    first.reset();
    await(server, Kind::opened);
}

TEST_CASE("an address that is taken is refused, and its owner is not disturbed") {
    const ScratchFolder folder;
    Transport owner;
    const bool is_unix = GENERATE(true, false);
    const Address address = owner.listen(is_unix ? folder.socket() : Address());
    CHECK_THROWS_AS(Transport().listen(address), EnvironmentError);
    CHECK_THROWS_WITH(Transport().listen(address), has_text(is_unix ? "another process" : "the port is in use"));
    Transport peer;
    peer.connect(address);
    CHECK(peer.wait(std::nullopt).front().kind == Kind::opened);
}

TEST_CASE("only a stale socket file is replaced, and only its own is removed") {
    const ScratchFolder folder;
    const std::string stale = folder.socket("stale").path;
    {
        Transport moved;
        moved.listen(folder.socket());
        fs::rename(folder.socket().path, stale);
        write_file(folder.socket().path, "precious");
    }
    CHECK_THROWS_WITH(Transport().listen(folder.socket()), has_text("no socket"));
    CHECK(read_file(folder.socket().path) == "precious");
    fs::create_symlink(stale, folder.socket("link").path);
    CHECK_THROWS_WITH(Transport().listen(folder.socket("link")), has_text("no socket"));
    CHECK_THROWS_AS(Transport().listen(folder.socket("no/such/folder")), EnvironmentError);

    REQUIRE(fs::is_socket(stale));
    CHECK_NOTHROW(Transport().listen({.path = stale}));
    CHECK(!fs::exists(stale));
}

}  // namespace
}  // namespace leeway::dispatcher
