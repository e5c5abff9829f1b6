#include "leeway/dispatcher/server/protocol/admission_control.h"

#include "catch.h"
#include "fake_link.h"
#include "leeway/support/errors.h"

namespace leeway::dispatcher {
namespace {

using Kind = LinkEvent::Kind;
using Names = std::vector<std::string>;

Access plant_access() {
    return Access({{.token = "shared"},
                   {"north", "n0rth", Role::control, Names{"r1", "r2"}},
                   {"desk", "d3sk", Role::operate, Names{}},
                   {"wall", "w4ll", Role::view, Names{}}});
}

class AdmissionFixture {
public:
    explicit AdmissionFixture(Access access = {}) : admission_({std::move(access)}) {}

    // These methods return what admission control itself sends, and then in brackets the events that it admits.
    std::string knock(ConnectionId connection, const std::string& fields) {
        pass({{Kind::opened, connection, "a peer"}});
        return say(connection, R"({"type":"hello","protocol":1,)" + fields + '}');
    }
    std::string say(ConnectionId connection, const std::string& line) { return pass({{Kind::line, connection, line}}); }

    std::string wait(double seconds) {
        std::string heard;
        const WallTime until = now_ + wall_span(seconds);
        while (admission_.next_wake().value_or(WallTime::max()) <= until) {
            now_ = *admission_.next_wake();
            heard += pass({});
        }
        now_ = until;
        return heard;
    }

    std::string pass(std::vector<LinkEvent> events) {
        constexpr std::array kinds{"opened", "line", "", "closed", "", "refused", "silent", "revived"};
        std::string admitted;
        for (const LinkEvent& event : admission_.admit(now_, std::move(events))) {
            const Hello* hello = event.request ? std::get_if<Hello>(&event.request->message) : nullptr;
            last_hello = hello != nullptr ? *hello : last_hello;
            admitted += std::string("[") + kinds.at(static_cast<std::size_t>(event.kind));
            admitted += event.kind == Kind::refused || event.kind == Kind::closed ? ": " + event.text + ']' : "]";
        }
        std::string said;
        for (const Outgoing& outgoing : admission_.take_outgoing()) {
            require_valid_from_dispatcher(outgoing.line);
            said += summarize(MessageReader(outgoing.line)) + (outgoing.is_last ? ", and closed;" : ";");
        }
        return said + admitted;
    }

    CapturedLog log;
    Hello last_hello;

private:
    AdmissionControl admission_;
    WallTime now_ = std::chrono::hours(1);
};

}  // namespace

TEST_CASE("nothing passes the gate before a hello with a right token, and no token is logged or passed on") {
    AdmissionFixture porch(plant_access());
    CHECK(porch.knock(1, R"("name":"x")") == "error: this dispatcher demands a 'token' in the hello, and closed;");
    ConnectionId connection = 1;
    for (const std::string wrong : {"share", "sharedshared", "Shared", "shared ", "xhared"}) {
        CHECK(porch.knock(++connection, R"("name":"x","token":")" + wrong + '"') ==
              "error: the token is wrong, and closed;");
        CHECK(porch.say(connection, R"({"type":"hello","protocol":1,"name":"x","token":"shared"})").empty());
    }
    porch.pass({{Kind::opened, 20, "a peer"}});
    CHECK_THAT(porch.say(20, R"({"type":"abort","token":"shared"})"),
               has_text("say hello first") && !has_text("[line]"));
    CHECK_THAT(porch.say(20, R"({"type":"hello","token":"shared)"), has_text("not JSON"));
    CHECK(porch.knock(21, R"("name":"x","token":"shared")") == "[opened][line]");
    CHECK(porch.last_hello.token.empty());
    CHECK_THAT(porch.log.text(), !has_text("share"));
}

TEST_CASE("a role says what may be asked") {
    AdmissionFixture porch(plant_access());
    porch.knock(1, R"("name":"x","token":"w4ll")");
    porch.knock(2, R"("name":"north","token":"n0rth")");
    porch.knock(3, R"("name":"x","token":"d3sk")");
    for (const auto& [line, first_allowed] :
         std::vector<std::pair<std::string, ConnectionId>>{{R"("status")", 1},
                                                           {R"("runs")", 1},
                                                           {R"("finished","id":1)", 2},
                                                           {R"("unknown","id":1)", 2},
                                                           {R"("reading","fluent":"f","value":1)", 2},
                                                           {R"("alert","message":"x")", 2},
                                                           {R"("pause")", 3},
                                                           {R"("abort")", 3},
                                                           {R"("cancel","id":1)", 3},
                                                           {R"("settle","id":1,"outcome":"done")", 3},
                                                           {R"("plan")", 3},
                                                           {R"("problem")", 3},
                                                           {R"("time","now":1)", 3},
                                                           {R"("submit")", 3}}) {
        for (ConnectionId connection = 1; connection <= 3; ++connection) {
            CAPTURE(line, connection);
            CHECK_THAT(porch.say(connection, R"({"type":)" + line + '}'),
                       has_text(connection >= first_allowed ? "[line]" : "[refused: that takes"));
        }
    }
}

TEST_CASE("a token gives its own agents and names, and nobody else's") {
    AdmissionFixture porch(plant_access());
    porch.knock(1, R"("name":"R1","token":"n0rth")");
    CHECK(porch.last_hello.name == "r1");
    CHECK(porch.last_hello.agents == Names{"r1", "r2"});
    CHECK(porch.knock(2, R"("name":"north","agents":["r3"],"token":"n0rth")") ==
          "error: this token does not cover the agent 'r3';");
    porch.knock(3, R"("name":"north","token":"w4ll")");
    CHECK(porch.last_hello.name == "wall/north");
    CHECK(porch.last_hello.agents == Names{});
    CHECK_THAT(porch.knock(4, R"("name":"r2","token":"shared")"), has_text("has a token of its own"));
    CHECK_THAT(porch.knock(5, R"("name":"wall/north","token":"shared")"), has_text("has a token of its own"));
    CHECK_THROWS_AS(Access({{"a", "same"}, {"b", "same"}}), InputError);
}

TEST_CASE("a peer has ten seconds for its hello, whatever else it sends") {
    AdmissionFixture porch;
    porch.pass({{Kind::opened, 1, "a peer"}});
    CHECK(porch.wait(9).empty());
    porch.say(1, "chatter");
    CHECK(porch.wait(1) == "error: no hello came within 10 s, and closed;");
    CHECK(porch.wait(100).empty());
}

TEST_CASE("three unanswered pings make a peer silent, once, and any line revives it") {
    AdmissionFixture porch;
    porch.knock(1, R"("name":"x")");
    CHECK(porch.wait(10) == "ping;ping;");
    CHECK(porch.say(1, R"({"type":"pong"})").empty());
    CHECK(porch.wait(30) == "ping;ping;ping;ping;[silent]ping;ping;");
    CHECK(porch.say(1, R"({"type":"finished","id":1})") == "[revived][line]");
    CHECK(porch.say(1, R"({"type":"bye","reason":"lunch"})") == "ok, and closed;[closed: lunch]");
    CHECK(porch.wait(100).empty());
}

TEST_CASE("the schema refuses what the protocol does not have") {
    CHECK_THROWS(require_valid_from_dispatcher(R"({"type":"ack"})"));
    CHECK_THROWS(require_valid_from_dispatcher(R"({"type":"ack","id":1,"more":true})"));
    CHECK_THROWS(require_valid_to_dispatcher(R"({"type":"finished","id":"1"})"));
    CHECK_THROWS(require_valid_to_dispatcher(R"({"type":"cancel"})"));
}

}  // namespace leeway::dispatcher
