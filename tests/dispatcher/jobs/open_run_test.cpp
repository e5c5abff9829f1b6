// Open runs on a random site, against a world that knows what the robots really do.

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "catch.h"
#include "dispatcher/jobs/random_site.h"
#include "dispatcher/memory_snapshots.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/repair/job_planning.h"
#include "leeway/dispatcher/repair/repair_search.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/pddl/grounding.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// What befalls a day. A chance is one in that many, and 0 is never.
struct Troubles {
    bool has_delays = false;
    int failures = 0;
    int drops = 0;
    int urgent_jobs = 0;
    int readings = 0;
    int withdrawals = 0;
    int restarts = 0;
    int goals = 0;
    int slow_plans = 0;  // Such a plan comes only after the next input.
    std::string absent_robot;
    std::size_t retire_after = 1'000;
    int max_interval = 9;  // With this, jobs come faster than they are done.
    bool has_due_times = true;
    bool repairs = false;
    int new_priorities = 0;
};

// An open run with its trace, its robots and its world.
class Day {
public:
    Day(std::uint32_t seed, Troubles troubles)
        : site_(seed), chance_(seed + 1), troubles_(std::move(troubles)), task_(read_site()), plan_(compile_site()) {
        engine_.emplace(task_, plan_, Pacing::logical, planning_);
        engine_->begin_trace(storage, {.run = "day"});
        feed(Tick{});
    }

