// Snapshots: a run that is restored from one must go on exactly as a run that has taken every input itself.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "catch.h"
#include "dispatcher/memory_snapshots.h"
#include "dispatcher/random_runs.h"
#include "kit/random_levels.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/engine/engine.h"
#include "leeway/dispatcher/monitor/archive.h"
#include "leeway/dispatcher/trace/player.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "leeway/model/schedule.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// An engine with a trace and snapshots in memory, which can be restarted.
struct TracedEngine {
    TracedEngine(const model::Task& first_task, const DispatchPlan& first_plan, Pacing its_pacing = Pacing::logical,
                 const std::string& run = "today")
        : task(first_task), plan(first_plan), pacing(its_pacing) {
        engine.emplace(task, plan, pacing, Repair());
        engine->begin_trace(storage, {.is_live = pacing == Pacing::logical, .run = run});
        engine->commit();
    }

    std::vector<Output> feed(Time time, const Input& input) {
        std::vector<Output> outputs;
        engine->step(time, input, outputs);
        engine->commit();
        return outputs;
    }

    // Returns the notices, a line each.
    std::string restart() {
        engine.emplace(task, plan, pacing, Repair());
        engine->begin_restoring(storage);
        engine->catch_up();
        engine->end_restoring();
        std::string notices;
        std::ranges::for_each(engine->take_notices(), [&](const std::string& notice) { notices += notice + '\n'; });
        return notices;
    }

    const Executive& executive() const { return engine->executive(); }

    const model::Task& task;
    const DispatchPlan& plan;
    Pacing pacing;
    trace::MemoryStorage storage{"run.trace"};
    MemorySnapshots& snapshots = MemorySnapshots::add_to(storage);
    std::optional<Engine> engine;
};

std::string text_or_none(std::optional<Time> time) {
    return time ? time->text() : "none";
}

// Returns all that a driver or an operator can see of a run between two inputs.
std::string appearance(const Executive& executive, Time now) {
    const Status status = executive.status(now, {});
    std::string text =
        fmt::format("wake {}, end {}, obstacle '{}', failure '{}', {} {} {} {}\n", text_or_none(executive.next_wake()),
                    text_or_none(status.projected_end), executive.obstacle().value_or(""), status.failure,
                    status.is_paused, executive.is_settled(), executive.is_in_trouble(), executive.has_release_ahead());
    for (const Status::Running& each : status.running) {
        text += fmt::format("{} runs until {}, slack {}\n", each.id, each.expected_end.text(),
                            text_or_none(each.slack.to_deadline));
    }
    for (const Status::Waiting& each : status.waiting) {
        text += fmt::format("{} from {} to {} {}\n", each.step.index(), each.earliest.text(), text_or_none(each.latest),
                            each.reason);
    }
    for (const Status::Deadline& each : status.deadlines) {
        text += fmt::format("{} {} {}\n", each.description, each.projected.text(), each.is_impossible);
    }
    for (const Warning& each : status.warnings) {
        text += fmt::format("warning {}: {}\n", each.number, each.message);
    }
    for (const double value : executive.monitor().state().values()) {
        text += fmt::format("{} ", std::isnan(value) ? -1e99 : value);
    }
    return text + '\n' + write_executed_plan(executive.task(), executive.record());
}

// Draws the inputs of one run. Each run has its own share of accidents, so that some runs succeed.
class Accidents {
public:
    Accidents(std::uint32_t seed, int one_in) : random_(seed), one_in_(one_in) {}

    std::pair<Time, Input> next(Engine& engine) {
        const Executive& executive = engine.executive();
        std::pair<Time, Input> due{executive.next_wake().value_or(Time::max()), Tick{}};
        for (const StepRecord& entry : executive.record().steps) {
            const bool is_released = entry.phase == Phase::released;
            if (entry.is_under_way() && (is_released ? entry.start : entry.end) + lateness_ < due.first) {
                due = {(is_released ? entry.start : entry.end) + lateness_,
                       is_released ? Input(Started{entry.id}) : Finished{entry.id}};
            }
        }
        if (due.first != Time::max() && random_.below(one_in_) != 0) {
            lateness_ = random_.below(one_in_) == 0 ? Time::from_ticks(random_.below(2'000'000)) : Time();
            return {now_ = std::max(now_, due.first), due.second};
        }
        now_ = std::max(now_, std::min(due.first, now_ + Time::from_ticks(random_.below(1'500'000))));
        return {now_, accident(engine)};
    }

private:
    std::size_t pick(std::size_t count) { return static_cast<std::size_t>(random_.below(static_cast<int>(count))); }

