// When a client sends its machine's position.

#include <cmath>
#include <string>

#include "catch.h"
#include "fixtures.h"
#include "leeway/dispatcher/controller/client.h"

namespace leeway::dispatcher {
namespace {

class PositionRig {
public:
    // These methods return the position messages that the client sends.
    std::string join(const std::string& fields = R"(,"positions":true)") {
        client.handle(now, {LinkEvent::Kind::opened, 1});
        CHECK(pass(0).empty());
        client.handle(now, {LinkEvent::Kind::line, 1, R"({"type":"welcome","run":"today")" + fields + '}'});
        return pass(0);
    }
    std::string report(double seconds_later, const std::optional<Position>& position) {
        client.report_position(position);
        return pass(seconds_later);
    }
    std::string pass(double span_seconds) {
        client.advance(now += wall_span(span_seconds));
        std::string sent;
        for (const Outgoing& outgoing : client.take_outgoing()) {
            sent += MessageReader(outgoing.line).text("type") == "position" ? outgoing.line : "";
        }
        return sent;
    }

    CapturedLog log;
    controller::Client client{{.name = "ant"}};
    WallTime now{};
};

TEST_CASE_METHOD(PositionRig, "a position is sent after each welcome, but not to an older dispatcher") {
    const std::string message = R"({"type":"position","x":1,"y":2,"theta":0.5,"map":"hall"})";
    CHECK(report(0, Position{1, 2, 0.5, "hall"}).empty());
    CHECK(join() == message);
    CHECK(join() == message);
    CHECK(join("").empty());
    CHECK(report(1, Position{7, 7}).empty());
    CHECK(!client.next_wake());
    CHECK(join() == R"({"type":"position","x":7,"y":7})");
    client.handle(now, {LinkEvent::Kind::closed, 1});
    CHECK(report(1, Position{8, 8}).empty());
}

TEST_CASE_METHOD(PositionRig, "a position that comes too soon waits, and the newest is sent") {
    CHECK(join().empty());
    CHECK(!report(0, Position{0, 0}).empty());
    const WallTime sent_at = now;
    CHECK(report(0.05, Position{1, 0}).empty());
    CHECK(report(0.05, Position{2, 0}).empty());
    CHECK(client.next_wake() == sent_at + std::chrono::milliseconds(200));
    CHECK(pass(0.11) == R"({"type":"position","x":2,"y":0})");
    CHECK(!client.next_wake());
}

TEST_CASE_METHOD(PositionRig, "noise in a position is not sent, but creeping, turning and losing it are") {
    join();
    report(0, Position{0, 0, 3.14});
    CHECK(report(1, Position{0.015, 0, -3.14}).empty());
    CHECK(!report(1, Position{0.03, 0, 3.14}).empty());
    CHECK(!report(1, Position{0.03, 0, 3}).empty());
    CHECK(!report(1, Position{0.03, 0, 3, "loft"}).empty());
    CHECK(report(1, Position{std::nan(""), 0}) == R"({"type":"position","known":false})");
    CHECK(report(1, std::nullopt).empty());
}

}  // namespace
}  // namespace leeway::dispatcher
