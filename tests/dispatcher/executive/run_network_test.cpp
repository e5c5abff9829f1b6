#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "kit/rich_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/executive/network_export.h"
#include "leeway/dispatcher/executive/timing/release_oracle.h"
#include "leeway/model/describe.h"
#include "leeway/model/lookup.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// Feeds an executive, and after each input holds what it has released and what it still holds against the oracle.
class OracleAudit {
public:
    struct Counts {
        int releases = 0;
        int closed_windows = 0;
        int derived_windows = 0;  // Closed windows of starts whose own end has a predecessor.
        int reorderings = 0;
        int new_plans = 0;
        int extensions = 0;
    };

    OracleAudit(const model::Task& task, const DispatchPlan& plan, Pacing pacing, Counts& counts)
        : executive(task, plan, pacing), counts_(&counts) {
        executive.check_every_release();
    }

    void feed(Time now, const Input& input) {
        std::vector<Output> outputs;
        executive.step(now, input, outputs);
        bool is_revised = false;
        for (const Output& output : outputs) {
            counts_->releases += std::holds_alternative<Dispatch>(output) ? 1 : 0;
            if (const auto* revised = std::get_if<Revised>(&output)) {
                int& whole = revised->is_new_plan ? counts_->new_plans : counts_->reorderings;
                ++(revised->is_extension() ? counts_->extensions : whole);
                is_revised = true;
            }
        }
        if (is_revised) {
            feed(now, Tick{});
        } else if (!executive.record().done) {
            check_pending_steps(now);
        }
    }

    void advance(Time until) {
        while (executive.next_wake().value_or(Time::max()) <= until) {
            feed(*executive.next_wake(), Tick{});
        }
    }

    Executive executive;

private:
    void check_pending_steps(Time now) {
        const RunNetwork& network = executive.network();
        const ReleaseOracle oracle(executive.plan(), network);
        for (const StepId step : executive.task().steps()) {
            if (executive.record().steps[step].phase != Phase::pending) {
                continue;
            }
            INFO(model::describe(executive.task(), step) << " " << executive.explain_state(step));
            REQUIRE(network.guards().is_free(network.guards().group_of(step)) == oracle.is_free(step));
            if (oracle.is_free(step)) {
                const Opening read = network.peek_opening(step);
                const std::optional<Time> searched = oracle.opening(step);
                REQUIRE((read.blocker.valid() ? std::nullopt : std::optional(read.time)) == searched);
                check_wait(oracle, step, now);
                const int is_closed = searched.value_or(Time::max()) > now ? 1 : 0;
                counts_->closed_windows += is_closed;
                counts_->derived_windows += network.edges().entering(model::end_of(step)).empty() ? 0 : is_closed;
            }
        }
    }

    // No step waits for a window that is open, or for longer than it stays closed.
    void check_wait(const ReleaseOracle& oracle, StepId step, Time now) const {
        const Guards& guards = executive.network().guards();
        std::vector<StepId> together;
        guards.list_steps(guards.group_of(step), together);
        Time opening = std::max(now, guards.ready_time(guards.group_of(step)));
        for (const StepId each : together) {
            if (executive.record().steps[each].phase == Phase::pending) {
                opening = std::max(opening, oracle.opening(each).value_or(Time::max()));
            }
        }
        const WaitReason reason = executive.wait_reason(step);
        const bool is_checking = executive.is_settled() && !executive.is_paused() && !executive.is_halting();
        if (is_checking && reason.kind == WaitReason::Kind::blocked_window) {
            REQUIRE(opening == Time::max());
        } else if (is_checking && reason.kind == WaitReason::Kind::window && opening != Time::max()) {
            // A release also keeps a few gaps clear of the events that it conflicts with.
            REQUIRE(reason.due <= opening + time_from("0.05"));
        }
    }

    Counts* counts_;
};