    Input accident(Engine& engine) {
        const Executive& executive = engine.executive();
        const model::Task& task = executive.task();
        const int kind = random_.below(40);
        if (kind < 5 && executive.is_settled()) {
            return revision(engine.context(now_), kind < 3);
        }
        if (kind < 8) {
            return Coverage{
                random_.below(2) == 0 ? task.steps().to_vector() : std::vector{StepId(pick(task.step_count()))},
                random_.below(3) > 0};
        }
        if (kind == 8) {
            return StepCommand{random_.below(4) > 0 ? StepCommand::Kind::cancel : StepCommand::Kind::failed,
                               StepId(pick(task.step_count()))};
        }
        if (kind == 9 && random_.below(6) == 0) {
            return RunCommand{RunCommand::Kind::abort};
        }
        if (kind == 34) {
            const StepId other = random_.below(4) == 0 ? StepId() : StepId(pick(task.step_count()));
            return ChosenWaits{{{StepId(pick(task.step_count())), Time::whole(random_.below(4)), other,
                                 static_cast<ChosenWait::After>(other.valid() ? random_.below(3) : 0)}}};
        }
        if (kind >= 35) {
            return random_extension(task, random_);
        }
        Input input =
            kind < 22 && task.variables.size() > 0 ? nearby_news(executive) : random_input(task, executive, random_);
        // A trace cannot name a latch or a derived fact, which no driver lets through.
        const auto* news = std::get_if<StateUpdate>(&input);
        const bool has_name =
            news == nullptr || (task.variables.symbol(news->variable).id.valid() && !task.is_derived(news->variable));
        return has_name ? input : Tick{};
    }

    // Returns news that is near what the run expects, and may have been measured some time ago.
    Input nearby_news(const Executive& executive) {
        const model::Variable variable(pick(executive.task().variables.size()));
        const double value = executive.monitor().state()[variable];
        const double error = random_.below(3) == 0 ? 0 : 0.37 * (random_.below(13) - 8);
        const Time age = random_.below(3) == 0 ? std::min(now_, Time::from_ticks(random_.below(6'000'000))) : Time();
        if (!executive.task().variables.is_fluent(variable)) {
            return StateUpdate{variable, (value != 0) != (random_.below(4) == 0) ? 1.0 : 0.0, "", age};
        }
        return StateUpdate{variable, std::isfinite(value) ? value + error : 3, "", age};
    }

    // Returns what is left of the plan, a little changed, as a new order or a new plan.
    Input revision(const RepairContext& context, bool is_new_plan) {
        const model::Task& task = *context.task;
        IdVector<model::EventId, Time> times(task.event_count());
        Time last = context.now();
        for (const model::HappeningId happening : context.ahead.happenings.ids()) {
            last = std::max(last + time_from("0.003"), context.ahead.times[happening]);
            std::ranges::for_each(context.ahead.happenings[happening],
                                  [&](model::EventId event) { times[event] = last; });
        }
        Reordering reordering{.passes_troubles = random_.below(2) == 0};
        Replanning replanning{.since = context.now(), .known_dispatches = context.dispatches};
        const auto add_line = [&](StepId step, Time start) {
            replanning.plan += model::write_step(task, step, {start - context.now(), context.planned[step]}) + '\n';
        };
        for (const StepId step : task.steps()) {
            if (context.is_begun(step)) {
                reordering.steps.emplace_back(step, context.expected[step]);
                if (context.steps[step].is_under_way() && random_.below(8) == 0) {
                    replanning.to_stop.push_back(step);
                }
            } else if (!context.is_past(step)) {
                reordering.steps.push_back({step, {times[model::start_of(step)], context.planned[step]}});
                if (random_.below(2 * static_cast<int>(task.step_count())) > 0) {
                    add_line(step, times[model::start_of(step)]);
                }
            }
        }
        if (const StepId again(pick(task.step_count())); random_.below(2) == 0) {
            replanning.plan += model::write_step(
                task, again, {last - context.now() + Time::whole(1), task.plan.steps[again].duration.value_or(Time())});
        }
        replanning.goal = random_.below(2) == 0 ? std::optional<std::string>("(and)") : std::nullopt;
        return is_new_plan ? Input(replanning) : reordering;
    }

