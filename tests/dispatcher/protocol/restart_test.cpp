// Restarts, resends and clocks.

#include <algorithm>
#include <array>
#include <cstdlib>
#include <functional>
#include <map>
#include <numeric>
#include <string>

#include "catch.h"
#include "fault_simulation.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/support/errors.h"
#include "plant.h"
#include "seeds.h"

namespace leeway::dispatcher {

using namespace std::chrono_literals;

TEST_CASE("under lost, repeated and delayed messages, crashes and clock jumps, every action runs exactly once") {
    const char* chosen = std::getenv("LEEWAY_SEED");
    const auto first = static_cast<std::uint32_t>(chosen == nullptr ? 0 : std::stoul(chosen));
    FaultReport all;
    for (std::uint32_t seed = first; seed < first + (chosen == nullptr ? seeds(full_or_short(250U, 20U)) : 1); ++seed) {
        const FaultReport report = simulate_faults(seed);
        INFO("LEEWAY_SEED=" << seed << " reproduces this" << (chosen == nullptr ? "" : ":\n" + report.trace));
        INFO(report.fault);
        REQUIRE(report.fault.empty());
        for (const auto count : {&FaultReport::crashes, &FaultReport::torn_ends, &FaultReport::full_disks,
                                 &FaultReport::cuts, &FaultReport::clock_jumps, &FaultReport::settlements,
                                 &FaultReport::new_orders, &FaultReport::new_plans}) {
            all.*count += report.*count;
        }
    }
    CAPTURE(all.crashes, all.torn_ends, all.full_disks, all.cuts, all.clock_jumps, all.settlements, all.new_orders,
            all.new_plans);
    CHECK((chosen != nullptr || std::min({all.crashes, all.torn_ends, all.full_disks, all.cuts, all.clock_jumps,
                                          all.settlements, all.new_orders, all.new_plans}) > full_or_short(50, 0)));
}

TEST_CASE("a seed of the fault simulation gives the same trace twice") {
    CHECK(simulate_faults(7).trace == simulate_faults(7).trace);
    CHECK(simulate_faults(7).trace != simulate_faults(8).trace);
}

TEST_CASE("under those faults, restarts from snapshots give the same trace as restarts from the first record") {
    int restores = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(40U, 6U)); ++seed) {
        const FaultReport report = simulate_faults(seed);
        INFO("seed " << seed);
        REQUIRE(report.trace == simulate_faults(seed, std::nullopt, false).trace);
        restores += report.restores_from_snapshots;
    }
    CHECK(restores > full_or_short(100, 10));
}

TEST_CASE("a crash before, in or after any one write or sync loses and repeats nothing") {
    for (std::uint32_t seed = 0; seed < 3; ++seed) {
        int call = 0;
        for (FaultReport report; (report = simulate_faults(seed, call)).crashes > 0; ++call) {
            INFO("seed " << seed << ", call " << call);
            INFO(report.fault);
            REQUIRE(report.fault.empty());
        }
        CHECK(call > 60);
    }
}

TEST_CASE("under lost messages and crashes, an open run that keeps retiring does each acknowledged job exactly once") {
    const char* chosen = std::getenv("LEEWAY_SEED");
    const auto first = static_cast<std::uint32_t>(chosen == nullptr ? 0 : std::stoul(chosen));
    std::map<std::string, int> met;
    for (std::uint32_t seed = first; seed < first + (chosen == nullptr ? seeds(full_or_short(20U, 4U)) : 1); ++seed) {
        const FaultReport report = simulate_faults_with_jobs(seed);
        INFO("LEEWAY_SEED=" << seed << " reproduces this" << (chosen == nullptr ? "" : ":\n" + report.trace));
        INFO(report.fault);
        REQUIRE(report.fault.empty());
        met["settlements"] += report.settlements;
        met["retirements"] += report.retirements;
        met["restores from snapshots"] += report.restores_from_snapshots;
        met["restores in later parts"] += report.restores_in_later_parts;
        met["restores at a retirement"] += report.restores_at_retirement;
        met["resent jobs"] += report.resent_jobs;
        met["reports of retired ids"] += report.retired_reports;
        met["jobs dropped whole"] += report.jobs_dropped_whole;
        met["jobs dropped midway"] += report.jobs_dropped_midway;
        met["jobs held for a withdrawal"] += report.jobs_held_for_withdrawal;
        met["early guests"] += report.early_guests;
        met["late guests"] += report.late_guests;
        met["crashes in a switch"] += std::reduce(report.crashes_in_switch.begin(), report.crashes_in_switch.end());
    }
    for (const auto& [situation, count] : met) {
        INFO(situation << ": " << count);
        CHECK((chosen != nullptr || count >= full_or_short(1, 0)));
    }
}