// Returns the rest of the plan with its starts moved a little, as a new order or as a new plan.
Input random_revision(Executive& executive, RandomPlans& random, Time now) {
    const RepairContext context = executive.context(now);
    Reordering reordering;
    Replanning replanning{.since = now};
    for (const StepId step : context.task->steps()) {
        const Time start =
            context.task->plan.steps[step].start + Time::from_ticks(random.below(3) * std::int64_t{10'000});
        if (context.is_begun(step)) {
            reordering.steps.emplace_back(step, context.expected[step]);
        } else if (!context.is_past(step)) {
            reordering.steps.emplace_back(step, model::Interval{now + start, context.planned[step]});
            replanning.plan += start.text() + ": " + model::describe(*context.task, step) +
                               (context.task->is_durative(step) ? " [" + context.planned[step].text() + "]\n" : "\n");
        }
    }
    return random.below(2) == 0 ? Input(reordering) : Input(replanning);
}

void audit_random_run(const model::Task& task, std::uint32_t seed, RandomPlans& random, OracleAudit::Counts& counts) {
    const Policy policy = seed % 5 == 0 ? Policy() : random_policy(task, random, seed % 5 == 1 ? 1 : 4);
    auto compiled = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2), policy);
    auto* plan = std::get_if<DispatchPlan>(&compiled);
    if (plan == nullptr) {
        return;
    }
    plan->on_time.reset();  // Only the network decides.
    OracleAudit audit(task, *plan, static_cast<Pacing>(seed / 2 % 2), counts);
    Time now;
    audit.feed(now, Tick{});
    for (int count = 0; count < 50 && !audit.executive.record().done; ++count) {
        now += Time::from_ticks(std::int64_t{random.below(3)} * random.below(700'000));
        audit.advance(now);
        if (seed % 3 == 0 && random.below(4) == 0) {
            audit.feed(now, random_extension(audit.executive.task(), random));
        }
        audit.feed(now, random.below(12) == 0 ? random_revision(audit.executive, random, now)
                                              : random_input(audit.executive.task(), audit.executive, random));
    }
}

// Returns each edge that has estimates, as "AFTER >= BEFORE + GAP by END, END".
std::vector<std::string> estimated_edges(const stn::NamedNetwork& named) {
    std::vector<std::string> lines;
    for (const auto& [index, ends] : named.estimates) {
        const stn::Edge& edge = named.network.edges[index];
        lines.push_back(named.names[edge.from] + " >= " + named.names[edge.to] + " + " + (-edge.weight).text() + " by");
        std::ranges::for_each(ends, [&](Timepoint end) { lines.back() += " " + named.names[end]; });
    }
    return lines;
}

}  // namespace

TEST_CASE("the network releases and holds what a search of the plan's constraints does, whatever happens in a run") {
    OracleAudit::Counts counts;
    for (std::uint32_t seed = 0; seed < seeds(500); ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<RandomPlans::Timing>(seed % 3), 10);
        INFO("seed " << seed << "\n" << all_text(toy));
        audit_random_run(task_from(toy), seed, random, counts);
    }
    CHECK(counts.releases > 1500);
    CHECK(counts.closed_windows > 1000);
    CHECK(counts.derived_windows > 300);
    CHECK(counts.reorderings > 50);
    CHECK(counts.new_plans > 50);
    CHECK(counts.extensions > 200);
}

TEST_CASE("the network agrees with that search on plans with flows, points inside actions and constraints") {
    OracleAudit::Counts counts;
    for (std::uint32_t seed = 0; seed < seeds(full_or_short(120U, 40U)); ++seed) {
        RandomPlans random(seed);
        const RichPlan rich = rich_plan(seed, static_cast<Extra>(seed % 4));
        INFO("seed " << seed << "\n" << rich.all());
        audit_random_run(task_from(rich.domain, rich.problem, rich.plan), seed, random, counts);
    }
    CHECK(counts.releases > full_or_short(200, 50));
    CHECK(counts.closed_windows > full_or_short(100, 20));
}

TEST_CASE("the network as run has a contingent link for each step, and tags the edges that rest on a duration") {
    // The dock must still be open at the end of (haul), and (prepare) opens it for good at its end.
    const model::Task task = simple_task(
        durative("prepare", "10", "", "(at end (p))") + durative("haul", "4", "(at end (p))", "(at end (q))"), "",
        "(q)", "0: (prepare) [10]\n7: (haul) [4]");
    const stn::NamedNetwork trusting =
        network_at_start(task, compile(task, ordered_plan(task), OrderingMode::trust_durations));
    CHECK(trusting.links == std::vector<stn::ContingentLink>{{Timepoint(0), Timepoint(1), Time(), Time::max()},
                                                             {Timepoint(2), Timepoint(3), Time(), Time::max()}});
    CHECK(estimated_edges(trusting) ==
          std::vector<std::string>{"2 start (haul) >= 1 start (prepare) + 6.001 by 1 end (prepare) 2 end (haul)"});

    const stn::NamedNetwork cautious =
        network_at_start(task, compile(task, ordered_plan(task), OrderingMode::delay_proof));
    CHECK(cautious.estimates.empty());
    CHECK(cautious.network.edges == std::vector<stn::Edge>{{Timepoint(2), Timepoint(1), -time_from("0.001")},
                                                           {Timepoint(0), Timepoint(4), Time()}});
}

TEST_CASE("an edge that rests on a duration is derived again when a reading shortens that duration") {
    // (haul) must end after (prepare), whose duration is the level. (prepare) itself waits for (fetch).
    const model::Task task = simple_task(
        durative("fetch", "2", "", "(at end (r))") + durative("prepare", "(level)", "(at start (r))", "(at end (p))") +
            durative("haul", "20", "(at end (p))", "(at end (q))"),
        "(= (level) 30)", "(q)", "0: (fetch) [2]\n2.01: (prepare) [30]\n13: (haul) [20]");
    DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::trust_durations);
    plan.on_time.reset();
    Executive executive(task, plan, Pacing::logical);
    std::vector<Output> outputs;
    executive.step(Time(), Tick{}, outputs);
    REQUIRE(executive.wait_reason(step_named(task, "(haul)")).kind == WaitReason::Kind::blocked_window);

    executive.step(Time::whole(1), StateUpdate{model::find_fluent(task, "(level)"), 5}, outputs);
    CHECK(executive.record().steps[step_named(task, "(haul)")].start == Time::whole(1));
}

}  // namespace leeway::test