    RandomPlans random_;
    int one_in_;
    Time now_;
    Time lateness_;
};

// How often each situation was restored from a snapshot, or each outcome reached after one.
using Tally = std::map<std::string, int>;

void count_situations(const Executive& executive, Tally& tally) {
    const RunRecord& record = executive.record();
    tally["any"] += 1;
    tally["new order"] += record.reorderings > 0 ? 1 : 0;
    tally["new plan"] += record.replannings > 0 ? 1 : 0;
    tally["extension"] += executive.plan().sizes_before_extensions.empty() ? 0 : 1;
    tally["failure"] += executive.is_doomed() ? 1 : 0;
    tally["range"] += executive.monitor().model().may_have_ranges() ? 1 : 0;
    tally["retry"] +=
        std::ranges::any_of(record.steps, [](const StepRecord& each) { return each.attempts > 1; }) ? 1 : 0;
    for (const auto& [key, warning] : executive.warning_registry().standing()) {
        tally["deadline"] += key.topic == WarningRegistry::Topic::deadline ? 1 : 0;
        tally["prediction"] += key.topic == WarningRegistry::Topic::predicted ? 1 : 0;
    }
}

// Gives two engines the same inputs. One never stops. The other takes a snapshot after one input in `one_in`, and is
// restarted as often, so that it also follows the records after a snapshot.
void compare_runs(const model::Task& task, std::uint32_t seed, int inputs, int one_in, Tally& tally) {
    RandomPlans random(seed);
    Policy policy = seed % 4 == 0 ? Policy() : random_policy(task, random, 4);
    policy.gaps.resize(task.step_count() > 20 ? 0 : policy.gaps.size());
    policy.margin = seed % 3 == 0 ? Time::whole(1) : Time();
    policy.expects_new_plans = true;
    const auto compiled = compile(task, ordered_plan(task), static_cast<OrderingMode>(random.below(2)), policy);
    const auto* plan = std::get_if<DispatchPlan>(&compiled);
    if (plan == nullptr || task.step_count() == 0) {
        return;
    }
    const Pacing pacing = random.below(2) == 0 ? Pacing::logical : Pacing::exact;
    TracedEngine steady(task, *plan, pacing);
    TracedEngine restarted(task, *plan, pacing);
    Accidents accidents(seed, 2 + random.below(8));
    for (int count = 0; count < inputs && !steady.executive().record().done; ++count) {
        INFO("seed " << seed << ", input " << count);
        const auto [time, input] = accidents.next(*steady.engine);
        const std::size_t length = steady.storage.bytes.size();
        steady.feed(time, input);
        restarted.feed(time, input);
        REQUIRE(restarted.storage.bytes.substr(length) == steady.storage.bytes.substr(length));
        // An executive that follows the record of a spoiled end words that failure otherwise.
        const bool is_spoiled = steady.storage.bytes.find(R"("spoiled":true)", length) != std::string::npos;
        if (random.below(one_in) == 0 || is_spoiled) {
            restarted.engine->take_snapshot();
            REQUIRE_THAT(restarted.engine->take_notices(), Catch::Equals(std::vector<std::string>()));
            count_situations(steady.executive(), tally);
        }
        if (random.below(one_in) == 0) {
            REQUIRE(restarted.restart() == "");  // NOLINT(readability-container-size-empty): shows the notices.
            REQUIRE((one_in > 1 || restarted.engine->skipped_records() == steady.engine->summary().record_count));
        }
        REQUIRE(appearance(restarted.executive(), time) == appearance(steady.executive(), time));
    }
    const std::optional<Done>& done = steady.executive().record().done;
    tally["success"] += done && done->outcome == Outcome::success ? 1 : 0;
}