    void run(int job_count) {
        Time arrival;
        for (int added = 0; !executive().record().done && !(added > job_count && is_stuck());) {
            if (plan_a_job()) {
                REQUIRE(executive().record().reorderings < 2'000);
                continue;
            }
            const Time end = ends_.empty() ? Time::max() : ends_.begin()->first;
            const Time next = added <= job_count ? arrival : Time::max();
            now_ = std::max(now_, std::min({end, next, executive().next_wake().value_or(Time::max())}));
            if (end <= now_) {
                report_end();
            } else if (next > now_) {
                feed(Tick{});
            } else if (added++ < job_count) {
                add_job();
                arrival = now_ + Time::from_ticks(site_.below(troubles_.max_interval * 1'000'000));
            } else {
                feed(JobCommand{JobCommand::Kind::restore, "r1"});
                feed(JobCommand{JobCommand::Kind::close});
            }
        }
    }

    const Executive& executive() const { return engine_->executive(); }

    // Returns the releases, and what is left.
    std::string story() const {
        std::string text;
        std::ranges::for_each(releases, [&](const std::string& release) { text += release + '\n'; });
        std::ranges::for_each(executive().list_jobs(now_), [&](const JobStatus& job) { text += describe(job) + '\n'; });
        return text;
    }

    void require_same_replay() {
        storage.parts[storage.parts.size() + 1] = storage.bytes;
        for (const auto& [number, bytes] : storage.parts) {
            trace::MemoryStorage part("part", bytes);
            INFO("part " << number);
            REQUIRE_FALSE(trace::replay(task_, plan_, part).difference);
        }
    }

    SiteWorld world;
    trace::MemoryStorage storage{"day.trace"};
    std::map<std::string, JobStatus> accepted;  // Each job's first answer, and its last.
    std::map<std::string, JobStatus> ended;
    std::vector<std::string> releases;
    std::size_t most_steps = 0;
    std::size_t most_objects = 0;
    int refused = 0;
    int taken_back = 0;

private:
    struct Running {
        AttemptId id = 0;
        std::vector<std::string> words;
    };

    static model::Task read_site() {
        return pddl::read_task({"domain", RandomSite::domain()}, {"problem", RandomSite::problem()},
                               [](const auto& /*domain*/, const auto& /*objects*/) { return model::PrintedPlan(); });
    }

    DispatchPlan compile_site() const {
        Policy policy{.takes_jobs = true, .retire_after = troubles_.retire_after};
        policy.rules[Policy::Rule(0)] = {.retries = 20, .backoff = Time::whole(1), .start_effects = StartEffects::undo};
        return std::get<DispatchPlan>(compile(task_, ordered_plan(task_), OrderingMode::delay_proof, policy));
    }

    bool happens(int one_in) { return one_in > 0 && chance_.below(one_in) == 0; }
    bool is_stuck() const { return ends_.empty() && !executive().next_wake() && !engine_->is_searching(); }

    bool plan_a_job() {
        if (const std::optional<RepairJob> job = engine_->take_job(now_)) {
            answer_ = planning_.find_revision(*job, {});
            if (!ends_.empty() && happens(troubles_.slow_plans)) {
                return false;
            }
        }
        const std::optional<RepairResult> answer = std::exchange(answer_, std::nullopt);
        std::optional<Input> proposed;
        if (answer && engine_->finish_job(*answer, [&] { proposed = answer->revision; }) && proposed) {
            feed(*proposed);
        }
        return answer.has_value();
    }

    void add_job() {
        AddJob job = happens(troubles_.goals) ? site_.next_goal() : site_.next_job();
        job.priority = happens(troubles_.urgent_jobs) ? 1 : 0;
        job.due = site_.below(3) == 0 && troubles_.has_due_times ? std::optional(now_ + Time::whole(site_.below(40)))
                                                                 : std::nullopt;
        feed(job);
        if (const Job* added = executive().jobs().in_hand(job.name);
            added != nullptr && added->status.agent == troubles_.absent_robot) {
            feed(Coverage{added->steps(), false});
        }
        feed(Tick{});
        if (const std::vector<JobStatus> jobs = executive().list_jobs(now_);
            happens(troubles_.drops) && !jobs.empty()) {
            feed(JobCommand{JobCommand::Kind::drop,
                            jobs[static_cast<std::size_t>(chance_.below(static_cast<int>(jobs.size())))].name});
        }
        if (const std::vector<JobStatus> jobs = executive().list_jobs(now_);
            happens(troubles_.new_priorities) && !jobs.empty()) {
            const JobStatus& chosen = jobs[static_cast<std::size_t>(chance_.below(static_cast<int>(jobs.size())))];
            feed(JobCommand{JobCommand::Kind::prioritize, chosen.name, chance_.below(5) - 1});
        }
        if (happens(troubles_.withdrawals)) {
            feed(JobCommand{happens(2) ? JobCommand::Kind::withdraw : JobCommand::Kind::restore, "r1"});
        }
    }

    void report_end() {
        const auto [id, words] = ends_.extract(ends_.begin()).mapped();
        if (happens(troubles_.failures)) {
            world.undo(words);
            feed(Failed{id});
            return;
        }
        world.finish(words);
        feed(Finished{id});
        if (happens(troubles_.readings) && !world.is_busy(words[1])) {
            feed(StateUpdate{model::find_fluent(executive().task(), "(battery " + words[1] + ")"),
                             static_cast<double>(world.battery_of(words[1]))});
        }
    }

    void feed(const Input& input) {
        std::vector<Output> outputs;
        engine_->step(now_, input, outputs);
        engine_->commit();
        std::ranges::for_each(outputs, [this](const Output& output) { take(output); });
        most_steps = std::max(most_steps, executive().task().step_count());
        most_objects = std::max(most_objects, executive().task().objects.size());
        if (!std::holds_alternative<Retirement>(input) && engine_->is_retirement_due()) {
            retire();
        }
        if (troubles_.restarts > 0 && ++inputs_ % troubles_.restarts == 0) {
            restart();
        }
    }

    void take(const Output& output) {
        if (const auto* order = std::get_if<Dispatch>(&output)) {
            std::vector<std::string> words = model::argument_names(executive().task(), order->step);
            words.insert(words.begin(), executive().task().action(order->step).name);
            world.begin(words);
            releases.push_back(model::describe(executive().task(), order->step) + " at " + order->time.text());
            const double factor = troubles_.has_delays ? 0.5 + (0.1 * chance_.below(happens(10) ? 80 : 15)) : 1;
            ends_.emplace(order->time + Time::from_units(order->duration.units() * factor).value(),
                          Running{order->id, std::move(words)});
        } else if (const auto* job = std::get_if<JobStatus>(&output)) {
            accepted.emplace(job->name, *job);
            taken_back += job->reason.starts_with("it is planned again") ? 1 : 0;
            REQUIRE((!job->is_over || ended.emplace(job->name, *job).second));
        }
        refused += std::holds_alternative<Rejection>(output) ? 1 : 0;
    }

    void retire() {
        feed(Retirement{});
        const std::optional<Selection> kept = engine_->retire(1'000);
        REQUIRE_THAT(engine_->take_notices(), Catch::Equals(std::vector<std::string>()));
        for (auto& [time, running] : ends_) {
            running.id = kept.value().attempt(running.id);
        }
    }

    // Every other restart finds a snapshot of that very moment.
    void restart() {
        if (inputs_ % (2 * troubles_.restarts) == 0) {
            engine_->take_snapshot();
        }
        engine_.emplace(task_, plan_, Pacing::logical, planning_);
        answer_.reset();
        engine_->begin_restoring(storage);
        engine_->catch_up();
        engine_->end_restoring();
        REQUIRE_THAT(engine_->take_notices(), Catch::Equals(std::vector<std::string>()));
    }

    RandomSite site_;
    RandomSite chance_;
    Troubles troubles_;
    model::Task task_;
    DispatchPlan plan_;
    MemorySnapshots& snapshots_ = MemorySnapshots::add_to(storage);
    Repair planning_ = make_job_planning({}, make_repair({.reorders = troubles_.repairs, .budget_seconds = 0.002}));
    std::optional<RepairResult> answer_;
    std::optional<Engine> engine_;
    Time now_;
    std::multimap<Time, Running> ends_;
    int inputs_ = 0;
};

void require_success(const Day& day) {
    const std::optional<Done>& done = day.executive().record().done;
    INFO(day.story());
    REQUIRE_THAT(done.value_or(Done{Outcome::failed, "it is stuck"}).reason, Catch::Equals(""));
}

}  // namespace

TEST_CASE("while all is on time, a job ends when it was told, whatever jobs come after it") {
    int overtakings = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(12U, 3U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.retire_after = 30});
        day.run(25);
        require_success(day);
        for (const auto& entry : day.ended) {
            const JobStatus& job = entry.second;
            INFO(describe(day.accepted.at(job.name)) << "; added at " << job.added.text() << '\n' << day.story());
            CHECK(job.end.value() <= day.accepted.at(job.name).end.value() + time_from("0.05"));
            overtakings += std::ranges::any_of(day.ended,
                                               [&](const auto& other) {
                                                   return other.second.added < job.added && other.second.end > job.end;
                                               })
                               ? 1
                               : 0;
        }
    }
    CHECK(overtakings > full_or_short(50, 10));
}

