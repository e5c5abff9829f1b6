// An open run's controllers and ids, across retirements and restarts.

#include "catch.h"
#include "leeway/dispatcher/trace/player.h"
#include "plant.h"

namespace leeway::dispatcher {
namespace {

using namespace std::chrono_literals;

class OpenPlant : public Plant {
public:
    OpenPlant() : Plant(Tower{.retire_after = 4}) { join_with("desk", R"("agents":[])"); }

    std::string add(const std::string& parcel, const std::string& robot) {
        const std::string heard = say("desk", delivery(parcel, robot, robot.starts_with("guest")).line());
        return heard + wait(1s);
    }
    void finish_steps(const std::string& robot, int count) {
        for (int step = 0; step < count; ++step) {
            report(robot, "finished", server().attempts().last_wire_id());
            wait(1s);
        }
    }
    void leave(const std::string& name) { turn({{LinkEvent::Kind::closed, line(name, "").connection, "cut"}}); }
    void retire() {
        session->take_due_snapshots();
        turn({});
    }
    // Returns how many controllers a restart would know of.
    std::size_t count_recorded_controllers() {
        Engine engine(yard.task, yard.plan, Pacing::logical, {});
        engine.begin_restoring(disk);
        engine.catch_up();
        return engine.summary().controllers.size();
    }
};

}  // namespace

TEST_CASE("controllers that have left an open run are forgotten with their work") {
    const bool restarts = GENERATE(false, true);
    OpenPlant plant;
    for (int round = 1; round <= 5; ++round) {
        const std::string guest = "guest" + std::to_string(round);
        plant.join(guest);
        CHECK_THAT(plant.add("p" + std::to_string(round), guest), has_text("(fetch " + guest));
        plant.finish_steps(guest, 4);
        plant.leave(guest);
        CHECK(plant.count_recorded_controllers() == (round == 1 ? 1 : 2));
        plant.session->take_due_snapshots();
        if (restarts) {  // Before the new part has a record.
            plant.restart(1s);
            plant.join_with("desk", R"("agents":[])");
        }
        plant.turn({});
        CHECK(plant.count_recorded_controllers() == 1);  // The job that has ended last stays for one more part.
    }
    CHECK(plant.disk.parts.size() == 5);
    // One that was forgotten still gets the answer that it has missed.
    CHECK(plant.join("guest1", R"("running":[4])") == "welcome");
    CHECK(plant.report("guest1", "started", 4).empty());
    CHECK(plant.report("guest1", "finished", 4) == "ack 4");
    CHECK_THAT(plant.log.text(), has_text("guest1 has connected") && !has_text("guest1 is back"));
}

TEST_CASE("an open run that is aborted ends once its cancels are answered") {
    OpenPlant plant;
    plant.join("r1");
    plant.add("p1", "r1");
    CHECK_THAT(plant.say("desk", R"({"type":"abort"})"), has_text("cancel 1"));
    CHECK_THAT(plant.report("r1", GENERATE("cancelled", "failed", "finished"), 1), has_text("done cancelled"));
}

TEST_CASE("a controller that is away keeps its work in hand through a retirement") {
    OpenPlant plant;
    plant.join("r1");
    plant.join("r2");
    plant.add("p1", "r1");
    plant.finish_steps("r1", 4);
    CHECK_THAT(plant.add("p2", "r2"), has_text("dispatch 5 (fetch r2 p2)"));
    plant.leave("r2");
    plant.retire();
    REQUIRE(plant.disk.parts.size() == 1);
    CHECK(plant.join("r2", R"("running":[])") == "welcome | dispatch 5 (fetch r2 p2)");
    CHECK_FALSE(trace::replay(plant.yard.task, plant.yard.plan, plant.disk).difference);
}

TEST_CASE("the last id is not used again after its retirement and a restart") {
    OpenPlant plant;
    // The jobs end in the reverse of their order, and those that have ended last are not retired yet.
    constexpr WireId job_count = 6;
    for (WireId job = 1; job <= job_count; ++job) {
        const std::string guest = "guest" + std::to_string(job);
        plant.join(guest);
        plant.add("p" + std::to_string(job), guest);
        plant.finish_steps(guest, 3);
    }
    for (WireId job = job_count; job >= 1; --job) {
        plant.report("guest" + std::to_string(job), "finished", 4 * job);
        plant.wait(1s);
    }
    plant.retire();
    REQUIRE(plant.server().attempts().is_retired(24));
    plant.restart(1s);
    plant.join_with("desk", R"("agents":[])");
    plant.join("r1", R"("running":[])");
    CHECK_THAT(plant.add("p7", "r1"), has_text("dispatch 25 (fetch r1 p7)"));
}

TEST_CASE("the agent that a job brings goes to the controller that has named it, before one that takes anything") {
    OpenPlant plant;
    plant.join_with("anyone", R"("running":[])");
    plant.join("guest1");
    plant.add("p1", "guest1");
    CHECK_THAT(plant.log.text(), has_text("released (fetch guest1 p1) to guest1"));
}

TEST_CASE("a controller that inherits a job's steps from another is in the trace") {
    OpenPlant plant;
    plant.join("r1");
    plant.join_with("spare", R"("agents":["r1"])");
    plant.say("desk", R"({"type":"pause"})");
    plant.add("p1", "r1");
    plant.join_with("r1", R"("agents":["r2"])");
    plant.say("desk", R"({"type":"resume"})");
    CHECK_THAT(plant.log.text(), has_text("released (fetch r1 p1) to spare"));
    plant.restart(1s);
    CHECK(plant.join_with("spare", R"("agents":["r1"],"running":[])") == "welcome | dispatch 1 (fetch r1 p1)");
}

}  // namespace leeway::dispatcher