// Saves a run at each input. A branch that has taken a detour, and is rewound, must then go on like a new one.
void compare_rewinds(const model::Task& task, std::uint32_t seed, Tally& tally) {
    const DispatchPlan plan = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2));
    Engine run(task, plan, Pacing::exact, {});
    Accidents accidents(seed, 3);
    std::vector<Output> outputs;
    for (std::uint32_t count = 0; count < 24 && task.step_count() > 0 && !run.executive().record().done; ++count) {
        INFO("seed " << seed << ", input " << count);
        const auto [now, input] = accidents.next(run);
        run.step(now, input, outputs);
        if (count % 4 != seed % 4) {
            continue;
        }
        const SavedRun saved = run.save(now);
        Engine rewound(saved, {});
        const Executive* before = &rewound.executive();
        Accidents detour(seed + count, 3);
        for (int step = 0; step < 8; ++step) {
            const auto [time, other] = detour.next(rewound);
            rewound.step(time, other, outputs);
        }
        rewound.rewind();
        tally[&rewound.executive() == before ? "in place" : "read again"] += 1;
        Engine fresh(saved, {});
        Accidents rest = accidents;
        for (int step = 0; step < 10; ++step) {
            const auto [time, next] = rest.next(fresh);
            fresh.step(time, next, outputs);
            rewound.step(time, next, outputs);
            REQUIRE(appearance(rewound.executive(), time) == appearance(fresh.executive(), time));
        }
        REQUIRE(rewound.save(now).state == fresh.save(now).state);
    }
}

void check_tally(Tally& tally, const std::vector<std::string>& situations, int least) {
    for (const std::string& situation : situations) {
        INFO(situation);
        CHECK(tally[situation] >= least);
    }
}

// Returns a task in which each truck drives its legs in turn, with just enough fuel from a shared tank.
model::Task long_task(int trucks, int legs, const std::string& burn) {
    const std::string domain =
        R"((define (domain rounds) (:types truck) (:predicates (idle ?t - truck)) (:functions (fuel))
        (:durative-action drive :parameters (?t - truck) :duration (= ?duration 2)
          :condition (and (at start (idle ?t)) (at start (>= (fuel) 1)) (over all (>= (fuel) 0)))
          :effect (and (at start (not (idle ?t))) (at end (idle ?t)) )" +
        burn + ")))";
    std::string objects;
    std::string init = fmt::format("(= (fuel) {})", (trucks * legs) + 3);
    std::string plan;
    for (int truck = 0; truck < trucks; ++truck) {
        objects += fmt::format(" t{}", truck);
        init += fmt::format(" (idle t{})", truck);
        for (int leg = 0; leg < legs; ++leg) {
            plan += fmt::format("{:.2f}: (drive t{}) [2]\n", (2.1 * leg) + (0.7 * truck), truck);
        }
    }
    return task_from(
        domain, fmt::format("(define (problem p) (:objects{} - truck) (:init {}) (:goal (and)))", objects, init), plan);
}

// One truck's run, with a snapshot after each of its first four legs.
struct Snapshotted {
    explicit Snapshotted(const std::string& name = "today", int leg_time = 3) : run(task, plan, Pacing::logical, name) {
        run.feed(Time(), Tick{});
        for (int leg = 1; leg <= 4; ++leg) {
            run.feed(Time::whole(leg_time * leg), Finished{leg});
            run.engine->take_snapshot();
        }
        run.feed(Time::whole(leg_time * 4), Started{5});
    }

    std::string& latest() { return run.snapshots.slots.at(run.snapshots.last_slot).value(); }

    // Replaces a text in the latest snapshot, and mends the checksums.
    void rewrite(const std::string& old_text, const std::string& new_text) {
        std::string lines = std::exchange(latest(), "");
        lines.replace(lines.find(old_text), old_text.size(), new_text);
        std::uint32_t checksum = 0;
        for (std::size_t at = 0; at < lines.size(); at = lines.find('\n', at) + 1) {
            checksum =
                trace::append_sealed(latest(), lines.substr(at, lines.find(R"(,"crc":)", at) - at) + '}', checksum);
        }
    }

    model::Task task = long_task(1, 6, "(at end (decrease (fuel) 1))");
    DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    TracedEngine run;
};

std::string verdict_of(const std::optional<model::Violation>& violation) {
    return violation ? violation->time.text() + ": " + violation->message : "valid";
}

}  // namespace