TEST_CASE("in an open run too, restarts from snapshots give the same trace as restarts from a part's first record") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(3U, 1U)); ++seed) {
        INFO("seed " << seed);
        REQUIRE(simulate_faults_with_jobs(seed).trace == simulate_faults_with_jobs(seed, std::nullopt, false).trace);
    }
}

TEST_CASE("a crash or a power cut at any point in or around the start of a new part loses and repeats nothing") {
    constexpr int calls_around_switch = 9;
    for (const std::uint32_t seed : {4U, 9U}) {
        std::array<int, 5> crashes{};
        for (int call = 0; call < calls_around_switch; ++call) {
            const FaultReport report = simulate_faults_with_jobs(seed, call);
            INFO("seed " << seed << ", call " << call);
            INFO(report.fault);
            REQUIRE(report.fault.empty());
            CHECK(report.crashes == 1);
            std::ranges::transform(crashes, report.crashes_in_switch, crashes.begin(), std::plus());
        }
        CHECK(crashes == std::array{1, 1, 1, 1, 1});
    }
}

TEST_CASE("after a restart, what was never begun is sent again with its id, and what was begun is not") {
    Plant plant(two_trips);
    plant.join("r1");
    CHECK(plant.join("r2") == "welcome | dispatch 1 (move r1 a b) | dispatch 2 (move r2 a b)");
    plant.restart(3s);
    CHECK(plant.join("r2", R"("running":[])") == "welcome | dispatch 2 (move r2 a b)");
    CHECK(plant.join("r1", R"("running":[1])") == "welcome");
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 3 (move r1 b c)");
    plant.restart(1s);
    CHECK(plant.join("r1", R"("running":[1,3])") == "welcome");
    CHECK(plant.report("r1", "finished", 1) == "ack 1");
}

TEST_CASE("a controller that answers after 2 s and twice draws no resend, before or after a restart") {
    Plant plant(one_trip);
    plant.join("r1");
    CHECK(plant.wait(2s).empty());
    plant.report("r1", "started", 1);
    plant.report("r1", "started", 1);
    plant.restart(0s);
    plant.join("r1", R"("running":[1])");
    CHECK(plant.wait(2s).empty());
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 2 (move r1 b c)");
    CHECK(plant.report("r1", "finished", 1) == "ack 1");
}

TEST_CASE("an unknown outcome, an unanswered cancel and a pause all outlast a restart") {
    Plant plant(two_movers);
    plant.join("r1");
    plant.join("r2");
    plant.join("r1");  // It has rebooted.
    plant.say("r2", R"({"type":"cancel","id":2})");
    plant.restart(1s);
    CHECK(plant.join("r1", R"("running":[])") == "welcome");
    CHECK(plant.join("r2", R"("running":[2])") == "welcome | cancel 2: an operator asked for it");
    plant.say("r2", R"({"type":"pause"})");
    plant.restart(1s);
    plant.join("r1", R"("running":[])");
    CHECK(plant.say("r1", R"({"type":"retry","id":1})") == "cancel 1: an operator has settled it");
    CHECK(plant.say("r1", R"({"type":"resume"})") == "dispatch 3 (move r1 a b)");
}

TEST_CASE("a reading outlasts a restart") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.say("r1", R"x({"type":"reading","fluent":"(fuel r1)","value":0.1})x");
    plant.restart(1s);
    CHECK_THAT(plant.join("r1", R"("running":[1],"subscribe":true)"), has_text("will be 0.9 short"));
    CHECK_THAT(plant.report("r1", "finished", 1), !has_text("dispatch"));
}

TEST_CASE("before the clock has started, a restart waits for all controllers anew") {
    Plant plant(two_movers);
    plant.join("r1");
    plant.restart(1h);
    CHECK(plant.join("r2") == "welcome");
    CHECK_THAT(plant.join("r1"), has_text("dispatch 1"));
    CHECK(plant.time() == 0);
}

TEST_CASE("a window that has shut while the dispatcher was down stays shut") {
    Plant plant(to_the_gate, 10);
    plant.join("r1");
    plant.restart(4500ms);
    CHECK(plant.time() == 45);
    plant.join("r1", R"("running":[1])");
    CHECK(plant.report("r1", "finished", 1) == "ack 1");
    CHECK_THAT(plant.log.text(), has_text("before (at 50 (not (open)))"));
}