TEST_CASE(
    "under delays, failures, readings and urgent jobs, nothing collides, nothing deadlocks and all is delivered") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(15U, 4U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .failures = 12,
                       .urgent_jobs = 4,
                       .readings = 3,
                       .withdrawals = 5,
                       .retire_after = 10 + seed});
        day.run(25);
        require_success(day);
        CHECK(day.world.delivered_count() == 25);
        CHECK(day.executive().record().jobs.done == 25);
        for (const auto& [name, job] : day.ended) {
            CHECK(job.is_late == (job.due && job.end > job.due));
        }
        day.require_same_replay();
    }
}

TEST_CASE("after drops, every job that is left is carried out, and the run ends") {
    JobTotals all;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(20U, 6U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .drops = 4,
                       .urgent_jobs = 4,
                       .readings = seed % 2 == 0 ? 3 : 0,
                       .retire_after = 10 + seed});
        day.run(25);
        const JobTotals& jobs = day.executive().record().jobs;
        REQUIRE(day.executive().record().done);
        CHECK((day.executive().record().done->outcome == Outcome::success) == (jobs.failed == 0));
        CHECK(day.ended.size() == day.accepted.size());
        CHECK(day.world.delivered_count() == jobs.done);
        all.dropped += jobs.dropped;
        all.failed += jobs.failed;
    }
    CHECK(all.dropped > full_or_short(20U, 4U));
    CHECK(all.failed > 0);
}

TEST_CASE("goals are all reached, under every trouble, with slow plans and restarts") {
    int taken_back = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(12U, 2U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .failures = 12,
                       .urgent_jobs = 4,
                       .readings = 3,
                       .withdrawals = 5,
                       .restarts = seed % 2 == 0 ? 23 : 0,
                       .goals = 1,
                       .slow_plans = 2,
                       .retire_after = 10 + seed,
                       .max_interval = 3});
        day.run(30);
        require_success(day);
        CHECK(day.world.delivered_count() == 30);
        day.require_same_replay();
        taken_back += day.taken_back;
    }
    CHECK(taken_back > full_or_short(200, 20));
}

TEST_CASE("among drops and jobs that bring their plans, a goal is reached unless it is dropped") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(12U, 2U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .drops = 5,
                       .urgent_jobs = 4,
                       .withdrawals = 5,
                       .goals = 2,
                       .slow_plans = 2,
                       .retire_after = 10 + seed,
                       .max_interval = 4});
        day.run(30);
        INFO(day.story());
        REQUIRE(day.executive().record().done);
        CHECK(day.ended.size() == day.accepted.size());
        CHECK(day.world.delivered_count() == day.executive().record().jobs.done);
        for (const auto& [name, job] : day.ended) {
            INFO(describe(job));
            CHECK((job.state != JobState::failed || !day.accepted.at(name).agent.empty() || job.begun));
        }
        day.require_same_replay();
    }
}