TEST_CASE("a run that is restored from a snapshot goes on exactly as if it had never stopped") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(150U, 40U)); ++seed) {
        RandomPlans random(seed);
        compare_runs(task_from(random.valid(static_cast<RandomPlans::Timing>(seed % 3), 10)), seed, 45,
                     seed % 5 < 3 ? 1 : 3, tally);
    }
    check_tally(tally, {"new order", "new plan", "extension", "failure", "retry", "deadline", "prediction", "success"},
                full_or_short(10, 1));
}

TEST_CASE("snapshots are exact with formulas, constraints, flows and points inside actions") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(60U, 16U)); ++seed) {
        const RichPlan rich = rich_plan(seed, static_cast<Extra>((seed / 4) % 4));
        compare_runs(task_from(rich.domain, rich.problem, rich.plan), seed, 45, seed % 5 < 3 ? 1 : 3, tally);
    }
    check_tally(tally, {"new order", "new plan", "extension", "failure", "success"}, full_or_short(5, 1));
}

TEST_CASE("snapshots are exact with levels that are read in mid-action") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(100U, 25U)); ++seed) {
        const LevelPlan plan = RandomLevels(seed).plan();
        compare_runs(task_from(plan.domain_text(), plan.problem_text(), plan.plan_text()), seed, 45,
                     seed % 5 < 3 ? 1 : 3, tally);
    }
    check_tally(tally, {"new order", "new plan", "extension", "range", "prediction", "success"}, full_or_short(5, 1));
}

TEST_CASE("a branch that is rewound goes on exactly like one that is read from its snapshot") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(30U, 12U)); ++seed) {
        compare_rewinds(task_from(RandomPlans(seed).valid(static_cast<RandomPlans::Timing>(seed % 3), 10)), seed,
                        tally);
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed % 4));
        compare_rewinds(task_from(rich.domain, rich.problem, rich.plan), seed, tally);
        const LevelPlan levels = RandomLevels(seed).plan();
        compare_rewinds(task_from(levels.domain_text(), levels.problem_text(), levels.plan_text()), seed, tally);
    }
    check_tally(tally, {"in place", "read again"}, 5);
}

// Only long plans have summaries of blocks, predictions that are cut short, and events beyond a rigid horizon.
TEST_CASE("snapshots are exact in long plans") {
    Tally tally;
    for (std::uint32_t seed = 0; seed < seeds(8U); ++seed) {
        const model::Task task = seed % 4 == 0   ? long_task(2, 70, "(decrease (fuel) (* #t 0.5))")
                                 : seed % 4 == 1 ? long_task(3, 45, "(at end (decrease (fuel) 1))")
                                                 : long_task(1, 70, "(at end (decrease (fuel) (* 0.5 ?duration)))");
        compare_runs(task, 4 * seed, 70, 4, tally);
    }
    check_tally(tally, {"range", "prediction"}, 1);
}