TEST_CASE("the time that has passed comes from the uptime, after a reboot from the date, or from the user") {
    Plant plant(one_trip);
    plant.join("r1");
    plant.now.clocks.utc -= 24h;
    plant.restart(2s);
    CHECK(plant.time() == 2);
    CHECK_THAT(plant.log.text(), has_text("the date has jumped by -86400 s"));

    plant.now.clocks.utc += 1h;  // The run sees this one.
    plant.join("r1", R"("running":[1])");
    plant.reboot();
    plant.restart(3s);
    CHECK(plant.time() == 5);

    plant.reboot();
    plant.now.clocks.utc -= 1h;
    plant.restart(1s);
    CHECK(plant.time() == 5);
    CHECK_THAT(plant.log.text(), has_text("the date is 3599 s before the trace's last record"));
    plant.restart(1h, 2s);
    CHECK(plant.time() == 7);
}

TEST_CASE("one clock governs a run: any speed, a date that jumps and a sender's own stamps change no decision") {
    const auto decisions = [](double speed, std::chrono::hours jump, const std::string& stamp) {
        Plant plant(to_the_gate, speed);
        const auto units = [&](int count) { return std::chrono::microseconds(std::llround(count * 1e6 / speed)); };
        plant.join("r1", R"("subscribe":true)");
        std::string heard = plant.wait(units(5));
        plant.now.clocks.utc += jump;
        heard += plant.wait(units(7));
        plant.restart(units(3));
        heard += plant.join("r1", R"("running":[1],"subscribe":true)");
        heard += plant.say("r1", R"({"type":"finished","id":1)" + stamp + '}');
        heard += plant.wait(units(30));
        heard += plant.say("r1", R"({"type":"finished","id":2)" + stamp + '}');
        CHECK_FALSE(trace::replay(plant.yard.task, plant.yard.plan, plant.disk).difference);
        return heard + write_executed_plan(plant.yard.task, plant.server().record());
    };
    const std::string real = decisions(1, 0h, "");
    CHECK_THAT(real, has_text("overrun") && has_text("done success") && has_text("0.000: (move r1 a b) [15.000]"));
    CHECK(decisions(1000, 0h, "") == real);
    CHECK(decisions(0.01, -9h, R"(,"time":-4000)") == real);
    CHECK(decisions(1, 72h, R"(,"time":1e9)") == real);
}

TEST_CASE("an action does not stay under way for ever when nobody returns, and even no patience allows a return") {
    Plant plant(one_trip, 1000, 0);
    plant.join("r1");
    plant.restart(1s);
    plant.wait(4s);
    CHECK_FALSE(plant.server().is_over());
    plant.wait(1s);
    CHECK_THAT(plant.server().record().done.value().reason, has_text("r1"));
}

TEST_CASE("records that arrive together share one sync, and a question needs none") {
    Plant plant(two_trips);
    plant.join("r1");
    plant.join("r2");
    const int before = plant.disk.syncs;
    plant.turn({plant.line("r1", R"({"type":"finished","id":1})"), plant.line("r2", R"({"type":"finished","id":2})")});
    plant.say("r1", R"({"type":"status"})");
    CHECK(plant.disk.syncs == before + 1);
}

TEST_CASE("what could not be synced is neither sent nor left in the trace") {
    Plant plant(one_trip);
    plant.join("r1");
    const std::string before = plant.disk.bytes;
    plant.disk.is_full = true;
    CHECK_THROWS_AS(plant.report("r1", "finished", 1), EnvironmentError);
    CHECK(plant.disk.bytes == before);
}

TEST_CASE("an interrupt tells the controllers nothing, and leaves a run that goes on") {
    Plant plant(one_trip);
    plant.join("r1");
    CHECK(plant.turn({{LinkEvent::Kind::interrupt, 0, "SIGINT"}}).empty());
    CHECK(plant.server().is_over());
    plant.session->close(plant.now);
    plant.restart(1s);
    plant.join("r1", R"("running":[1])");
    CHECK(plant.report("r1", "finished", 1) == "ack 1 | dispatch 2 (move r1 b c)");
}

TEST_CASE("an end that was recorded but never sent reaches the controllers that return") {
    Plant plant("0: (move r1 a b) [10]\n");
    plant.join("r1");
    plant.report("r1", "finished", 1);
    plant.restart(1s);
    CHECK_FALSE(plant.server().is_over());
    CHECK(plant.join("r1", R"("running":[1])") == "welcome | ack 1 | done success");
    CHECK(plant.server().is_over());
}

TEST_CASE("an old copy of a trace is found out by a controller that is ahead of it, and pauses") {
    Plant plant(one_trip);
    plant.join("r1");
    const std::string copy = plant.disk.bytes;
    plant.report("r1", "finished", 1);
    plant.disk.bytes = copy;
    plant.restart(1s);
    CHECK(plant.join("r1", R"("running":[2])") == "welcome");
    CHECK_THAT(plant.log.text(), has_text("r1 is running id 2, which the trace does not have"));
}

}  // namespace leeway::dispatcher
