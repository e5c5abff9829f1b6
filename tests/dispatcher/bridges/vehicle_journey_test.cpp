// A vehicle with a base and a horizon.

#include <fmt/core.h>

#include "vehicle_rig.h"

namespace leeway::bridges::vda {
namespace {

using dispatcher::MessageWriter;

constexpr const char* journey = "leeway.today.1";
const std::vector<std::string> places{"a", "b", "c", "turned"};
const std::vector<std::string> node_ids{"A", "b", "c", "turned"};

// The action with id N drives from the place before number N to that place.
MessageWriter move(std::size_t id, MessageWriter message = {}) {
    const std::vector<std::string> arguments{"ant", places.at(id - 1), places.at(id)};
    return message.text("action", "drive").texts("args", arguments).integer("duration", 5);
}

MessageWriter with_next(MessageWriter message, std::size_t id, std::size_t queued) {
    std::vector<MessageWriter> moves;
    for (std::size_t next = id + 1; next < places.size(); ++next) {
        moves.push_back(move(next).flag("queued", next <= id + queued));
    }
    return message.count("id", id).objects("next", moves);
}

// The vehicle has reached the node `last`, and its base and its horizon end at these.
struct Progress {
    std::size_t last = 0;
    std::size_t base = 0;
    std::size_t horizon = 3;
    int update = 0;
    std::string order = journey;
    double beyond = 0;  // Metres along x.
};

class JourneyRig : public Rig {
public:
    explicit JourneyRig(const Facts& first = {}) : Rig(first, {.section = R"("base": 2,)"}) {}

    std::string assign(std::size_t id, std::size_t queued, bool is_queued = true) {
        // The two lines come in one write.
        hear_only(
            move(id, MessageWriter("dispatch").text("run", "today").count("id", id)).flag("queued", is_queued).line());
        return next(id, queued);
    }
    std::string next(std::size_t id, std::size_t queued) {
        return hear(with_next(MessageWriter("next"), id, queued).line());
    }
    std::string recall(std::size_t id, std::size_t queued) {
        return hear(with_next(move(id, MessageWriter("recall").text("run", "today")), id, queued).line());
    }
    std::string at(const Progress& progress) { return state(facts_of(progress)); }

    static Facts facts_of(const Progress& progress) {
        dispatcher::JsonList nodes;
        for (std::size_t node = progress.last + 1; node <= progress.horizon; ++node) {
            MessageWriter entry = MessageWriter().text("nodeId", node_ids[node]).count("sequenceId", 2 * node);
            nodes.json(entry.flag("released", node <= progress.base).line());
        }
        return {.order = progress.order,
                .sequence = static_cast<int>(2 * progress.last),
                .node = node_ids[progress.last],
                .x = progress.beyond + (progress.last == 0 ? 0 : 10),
                .nodes = nodes.line(),
                .update = progress.update};
    }

    // Returns the last order as "ID/UPDATE: A0 b2 (c4)", with the horizon in brackets.
    std::string order() const {
        const SourceText source("order", last_packet);
        const JsonDocument document(source);
        std::string text = fmt::format("{}/{}:", document.root().member("orderId").as_string(),
                                       document.root().member("orderUpdateId").as_integer());
        for (const JsonValue& node : document.root().member("nodes").items()) {
            const std::string name = node.text_or_empty("nodeId") + std::string(node.member("sequenceId").as_decimal());
            text += node.member("released").as_bool() ? ' ' + name : " (" + name + ')';
        }
        return text;
    }