TEST_CASE("a snapshot that cannot be used is passed over, with its cause, for the one before it") {
    Snapshotted past;
    const std::string expected = appearance(past.run.executive(), Time());
    const auto check_passed_over = [&](const std::string& cause) {
        CHECK(past.run.restart() == "snapshot1: this snapshot is passed over, since " + cause + "\n");
        CHECK(past.run.engine->skipped_records() == 4);
        CHECK(appearance(past.run.executive(), Time()) == expected);
    };
    SECTION("none") {
        CHECK(past.run.restart().empty());
        CHECK(past.run.engine->skipped_records() == 5);
    }
    SECTION("a changed byte") {
        const std::size_t at = past.latest().find("fluent (fuel)");
        past.latest()[at] = 'F';
        const auto line = 1 + std::ranges::count(past.latest().substr(0, at), '\n');
        check_passed_over(fmt::format("it is damaged: the checksum of line {} does not fit", line));
    }
    SECTION("any truncation") {
        const std::string whole = past.latest();
        for (std::size_t length = 0; length < whole.size(); ++length) {
            if (length % 13 == 0 || whole[length] == '\n' || whole[length - 1] == '\n') {
                past.latest() = whole.substr(0, length);
                check_passed_over("it is cut off");
            }
        }
    }
    SECTION("zeros, as after a power cut") {
        std::ranges::fill(past.latest(), '\0');
        check_passed_over("it is damaged, or no snapshot: it does not begin as one");
    }
    SECTION("a newer format") {
        past.rewrite(R"("format":)" + std::to_string(snapshot_version), R"("format":99)");
        check_passed_over("it has format 99, and needs a newer Leeway; this one reads up to " +
                          std::to_string(snapshot_version));
    }
    SECTION("another run's") {
        past.latest() = Snapshotted("yesterday").latest();
        check_passed_over("it is of another run");
    }
    SECTION("of a copy of the run that went on otherwise") {
        past.latest() = Snapshotted("today", 4).latest();
        check_passed_over("it was taken after other records than the trace has");
    }
    SECTION("a name that is found to be unknown only after much has been read") {
        past.rewrite("fluent (fuel)", "fluent (coal)");
        check_passed_over("it names the fluent (coal), which the run does not have");
    }
    SECTION("a value too many") {
        past.rewrite("],", ",0],");
        check_passed_over("its values do not fit its format");
    }
}

TEST_CASE("without a usable snapshot a run is restored from its first record") {
    Snapshotted past;
    SECTION("an old copy of the trace") {
        std::string& bytes = past.run.storage.bytes;
        bytes.resize(bytes.find('\n', bytes.find(R"("type":"finished")")) + 1);
        CHECK_THAT(past.run.restart(),
                   has_text("snapshot2: this snapshot is passed over, since it is ahead of the trace"));
        CHECK(past.run.executive().record().attempts.size() == 2);
    }
    SECTION("a version that compiles the plan otherwise") {
        past.plan = compile(past.task, ordered_plan(past.task, time_from("0.01")), OrderingMode::delay_proof);
        CHECK_THAT(past.run.restart(), has_text("its plan was compiled to other orderings"));
        CHECK(past.run.executive().record().attempts.size() == 5);
    }
    CHECK(past.run.engine->skipped_records() == 0);
}

TEST_CASE("the records before a snapshot are not read, except by a whole replay") {
    Snapshotted past;
    std::string& bytes = past.run.storage.bytes;
    bytes[bytes.find(R"("type":"finished")") + 8] = 'F';
    CHECK(past.run.restart().empty());
    CHECK(past.run.executive().record().attempts.size() == 5);
    CHECK_THROWS_WITH(trace::replay(past.task, past.plan, past.run.storage),
                      has_text("run.trace:3: the trace is damaged"));
    bytes[bytes.find(R"("type":"started")") + 8] = 'S';
    CHECK_THROWS_WITH(past.run.restart(), has_text("run.trace:7: the trace is damaged"));
}

TEST_CASE("a replay up to a time starts from the latest snapshot that is not later") {
    Snapshotted past;
    for (const auto& [until, skipped] : std::map<int, std::size_t>{{5, 0}, {6, 3}, {11, 4}, {50, 5}}) {
        const trace::Replay whole = trace::replay(past.task, past.plan, past.run.storage, Time::whole(until));
        const trace::Replay part = trace::replay(past.task, past.plan, past.run.storage, Time::whole(until),
                                                 trace::ReplayStart::latest_snapshot);
        CHECK(whole.player->skipped_records() == 0);
        CHECK(part.player->skipped_records() == skipped);
        CHECK_FALSE(part.difference);
        CHECK(part.player->history().record_count() == whole.player->history().record_count());
        CHECK(appearance(part.player->executive(), Time()) == appearance(whole.player->executive(), Time()));
    }
}

TEST_CASE("a snapshot that cannot be written gives one notice, and the run goes on") {
    Snapshotted past;
    past.run.snapshots.is_full = true;
    past.run.engine->take_snapshot();
    past.run.engine->take_snapshot();
    CHECK(past.run.engine->take_notices() ==
          std::vector<std::string>{"a snapshot is not written, so a restart will take longer: the disk is full"});
    CHECK(past.run.feed(Time::whole(20), Finished{5}).size() > 1);
}

