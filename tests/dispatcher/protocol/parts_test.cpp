// The parts of a ProtocolServer, each without the server.

#include "catch.h"
#include "fake_link.h"

namespace leeway::dispatcher {
namespace {

// Takes the outgoing lines, and returns a summary such as "1: ack 7 | 2: done success, last".
std::string take_summary(Peers& peers) {
    std::string summary;
    for (const Outgoing& outgoing : peers.take_outgoing()) {
        summary += (summary.empty() ? "" : " | ") + std::to_string(outgoing.connection) + ": " +
                   summarize(MessageReader(outgoing.line)) + (outgoing.is_last ? ", last" : "");
    }
    return summary;
}

ControllerId connect_agent(ControllerRegistry& controllers, const std::string& agent, ConnectionId connection) {
    const ControllerId id = controllers.find_or_add(agent);
    std::vector<std::string> complaints;
    controllers.set_offer(id, {.agents = std::vector{agent}}, complaints);
    controllers.at(id).connection = connection;
    return id;
}

}  // namespace

TEST_CASE("a broadcast reaches only the subscribers that are still connected") {
    Peers peers;
    for (const ConnectionId connection : {1U, 2U, 3U}) {
        peers.add(connection, "a peer");
    }
    peers.subscribe(2);
    peers.subscribe(3);
    peers.remove(3);
    peers.send_to_subscribers(MessageWriter("news"));
    peers.send_and_close_all(MessageWriter("done"));
    CHECK(take_summary(peers) == "2: news | 1: done, last | 2: done, last");
    CHECK(take_summary(peers).empty());
}

TEST_CASE("each bad line of a peer is answered, but only its first ten are logged") {
    const CapturedLog log;
    Peers peers;
    peers.add(1, "here");
    for (int count = 0; count < 12; ++count) {
        peers.refuse(1, "no");
    }
    CHECK(count_of("1: error: no", take_summary(peers)) == 12);
    CHECK(count_of("bad line from here: no", log.text()) == 10);
}

TEST_CASE("the registry reports each loss and gain of coverage once") {
    const Yard yard(two_movers);
    const Engine engine(yard.task, yard.plan, Pacing::logical, {});
    ControllerRegistry controllers(engine);
    const std::vector<StepId> steps = yard.task.steps().to_vector();
    using Counts = std::pair<std::size_t, std::size_t>;
    const auto count_lost_and_gained = [&] {
        const auto [lost, gained] = controllers.update_coverage(steps);
        return Counts(lost.steps.size(), gained.steps.size());
    };

    const ControllerId first = connect_agent(controllers, "r1", 1);
    CHECK(controllers.describe_unassigned() == "no controller for r2 (1 action, such as (move r2 a c))");
    CHECK(count_lost_and_gained() == Counts(1, 0));
    CHECK(count_lost_and_gained() == Counts(0, 0));

    connect_agent(controllers, "r2", 2);
    controllers.set_ready(first, false);
    CHECK(controllers.describe_unready() == "r1 is not ready");
    CHECK(count_lost_and_gained() == Counts(1, 1));

    controllers.set_ready(first, true);
    CHECK(count_lost_and_gained() == Counts(0, 1));
    CHECK_FALSE(controllers.has_uncovered_steps());
}

TEST_CASE("a dispatch skips its controller's foreign ids, and an unanswered cancel makes its outcome unknown") {
    const CapturedLog log;
    const Yard yard(one_trip);
    RunContext run(yard.task, yard.plan, {"today"});
    Peers peers;
    ControllerRegistry controllers(run.engine);
    Attempts attempts(run, peers, controllers);
    controllers.at(connect_agent(controllers, "r1", 1)).foreign_ids = {1, 2};
    std::vector<Output> outputs;
    run.engine.step(Time(), Tick{}, outputs);
    const Dispatch order = std::get<Dispatch>(outputs.at(0));

    CHECK(attempts.dispatch(order).id == 3);
    CHECK(attempts.last_expected_end() == order.duration);
    attempts.cancel({order.id, "enough"});
    CHECK(take_summary(peers) == "1: dispatch 3 (move r1 a b) | 1: cancel 3: enough");
    CHECK_FALSE(attempts.expire_next_cancel());

    run.now = attempts.next_cancel_timeout().value();
    CHECK(run.now == std::chrono::seconds(10));
    CHECK(attempts.expire_next_cancel() == order.id);
    CHECK(attempts[order.id].is_unknown);
    CHECK_FALSE(attempts.last_expected_end());
}

}  // namespace leeway::dispatcher