    void set_off(std::size_t queued) {
        REQUIRE(assign(1, queued, false) == "order;");
        REQUIRE(at({.base = 1 + queued}) == "started;");
    }
};

}  // namespace

TEST_CASE("queued moves are the base and the others the horizon, and an update begins at the decision point") {
    JourneyRig rig;
    CHECK_THAT(rig.hello, has_text(R"("queue":2)"));
    rig.set_off(0);
    CHECK(rig.order() == "leeway.today.1/0: A0 b2 (c4) (turned6)");
    CHECK(rig.next(1, 1) == "order;");
    CHECK(rig.order() == "leeway.today.1/1: b2 c4 (turned6)");
    CHECK(rig.at({.base = 2, .update = 1}).empty());
    CHECK(rig.at({.last = 1, .base = 2, .update = 1}) == "finished;");
    rig.acknowledge();
    CHECK(rig.assign(2, 1) == "order;started;");
    CHECK(rig.order() == "leeway.today.1/2: c4 turned6");
}

TEST_CASE("the last node of the order before, in an order's first state, is neither passed nor updated from") {
    JourneyRig rig;
    REQUIRE(rig.assign(1, 0, false) == "order;");
    Facts first = JourneyRig::facts_of({.base = 1});
    first.node = GENERATE("A", "b");
    first.sequence = 12;
    CHECK(rig.state(first) == "started;");
    CHECK(rig.next(1, 1) == "order;");
    CHECK(rig.order() == "leeway.today.1/1: b2 c4 (turned6)");
}

TEST_CASE("a vehicle that skips states has each move reported in turn") {
    JourneyRig rig;
    rig.set_off(2);
    CHECK(rig.at({.last = 3, .base = 3}) == "finished;");
    CHECK(rig.assign(2, 1) == "started;finished;");
    CHECK(rig.assign(3, 0) == "started;finished;");
}

TEST_CASE("a lost update is sent again, and fails no move that the vehicle has") {
    JourneyRig rig;
    rig.set_off(0);
    CHECK(rig.next(1, 1) == "order;");
    CHECK(rig.pass(1) == "order;");
    CHECK_THAT(rig.stay(20, JourneyRig::facts_of({.base = 1})), !has_text("failed") && !has_text("cancelOrder"));
    CHECK(rig.at({.last = 1, .base = 1}) == "finished;");
    CHECK(rig.assign(2, 0) == "order;");
    CHECK(rig.order() == "leeway.today.1/1: b2 c4 (turned6)");
}

TEST_CASE("no base is given in a pause, or while the dispatcher is away") {
    JourneyRig rig;
    rig.set_off(0);
    SECTION("a pause") {
        CHECK(rig.pause(true) == "startPause;");
        CHECK(rig.next(1, 2).empty());
    }
    SECTION("a lost connection") {
        rig.hear_only(with_next(MessageWriter("next"), 1, 2).line());
        rig.cut();
        CHECK(rig.pass(0.1).empty());
        CHECK_THAT(rig.join(), !has_text("order"));
        CHECK(rig.next(1, 1) == "order;");
        CHECK(rig.order() == "leeway.today.1/1: b2 c4 (turned6)");
    }
}

TEST_CASE("a cancel is answered for the move in which the vehicle has stopped") {
    JourneyRig rig;
    rig.set_off(2);
    CHECK(rig.cancel() == "cancelOrder;");
    SECTION("before its end") {
        CHECK(rig.at({.horizon = 0, .beyond = 4}) == "cancelled;");
        rig.acknowledge();
        rig.hear_only(move(1, MessageWriter("dispatch").text("run", "today").count("id", 7)).line());
        CHECK(rig.pass(0) == "order;");
        CHECK(rig.order() == "leeway.today.7/0: leeway-here0 b2");
    }
    SECTION("on a queued one") {
        CHECK(rig.at({.last = 1, .base = 3}).empty());
        CHECK(rig.at({.last = 1, .horizon = 1}) == "finished;");
        rig.hear_only(
            move(2, MessageWriter("dispatch").text("run", "today").count("id", 2)).flag("queued", true).line());
        CHECK(rig.hear(R"({"type":"cancel","id":2})") == "cancelled;");
    }
}

TEST_CASE("an action that fails on the way stops the vehicle, and fails the move that it stands on") {
    JourneyRig rig;
    rig.set_off(2);
    Facts facts = JourneyRig::facts_of({.last = 1, .base = 3});
    facts.actions = R"([{"actionId":"leeway.today.1.1.0","actionType":"beep","actionStatus":"FAILED"}])";
    CHECK(rig.state(facts) == "cancelOrder;");
    facts.nodes = "[]";
    CHECK(rig.state(facts) == "finished;");
    CHECK(rig.assign(2, 1) == "failed: the vehicle's beep has failed;");
}

TEST_CASE("a restarted bridge finds out from the vehicle how far a recalled move has come") {
    JourneyRig rig(JourneyRig::facts_of({.last = 1, .base = 2, .update = 4}));
    CHECK_THAT(rig.hello, has_text(R"("run":"today","running":[])"));
    SECTION("it is over") {
        CHECK(rig.recall(1, 1) == "started;finished;");
    }
    SECTION("it is under way") {
        CHECK(rig.recall(2, 1) == "order;started;progress;");
        CHECK(rig.order() == "leeway.today.1/5: c4 turned6");
    }
    SECTION("it is only in the horizon") {
        CHECK(rig.recall(3, 0) == "not_begun;");
    }
}

TEST_CASE("a recall is unknown to a bridge whose vehicle has no order of the run") {
    JourneyRig rig;
    CHECK_THAT(rig.recall(1, 0), has_text("unknown: neither the bridge nor the vehicle remembers"));
}

TEST_CASE("a vehicle that loses its order between two moves leaves the queued one unknown") {
    JourneyRig rig;
    rig.set_off(2);
    CHECK(rig.at({.last = 1, .base = 3}) == "finished;");
    CHECK(rig.at({.last = 1, .horizon = 1, .order = ""}).empty());
    CHECK(rig.assign(2, 1) == "unknown: the vehicle has restarted;");
}

TEST_CASE("a horizon that is left over is cancelled before an order with actions") {
    JourneyRig rig;
    rig.set_off(0);
    CHECK(rig.at({.last = 1, .base = 1}) == "finished;");
    rig.acknowledge();
    CHECK(rig.lift(2) == "cancelOrder;");
    CHECK(rig.at({.last = 1, .horizon = 1}) == "order;");
}

TEST_CASE("a dialect whose reports of nodes cannot be trusted gets no base") {
    CHECK_THROWS_WITH(settings_of({.vehicle = R"("dialect": "nvidia", "base": 1,)"}),
                      has_text("takes only one order for each action"));
}

}  // namespace leeway::bridges::vda