TEST_CASE("snapshots come unasked, carry few old readings, and keep what the verdict needs of those") {
    const model::Task task = long_task(1, 30, "(at end (decrease (fuel) 1))");
    const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
    const model::Variable fuel = model::find_fluent(task, "(fuel)");
    // The final validation alone finds out that the tank was empty during the second leg, from a late reading.
    const int late_leg = GENERATE(0, 3, 28);
    TracedEngine run(task, plan);
    run.feed(Time(), Tick{});
    constexpr int readings_per_leg = 600;
    for (int leg = 1; leg <= 30; ++leg) {
        const Time start = run.executive().record().attempt(leg).start;
        for (int at = 1; at <= readings_per_leg; ++at) {
            run.feed(start + Time::from_ticks(std::int64_t{3000} * at),
                     StateUpdate{fuel, 40.0 - leg + (0.001 * (at % 5))});
            run.engine->take_due_snapshot();
        }
        const Time end = start + Time::whole(2);
        if (leg == late_leg) {
            run.feed(end, StateUpdate{fuel, -5, "", end - time_from("3.0005")});
        }
        if (leg == 29) {
            REQUIRE(run.restart().empty());
            CHECK(run.engine->skipped_records() > 8000);
            run.engine->take_snapshot();
            REQUIRE(run.restart().empty());
            CHECK(run.executive().monitor().execution_log().for_validation(task).size() <
                  2 * ExecutionLog::news_per_round);
        }
        run.feed(end, Finished{leg});
    }
    CHECK(run.snapshots.bytes_written < run.storage.bytes.size() / 2);
    const Done done = run.executive().record().done.value();
    CHECK(done.outcome == (late_leg == 0 ? Outcome::success : Outcome::failed));
    CHECK_THAT(done.reason, has_text(late_leg == 0 ? "" : "at 3.000"));
    CHECK_FALSE(trace::replay(task, plan, run.storage).difference);
}

// The oracle is one pass of the validator over the whole log. Small rounds stand for the millions of a real run.
TEST_CASE("validating in rounds gives the verdict of one pass, unless news comes after its round") {
    std::map<bool, int> verdicts;
    std::size_t dropped = 0;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(200U, 40U)); ++seed) {
        const LevelPlan levels = RandomLevels(seed).plan();
        const RichPlan texts = seed % 4 == 0
                                   ? rich_plan(seed, static_cast<Extra>((seed / 4) % 4))
                                   : RichPlan{levels.domain_text(), levels.problem_text(), levels.plan_text()};
        const model::Task task = task_from(texts.domain, texts.problem, texts.plan);
        const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        Engine engine(task, plan, Pacing::exact, {});
        Accidents accidents(seed, 2);
        for (int count = 0; count < 120 && !engine.executive().record().done && task.step_count() > 0; ++count) {
            auto [time, input] = accidents.next(engine);
            auto* news = std::get_if<StateUpdate>(&input);
            if (news != nullptr) {
                news->age = Time();
            }
            if (std::vector<Output> outputs;
                news != nullptr || seed % 2 == 0 || input.index() <= Input(Finished{}).index()) {
                engine.step(time, input, outputs);
            }
        }
        const model::Task& present = engine.executive().task();
        const Time end = engine.executive().record().makespan();
        ExecutionLog log = engine.executive().monitor().execution_log();
        const std::vector<Occurrence> all = log.for_validation(present);
        const std::string expected =
            verdict_of(ExecutionValidator(present, all, ExecutionValidator::Coincidence::invalid).conclude(end));
        INFO("seed " << seed);
        const std::size_t round = 2 + (seed % 5);
        REQUIRE(verdict_of(log.validate(end, round)) == expected);
        log.compact(round);
        REQUIRE(verdict_of(log.validate(end, round)) == expected);
        dropped += all.size() - log.for_validation(present).size();
        ++verdicts[expected == "valid"];
    }
    CHECK(std::min(verdicts[true], verdicts[false]) >= full_or_short(20, 3));
    CHECK(dropped > full_or_short(100U, 10U));
}

}  // namespace leeway::test
