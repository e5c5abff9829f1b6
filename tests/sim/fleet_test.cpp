#include <algorithm>
#include <map>
#include <set>

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/model/describe.h"
#include "leeway/model/validation.h"
#include "leeway/sim/baseline.h"
#include "leeway/sim/fleet/pddl_texts.h"
#include "leeway/sim/fleet/simulated_fleet.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

using dispatcher::Outcome;
using dispatcher::RunRecord;
using fleet::Hazards;
using model::StepId;
using partialize::OrderedPlan;
using partialize::Ordering;
using stn::Time;

Hazards calm() {
    return {.traffic = 0, .fuel_spread = 0, .noise = 0};
}

Hazards stormy() {
    return {.traffic = 0.5,
            .dropout_chance = 0.1,
            .dropout_length = Time::whole(15),
            .disturbance = {.min_factor = 0.3,
                            .max_factor = 2,
                            .breakdown_chance = 0.05,
                            .breakdown_length = Time::whole(40),
                            .failure_rates = {{{"*", 0.05}}}}};
}

struct Fleet {
    explicit Fleet(const fleet::Design& design = {}, const std::string& domain = fleet::write_domain())
        : scenario(fleet::make_scenario(design)),
          task(task_from(domain, fleet::write_problem(scenario), fleet::write_plan(scenario))),
          plan(compile(ordered_plan(task))) {}

    dispatcher::DispatchPlan compile(OrderedPlan ordered) const {
        dispatcher::Policy policy;
        policy.rules[dispatcher::Policy::Rule(0)].retries = 5;
        return std::get<dispatcher::DispatchPlan>(
            dispatcher::compile(task, std::move(ordered), dispatcher::OrderingMode::delay_proof, policy));
    }

    sim::Simulation run(const Hazards& hazards, std::uint64_t seed = 1, const sim::Observer& observer = {}) const {
        fleet::SimulatedFleet world(scenario, hazards, task, seed);
        return sim::simulate(task, plan, world, observer);
    }

    sim::Simulation run_script(const std::string& sentence) const {
        Hazards hazards = calm();
        hazards.script.push_back(fleet::read_incident(scenario, sentence));
        return run(hazards);
    }

    fleet::Scenario scenario;
    model::Task task;
    dispatcher::DispatchPlan plan;
};

// Releases a step once all that is ordered before it has happened, and checks nothing else.
class BlindDispatcher {
public:
    BlindDispatcher(const model::Task& task, const OrderedPlan& plan, sim::Environment& world)
        : task_(task), world_(world), unmet_(plan.timepoint_count), followers_(plan.timepoint_count) {
        for (const Ordering& ordering : plan.orderings) {
            if (!task.is_timed(ordering.after)) {
                ++unmet_[ordering.after];
                followers_[ordering.before].push_back(ordering.after);
            }
        }
    }

    void run() {
        std::vector<StepId> first = task_.steps().to_vector();
        std::erase_if(first, [&](StepId step) { return unmet_[model::start_of(step)] > 0; });
        std::ranges::for_each(first, [&](StepId step) { happen(model::start_of(step)); });
        for (std::size_t literal = 0; literal < task_.literal_times.size(); ++literal) {
            advance_to(task_.literal_times[literal]);
            now_ = task_.literal_times[literal];
            happen(task_.timed_event(literal));
        }
        advance_to(Time::whole(1'000'000));
    }

private:
    void advance_to(Time time) {
        while (world_.next_time() <= time) {
            now_ = world_.next_time();
            hear(world_.advance());
        }
    }

    void hear(const std::optional<dispatcher::Input>& report) {
        if (const auto* finished = report ? std::get_if<dispatcher::Finished>(&*report) : nullptr) {
            happen(model::end_of(StepId(static_cast<std::size_t>(finished->id))));
        }
    }

    void happen(stn::Timepoint timepoint) {
        if (task_.is_start(timepoint)) {
            const StepId step = model::step_of(timepoint);
            hear(world_.take_order(task_, {.id = static_cast<std::int64_t>(step.index()), .step = step, .time = now_}));
        }
        for (const stn::Timepoint follower : followers_[timepoint]) {
            if (--unmet_[follower] == 0 && !task_.is_end(follower)) {
                happen(follower);
            }
        }
    }

    const model::Task& task_;
    sim::Environment& world_;
    IdVector<stn::Timepoint, int> unmet_;
    IdVector<stn::Timepoint, std::vector<stn::Timepoint>> followers_;
    Time now_;
};

