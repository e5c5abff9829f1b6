#include <algorithm>
#include <functional>

#include "catch.h"
#include "kit/tasks.h"
#include "leeway/sim/fleet/pddl_texts.h"
#include "leeway/sim/fleet/simulated_fleet.h"
#include "leeway/sim/simulation.h"

namespace leeway::test {
namespace {

// Passes a fleet's world on, and lets a test change or add to what the dispatcher hears.
class Meddler final : public sim::Environment {
public:
    // Gets each order. What it returns is sent right behind that.
    using Meddle = std::function<std::optional<dispatcher::Input>(dispatcher::AddJob&)>;

    Meddler(fleet::SimulatedFleet& world, Meddle meddle) : world_(&world), meddle_(std::move(meddle)) {}

    std::optional<dispatcher::Input> take_order(const model::Task& task, const sim::Order& order) override {
        return world_->take_order(task, order);
    }
    std::optional<dispatcher::Input> take_cancel(stn::Time now, sim::AttemptId id) override {
        return world_->take_cancel(now, id);
    }
    void take_job_output(const dispatcher::Output& output) override { world_->take_job_output(output); }
    void follow_retirement(const dispatcher::Selection& kept) override {
        ++retirements;
        world_->follow_retirement(kept);
    }
    stn::Time next_time() const override { return extra_ ? now_ : world_->next_time(); }
    std::optional<dispatcher::Input> advance() override {
        if (extra_) {
            return std::exchange(extra_, std::nullopt);
        }
        now_ = world_->next_time();
        std::optional<dispatcher::Input> input = world_->advance();
        if (auto* job = input ? std::get_if<dispatcher::AddJob>(&*input) : nullptr; job != nullptr && meddle_) {
            extra_ = meddle_(*job);
        }
        return input;
    }
    bool has_news_ahead() const override { return extra_ || world_->has_news_ahead(); }
    std::optional<std::string> refusal() const override { return world_->refusal(); }
    std::optional<std::string> find_unmet_goal() const override { return world_->find_unmet_goal(); }

    std::size_t retirements = 0;

private:
    fleet::SimulatedFleet* world_;
    Meddle meddle_;
    stn::Time now_;
    std::optional<dispatcher::Input> extra_;
};

struct OpenDay {
    OpenDay(const fleet::Design& design, const fleet::Hazards& hazards, Meddler::Meddle meddle = {}) {
        const fleet::Scenario scenario = fleet::make_scenario(design);
        const model::Task task = task_from(fleet::write_domain(), fleet::write_problem(scenario), "");
        dispatcher::Policy policy;
        policy.takes_jobs = true;
        policy.retire_after = 10;
        policy.rules[dispatcher::Policy::Rule(0)].retries = 5;
        const auto plan = std::get<dispatcher::DispatchPlan>(
            dispatcher::compile(task, ordered_plan(task), dispatcher::OrderingMode::delay_proof, policy));
        fleet::SimulatedFleet world(scenario, hazards, task, design.seed);
        Meddler meddler(world, std::move(meddle));
        const sim::Simulation simulation = sim::simulate(task, plan, meddler);
        done = simulation.record.done.value();
        jobs = simulation.record.jobs;
        for (const sim::TimedWarning& timed : simulation.warnings) {
            warnings += timed.warning.message + "\n";
        }
        refusal = world.refusal().value_or("");
        unmet_goal = world.find_unmet_goal().value_or("");
        retirements = meddler.retirements;
        package_ids = world.scenario().packages.size();
    }

    dispatcher::Done done;
    dispatcher::JobTotals jobs;
    std::string warnings;
    std::string refusal;
    std::string unmet_goal;
    std::size_t retirements = 0;
    std::size_t package_ids = 0;
};

}  // namespace

TEST_CASE("under every hazard, the fleet's world refuses nothing of an open run, and all orders arrive") {
    const std::uint64_t seed = GENERATE(range<std::uint64_t>(1, 7));
    const fleet::Hazards hazards{.traffic = 0.4,
                                 .dropout_chance = 0.1,
                                 .dropout_length = stn::Time::whole(15),
                                 .disturbance = {.min_factor = 0.5,
                                                 .max_factor = 1.6,
                                                 .breakdown_chance = 0.05,
                                                 .breakdown_length = stn::Time::whole(40),
                                                 .failure_rates = {{{"*", 0.05}}}}};
    const OpenDay day({.seed = seed, .towns = 1 + (seed % 3), .sites = 3, .orders = 40}, hazards);
    CAPTURE(seed, day.done.reason);
    CHECK(day.done.outcome == dispatcher::Outcome::success);
    CHECK(day.jobs.done == 40);
    CHECK(day.retirements > 3);
}

TEST_CASE("a reading that a lost link has held back past a retirement does not fail the run") {
    const fleet::Design design{.towns = 1, .trucks = 8, .orders = 12, .order_interval = stn::Time::whole(80)};
    fleet::Hazards hazards;
    for (const char* sentence : {"truck8 loses link at 0 for 500", "truck8 leaks 5 at 1"}) {
        hazards.script.push_back(fleet::read_incident(fleet::make_scenario(design), sentence));
    }
    const OpenDay day(design, hazards);
    CHECK_THAT(day.warnings, has_text("the run has retired all up to"));
    CHECK(day.done.outcome == dispatcher::Outcome::success);
}

TEST_CASE("the fleet keeps only the packages of the orders in hand") {
    const OpenDay day({.towns = 1, .orders = 100}, {});
    CHECK(day.jobs.done == 100);
    CHECK(day.package_ids < 15);
}

TEST_CASE("a refused order does not derail later ones") {
    const fleet::Design design{.seed = GENERATE(1U, 2U), .orders = 30, .order_interval = stn::Time::whole(15)};
    const OpenDay day(design, {}, [count = 0](dispatcher::AddJob& job) mutable {
        job.goal = ++count % 5 == 0 ? "(mistyped)" : job.goal;
        return std::nullopt;
    });
    CHECK_THAT(day.done.reason, has_text("the job 'order5' is refused"));
    CHECK(day.jobs.done == 24);
    CHECK(day.refusal.empty());
    CHECK(day.unmet_goal.empty());
}

TEST_CASE("a dropped order does not derail later ones") {
    // With so little time between them, the seventh order has to wait, and so can be taken back whole.
    const fleet::Design design{.towns = 1, .orders = 20, .order_interval = stn::Time::whole(5)};
    const OpenDay day(design, {}, [](const dispatcher::AddJob& job) -> std::optional<dispatcher::Input> {
        if (job.name != "order7") {
            return std::nullopt;
        }
        return dispatcher::JobCommand{dispatcher::JobCommand::Kind::drop, job.name};
    });
    CHECK(day.jobs.dropped == 1);
    CHECK(day.jobs.done == 19);
    CHECK(day.refusal.empty());
    CHECK(day.unmet_goal.empty());
}

TEST_CASE("the fleet's world notices a job that is done without its delivery") {
    const OpenDay day({.orders = 1}, {}, [](dispatcher::AddJob& job) {
        job.goal = "(and)";
        job.plan.erase(job.plan.rfind('\n', job.plan.size() - 2));
        return std::nullopt;
    });
    CHECK(day.jobs.done == 1);
    CHECK(day.done.reason == "pkg1 was never delivered");
}

}  // namespace leeway::test