TEST_CASE("with repair, jobs end sooner in sum") {
    std::map<bool, Time> sums;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(8U, 3U)); ++seed) {
        for (const bool repairs : {false, true}) {
            INFO("seed " << seed << (repairs ? " with repair" : ""));
            Day day(seed, {.retire_after = 30, .max_interval = 4, .has_due_times = false, .repairs = repairs});
            day.run(25);
            require_success(day);
            std::ranges::for_each(day.ended,
                                  [&](const auto& job) { sums[repairs] += job.second.end.value() - job.second.added; });
        }
    }
    CHECK(sums[true].units() < 0.97 * sums[false].units());
}

TEST_CASE("with repair, under every trouble, nothing collides, nothing deadlocks and the trace replays") {
    std::size_t reorderings = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(16U, 4U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .failures = 12,
                       .drops = seed % 4 == 3 ? 5 : 0,
                       .urgent_jobs = 6,
                       .readings = 3,
                       .withdrawals = 5,
                       .restarts = seed % 2 == 0 ? 23 : 0,
                       .goals = seed % 4 == 1 ? 1 : 0,
                       .slow_plans = 2,
                       .retire_after = 10 + seed,
                       .max_interval = 4,
                       .repairs = true});
        day.run(25);
        INFO(day.story());
        const RunRecord& record = day.executive().record();
        REQUIRE(record.done);
        CHECK(day.world.delivered_count() == (seed % 4 == 3 ? record.jobs.done : 25));
        day.require_same_replay();
        reorderings += record.reorderings;
    }
    CHECK(reorderings > full_or_short(80U, 10U));
}

TEST_CASE("repair and passing do not undo each other's order for ever") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(40U, 4U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.urgent_jobs = 3, .max_interval = 2, .repairs = true});
        day.run(15);
        require_success(day);
    }
}

TEST_CASE("new priorities at any moment lose no job, and a replay agrees") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(12U, 3U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true,
                       .failures = 15,
                       .restarts = seed % 2 == 0 ? 0 : 23,
                       .goals = seed % 3 == 0 ? 1 : 0,
                       .retire_after = 30,
                       .max_interval = 4,
                       .new_priorities = 1});
        day.run(15);
        require_success(day);
        CHECK(day.world.delivered_count() == 15);
        day.require_same_replay();
    }
}

TEST_CASE("a robot that never comes holds no other robot's job") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(8U, 2U)); ++seed) {
        INFO("seed " << seed);
        Day day(seed, {.has_delays = true, .absent_robot = "r2", .retire_after = 20, .repairs = seed % 2 == 1});
        day.run(25);
        for (const auto& [name, job] : day.accepted) {
            INFO(name);
            CHECK(day.ended.contains(name) == (job.agent != "r2"));
        }
    }
}

TEST_CASE("an open run that is restarted, from a part's state or from a snapshot, writes the same trace") {
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(8U, 2U)); ++seed) {
        INFO("seed " << seed);
        Troubles troubles{.has_delays = true,
                          .failures = 12,
                          .drops = 8,
                          .urgent_jobs = 4,
                          .readings = 3,
                          .withdrawals = 5,
                          .retire_after = 12};
        Day steady(seed, troubles);
        troubles.restarts = 7;
        Day restarted(seed, troubles);
        steady.run(12);
        restarted.run(12);
        REQUIRE(restarted.releases == steady.releases);
        for (const auto& [number, bytes] : steady.storage.parts) {
            const auto records = [](const std::string& part) { return std::ranges::count(part, '\n'); };
            REQUIRE(records(restarted.storage.parts.at(number)) == records(bytes));
        }
        restarted.require_same_replay();
    }
}

TEST_CASE("retiring changes no release, and keeps the steps and objects to those of the work in hand") {
    Day keeping(1, {.has_delays = true, .failures = 12, .urgent_jobs = 4, .max_interval = 30});
    Day retiring(1, {.has_delays = true, .failures = 12, .urgent_jobs = 4, .retire_after = 20, .max_interval = 30});
    keeping.run(100);
    retiring.run(100);
    require_success(retiring);
    CHECK(retiring.releases == keeping.releases);
    CHECK(retiring.executive().record().jobs.done == 100);
    CHECK(retiring.most_steps < keeping.most_steps / 4);
    CHECK(retiring.most_objects < keeping.most_objects / 3);
}

}  // namespace leeway::test