// With the step that the ordering waits for as slow as can be.
std::optional<std::string> refusal_without(const Fleet& example, OrderedPlan plan, std::optional<std::size_t> removed,
                                           StepId slow) {
    const model::Task& task = example.task;
    if (removed) {
        plan.orderings.erase(plan.orderings.begin() + static_cast<std::ptrdiff_t>(*removed));
    }
    const Time start = example.run(calm()).record.steps[slow].start;
    const fleet::VehicleId vehicle = example.scenario.vehicles.find(task.objects[task.plan.arguments[slow][0]].name);
    Hazards stall = calm();
    stall.script.push_back({.vehicle = vehicle, .time = start + Time::whole(1), .length = Time::whole(1000)});
    Hazards crawl = calm();  // A stall would also hold up what its vehicle does meanwhile.
    crawl.disturbance.distributions.of_name[task.action(slow).name] = {.numbers = {100, 100}};
    for (const Hazards& hazards : {stall, crawl}) {
        fleet::SimulatedFleet world(example.scenario, hazards, task, 1);
        BlindDispatcher(task, plan, world).run();
        if (world.refusal()) {
            return world.refusal();
        }
    }
    return std::nullopt;
}

std::string without(std::string text, const std::string& part) {
    for (std::size_t at = text.find(part); at != std::string::npos; at = text.find(part)) {
        text.erase(at, part.size());
    }
    return text;
}

bool has_warning(const sim::Simulation& run, const std::string& text) {
    return std::ranges::any_of(run.warnings, [&](const sim::TimedWarning& each) {
        return each.warning.message.find(text) != std::string::npos;
    });
}

}  // namespace

TEST_CASE("every fleet has a strictly valid plan, which its calm world carries out as written") {
    for (std::uint64_t seed = 1; seed <= 24; ++seed) {
        CAPTURE(seed);
        const std::size_t towns = 1 + (seed % 7);
        const Fleet example({.seed = seed,
                             .towns = towns,
                             .sites = 2 + (seed % 5),
                             .docks = 1 + (seed % 2),
                             .trucks = towns + (seed % 4),
                             .planes = seed % 3,
                             .packages = 1 + (seed % 11),
                             .window = Time::whole(seed % 2 == 0 ? 0 : 100),
                             .padding = seed % 3 == 0 ? 0 : 0.25});
        const model::Judgement judgement = model::validate_strictly(example.task);
        REQUIRE(std::holds_alternative<model::Timeline>(judgement));
        const Hazards hazards = calm();
        fleet::SimulatedFleet world(example.scenario, hazards, example.task, seed);
        const RunRecord fixed = sim::run_baseline(sim::Baseline::fixed, example.task,
                                                  std::get<model::Timeline>(judgement), example.plan, world);
        CHECK(fixed.done->reason.empty());
        CHECK(fixed.makespan() == std::get<model::Timeline>(judgement).makespan);
        CHECK(example.run(hazards).record.done->reason.empty());
    }
}

TEST_CASE("a seed gives one scenario, and what is left out of a design follows from the rest") {
    const auto problem = [](std::uint64_t seed) { return fleet::write_plan(fleet::make_scenario({.seed = seed})); };
    CHECK(problem(5) == problem(5));
    CHECK(problem(5) != problem(6));
    const fleet::Design design = fleet::make_scenario({.trucks = 10}).design;
    CHECK(std::tuple(*design.towns, *design.planes, *design.packages) == std::tuple(5U, 3U, 20U));
    CHECK_THROWS_WITH(fleet::make_scenario({.towns = 4, .trucks = 3}), has_text("each town needs a truck"));
}

TEST_CASE("the world catches a dispatcher with one ordering removed") {
    const Fleet example({.seed = 2, .towns = 2, .sites = 2, .trucks = 4, .packages = 6});
    const OrderedPlan& plan = example.plan.ordered;
    std::map<std::string, int> caught;
    int tried = 0;
    int missed = 0;
    for (std::size_t at = 0; at < plan.orderings.size(); ++at) {
        const Ordering& ordering = plan.orderings[at];
        const bool is_literal = example.task.is_timed(ordering.before);
        if (!example.task.is_start(ordering.after) || (!example.task.is_end(ordering.before) && !is_literal)) {
            continue;
        }
        const StepId slow = is_literal ? StepId(example.task.step_count() - 1) : model::step_of(ordering.before);
        INFO(partialize::describe(example.task, plan, ordering));
        CHECK(refusal_without(example, plan, std::nullopt, slow) == std::nullopt);
        const std::optional<std::string> refusal = refusal_without(example, plan, at, slow);
        tried += is_literal ? 0 : 1;  // A window may have opened before the truck could be there in any case.
        missed += refusal || is_literal ? 0 : 1;
        for (const char* cause : {"is on its way", "is busy with", "is taken by", "is being moved"}) {
            caught[cause] += refusal.value_or("").find(cause) != std::string::npos ? 1 : 0;
        }
    }
    // Where both kinds of delay also hold up the step's other guards, no release comes too early.
    CHECK(missed * 20 < tried);
    for (const auto& [cause, count] : caught) {
        INFO(cause);
        CHECK(count > 0);
    }
}

TEST_CASE("the world catches the real dispatcher when its model has no docks, and never when it has") {
    const fleet::Design crowded{.towns = 1, .sites = 2, .trucks = 5, .packages = 10, .window = Time::whole(100'000)};
    const Fleet blind(
        crowded, without(without(fleet::write_domain(), "(at start (vacant ?d))"), "(at start (not (vacant ?d)))"));
    const RunRecord record = blind.run(calm()).record;
    CHECK(record.done->outcome == Outcome::failed);
    CHECK_THAT(record.done->reason, has_text("the world refused") && has_text("is taken by truck"));

    for (const fleet::Design& design : {crowded, fleet::Design{.window = Time::whole(100'000)}}) {
        const Fleet sound(design);
        int successes = 0;
        for (std::uint64_t seed = 1; seed <= 25; ++seed) {
            CAPTURE(seed);
            const dispatcher::Done done = *sound.run(stormy(), seed).record.done;
            CHECK_THAT(done.reason, !has_text("the world refused") && !has_text("never delivered"));
            successes += done.outcome == Outcome::success ? 1 : 0;
        }
        CHECK(successes >= 15);
    }
}

TEST_CASE("the world refuses each thing that cannot be done") {
    const fleet::Scenario scenario = fleet::make_scenario({.window = Time()});
    const Hazards hazards = calm();
    const auto refusal = [&](const std::vector<std::vector<std::string_view>>& jobs) {
        fleet::Physics physics(scenario, hazards, 1);
        Time now;
        for (const std::vector<std::string_view>& words : jobs) {
            physics.begin(now, 1, scenario.find_job(words.front(), std::span(words).subspan(1)).value());
            for (; physics.next_time() != Time::max(); physics.advance()) {
                now = physics.next_time();
            }
        }
        return physics.refusal().value_or("");
    };
    // truck5 and pkg2, which is for site2d, begin at site2a.
    const std::vector<std::string_view> load{"load", "truck5", "pkg2", "site2a", "site2a-dock1"};
    const std::vector<std::string_view> drive{"drive", "truck5", "site2a", "site2d"};
    CHECK(refusal({load, drive}).empty());
    CHECK_THAT(refusal({drive, load}), has_text("truck5 is at site2d"));
    CHECK_THAT(refusal({load, load}), has_text("pkg2 is not there"));
    CHECK_THAT(refusal({{"load", "truck5", "pkg2", "site2a", "site2b-dock1"}}), has_text("site2b-dock1 is at site2b"));
    CHECK_THAT(refusal({{"unload", "truck5", "pkg2", "site2a", "site2a-dock1"}}), has_text("pkg2 is not aboard"));
    CHECK_THAT(refusal({load, {"deliver", "truck5", "pkg2", "site2a", "site2a-dock1"}}), has_text("is for site2d"));
    CHECK_THAT(refusal({load, drive, {"deliver", "truck5", "pkg2", "site2d", "site2d-dock1"}}),
               has_text("nobody takes pkg2 before 40"));
    CHECK_THAT(refusal({{"drive", "truck5", "site2a", "site1a"}}), has_text("no such way"));
    CHECK_THAT(refusal({{"fly", "truck5", "site2a", "site2d"}}), has_text("no such way"));
    CHECK(fleet::Physics(scenario, hazards, 1).find_unmet_goal() == "pkg1 was never delivered");
    CHECK_FALSE(scenario.find_job("drive", std::span(load).subspan(1)));
    CHECK_FALSE(scenario.find_job("refuel", std::vector<std::string_view>{"truck99", "site1a"}));
}

TEST_CASE("scripted incidents happen as they read") {
    const Fleet example;
    const StepId drive = step_named(example.task, "(drive truck2 site2d site2a)");  // From 0 to 23.
    const StepId next = step_named(example.task, "(load truck2 pkg5 site2a site2a-dock1)");
    const auto end_of_drive = [&](const std::string& sentence) {
        return example.run_script(sentence).record.steps[drive].end.text(0);
    };
    CHECK(end_of_drive("truck2 stalls at 10 for 25") == "48");
    CHECK(end_of_drive("Truck2  STALLS at 0 for 5") == "28");
    CHECK(end_of_drive("truck1 stalls at 10 for 25") == "23");
    CHECK(end_of_drive("town2 jams at 0 for 1") == "46");
    CHECK(end_of_drive("town1 jams at 0 for 100") == "23");
    CHECK(end_of_drive("truck2 loses link at 5 for 10") == "23");
    CHECK(end_of_drive("truck2 loses link at 20 for 10") == "30");
    CHECK(end_of_drive("truck2 loses link at 0 for 10") == "33");

    // The robot's estimate comes when it stalls, and not when the deadline has passed.
    const sim::Simulation stalled = example.run_script("truck2 stalls at 10 for 200");
    CHECK(stalled.warnings.front().time == Time::whole(10));
    CHECK(stalled.warnings.front().warning.kind == dispatcher::Warning::Kind::deadline);
    CHECK(stalled.record.count(dispatcher::StepRecord::Phase::finished) == example.task.step_count());

    // A leak is real, and strands the truck. A wrong reading is put right by the next.
    const sim::Simulation leaked = example.run_script("truck2 leaks 100 at 10");
    CHECK(has_warning(leaked, "(fuel truck2)"));
    CHECK(leaked.record.done->outcome == Outcome::failed);
    CHECK(leaked.record.steps[next].phase == dispatcher::StepRecord::Phase::finished);
    const sim::Simulation misread = example.run_script("truck2 reads 0 at 10");
    CHECK(has_warning(misread, "(fuel truck2)"));
    CHECK(misread.record.done->outcome == Outcome::success);

    for (const auto& [sentence, message] : std::map<std::string, std::string>{
             {"truck2 stalls at 40", "has none of the forms 'VEHICLE stalls at TIME for LENGTH'"},
             {"truck7 stalls at 4 for 2", "unknown vehicle 'truck7'; this fleet has 6 trucks and 2 planes"},
             {"town4 jams at 4 for 2", "they are town1 to town3"},
             {"truck1 leaks -3 at 2", "expected a number of 0 or more, not '-3'"}}) {
        CHECK_THROWS_WITH(fleet::read_incident(example.scenario, sentence), has_text(message));
    }
}

TEST_CASE("a fresh reading follows the end of each trip, also one that has waited for a lost link") {
    const Fleet example;
    Hazards hazards = calm();
    hazards.dropout_chance = 0.5;
    hazards.dropout_length = Time::whole(30);
    std::size_t aged = 0;
    std::size_t fresh = 0;
    std::set<std::string> owing;  // The vehicles whose trip has just ended.
    std::map<dispatcher::AttemptId, model::StepId> steps;
    Time ended_at;
    example.run(hazards, 1, [&](Time time, const dispatcher::Input& input, auto outputs, const model::Task& task) {
        CHECK((owing.empty() || time == ended_at));
        if (const auto* news = std::get_if<dispatcher::StateUpdate>(&input); news != nullptr && news->age > Time()) {
            ++aged;
        } else if (news != nullptr) {
            fresh += owing.erase(model::describe(task, news->variable));
        } else if (const auto* end = std::get_if<dispatcher::Finished>(&input)) {
            const model::StepId step = steps.at(end->id);
            if (task.action(step).name == "drive" || task.action(step).name == "fly") {
                owing.insert("(fuel " + model::argument_names(task, step).front() + ")");
                ended_at = time;
            }
        }
        for (const dispatcher::Output& output : outputs) {
            if (const auto* order = std::get_if<dispatcher::Dispatch>(&output)) {
                steps[order->id] = order->step;
            }
        }
    });
    CHECK(aged > 0);
    CHECK(fresh > aged);
}

TEST_CASE("readings follow the model's fuel only in a calm world") {
    const Fleet example;
    const auto readings = [&](const Hazards& hazards) {
        std::map<model::Variable, std::vector<double>> values;
        example.run(hazards, 1, [&](Time /*time*/, const dispatcher::Input& input, auto /*outputs*/, const auto&) {
            if (const auto* news = std::get_if<dispatcher::StateUpdate>(&input)) {
                values[news->variable].push_back(news->value);
            }
        });
        return values;
    };
    const auto exact = readings(calm());
    REQUIRE(exact.size() == example.scenario.vehicles.size());
    const fleet::Job& first = std::ranges::find_if(example.scenario.plan, [](const fleet::PlannedJob& each) {
                                  return each.job.is_trip() && each.job.vehicle.index() == 0;
                              })->job;
    CHECK(exact.begin()->second.front() ==
          example.scenario.vehicles[first.vehicle].fuel - example.scenario.find_link(first.place, first.to)->litres);
    CHECK(readings({.traffic = 0, .fuel_spread = 0.05, .noise = 0}) != exact);
    CHECK(readings({.traffic = 0, .fuel_spread = 0, .noise = 0.02}) != exact);
}

}  // namespace leeway::test
