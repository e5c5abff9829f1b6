#include <algorithm>
#include <map>
#include <numeric>
#include <set>

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "dispatcher/script.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "leeway/dispatcher/compile/controllability_result.h"
#include "leeway/model/lookup.h"
#include "leeway/sim/simulation.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;
using Timing = RandomPlans::Timing;

// Bounds by Bellman and Ford, from nothing but the plan, the record of the run, and what readings have changed.
class FromScratch {
public:
    FromScratch(const model::Task& task, const DispatchPlan& plan, const Executive& executive, Time now)
        : task_(task), plan_(plan), executive_(executive), earliest(plan.ordered.timepoint_count, Time::min()) {
        for (const Timepoint timepoint : plan.ordered.timepoints()) {
            note_floor(timepoint, now);
        }
        list_arcs();
        for (bool has_moved = true; std::exchange(has_moved, false);) {
            for (const Ordering& arc : arcs_) {
                if (earliest[arc.before] != Time::min() && earliest[arc.before] + arc.gap > earliest[arc.after]) {
                    earliest[arc.after] = earliest[arc.before] + arc.gap;
                    has_moved = true;
                }
            }
        }
    }

    std::optional<Time> due(const Ordering& ordering) const {
        const bool is_certain = !task_.is_of_step(ordering.after) || !ordering.is_precedence();
        const bool binds = is_certain ? has_happened(ordering.after)
                                      : task_.is_end(ordering.after) && entry_of(ordering.after).is_under_way() &&
                                            !has_happened(ordering.before);
        if (!binds || (ordering.reason.kind == partialize::Reason::Kind::value &&
                       ordering.spacing == partialize::Spacing::fixed)) {
            return std::nullopt;
        }
        const Timepoint limit = closing_of(ordering);
        if (!limit.valid()) {
            return std::nullopt;
        }
        const Time time = is_certain ? earliest[limit] : entry_of(ordering.after).end;
        return ordering.spacing == partialize::Spacing::may_touch ? time : time - ordering.gap;
    }

    bool is_missed(const Ordering& ordering) const {
        return due(ordering) && earliest[ordering.before] > *due(ordering);
    }

    IdVector<Timepoint, Time> latest() const {
        IdVector<Timepoint, Time> latest(earliest.size(), Time::max());
        for (const Ordering& ordering : plan_.ordered.orderings) {
            if (due(ordering) && !is_missed(ordering)) {
                latest[ordering.before] = std::min(latest[ordering.before], *due(ordering));
            }
        }
        for (bool has_moved = true; std::exchange(has_moved, false);) {
            for (const Ordering& arc : arcs_) {
                if (latest[arc.after] != Time::max() && latest[arc.after] - arc.gap < latest[arc.before]) {
                    latest[arc.before] = latest[arc.after] - arc.gap;
                    has_moved = true;
                }
            }
        }
        return latest;
    }

    bool has_happened(Timepoint timepoint) const {
        if (!task_.is_of_step(timepoint)) {
            return !plan_.ordered.is_helper(timepoint);
        }
        return task_.is_start(timepoint) ? !is_pending(timepoint)
                                         : entry_of(timepoint).phase == StepRecord::Phase::finished;
    }

private:
    const StepRecord& entry_of(EventId event) const { return executive_.record().steps[model::step_of(event)]; }

    // An event that only needs a timed fact, and was dispatched or seen to come after that ended, is in a later window.
    Timepoint closing_of(const Ordering& ordering) const {
        const EventId event = ordering.before;
        if (!task_.is_of_step(event) || !task_.is_timed(ordering.after)) {
            return ordering.after;
        }
        const model::Effect& closing = task_.effects[ordering.after].front();
        const bool only_reads = std::ranges::any_of(task_.accesses[event], [&](const model::Access& access) {
            return access.variable == closing.target && !access.uses.writes();
        });
        const StepRecord& entry = entry_of(event);
        Time reached;
        if (entry.phase == StepRecord::Phase::finished) {
            reached = task_.is_start(event) ? entry.start : entry.end;
        }
        for (const AttemptRecord& attempt : executive_.record().attempts) {
            if (attempt.step == model::step_of(event)) {
                reached = std::max(reached, attempt.start + (task_.is_start(event) ? Time() : attempt.duration));
            }
        }
        if (!only_reads || reached <= task_.fixed_time(ordering.after)) {
            return ordering.after;
        }
        for (const EventId later : task_.events()) {
            if (task_.is_timed(later) && task_.fixed_time(later) >= reached &&
                task_.effects[later].front().target == closing.target &&
                task_.effects[later].front().change == closing.change) {
                return later;
            }
        }
        return {};
    }

    bool is_pending(Timepoint timepoint) const {
        return task_.is_of_step(timepoint) ? entry_of(timepoint).phase == StepRecord::Phase::pending
                                           : plan_.ordered.is_helper(timepoint);
    }

    void note_floor(Timepoint timepoint, Time now) {
        if (!task_.is_of_step(timepoint)) {
            const Time time = task_.is_timed(timepoint) ? task_.fixed_time(timepoint) : Time();
            earliest[timepoint] = is_pending(timepoint) ? Time::min() : time;
        } else if (task_.is_start(timepoint)) {
            const Time back_off = executive_.network().time(timepoint);
            earliest[timepoint] = is_pending(timepoint) ? std::max(now, back_off) : entry_of(timepoint).start;
        } else if (!is_pending(timepoint)) {
            earliest[timepoint] = std::max(entry_of(timepoint).end, has_happened(timepoint) ? Time() : now);
        }
    }

    void list_arcs() {
        arcs_ = plan_.ordered.orderings;
        for (const StepId step : task_.steps()) {
            const DurationBounds bounds = plan_.policy[step].bounds(executive_.network().planned(step));
            arcs_.push_back({model::start_of(step), model::end_of(step), bounds.min});
            arcs_.push_back({model::end_of(step), model::start_of(step), -bounds.max});
            executive_.network().for_each_added_before(model::start_of(step),
                                                       [&](const Ordering& added) { arcs_.push_back(added); });
        }
        // A step's end pushes its start only where something else pushes that end.
        std::erase_if(arcs_, [&](const Ordering& arc) {
            const bool is_way_back =
                task_.is_end(arc.before) && arc.after == model::start_of(model::step_of(arc.before));
            return !is_pending(arc.after) ||
                   (is_way_back && std::ranges::count(plan_.ordered.orderings, arc.before, &Ordering::after) == 0);
        });
    }

    const model::Task& task_;
    const DispatchPlan& plan_;
    const Executive& executive_;
    std::vector<Ordering> arcs_;

public:
    IdVector<Timepoint, Time> earliest;
};

// Holds an executive's bounds and warnings against the recomputation, after every input and just before every wake.
class Audit {
public:
    Audit(const model::Task& task, const DispatchPlan& plan)
        : executive(task, plan, Pacing::logical), task_(task), plan_(plan) {}

    bool feed(Time now, const Input& input) {
        std::vector<Output> outputs;
        executive.step(now, input, outputs);
        for (const Output& output : outputs) {
            const auto* warning = std::get_if<Warning>(&output);
            warnings += warning != nullptr && is_of_deadline(*warning) ? 1 : 0;
            withdrawals += std::holds_alternative<Withdrawal>(output) ? 1 : 0;
        }
        return executive.record().done || agrees_at(now);
    }

    bool agrees_at(Time now) const {
        const FromScratch scratch(task_, plan_, executive, now);
        const IdVector<Timepoint, Time> latest = scratch.latest();
        std::ptrdiff_t missed = 0;
        bool agrees = true;
        for (const Ordering& ordering : plan_.ordered.orderings) {
            agrees = agrees && scratch.is_missed(ordering) == executive.deadline_watch().is_missed(ordering);
            missed += scratch.is_missed(ordering) ? 1 : 0;
        }
        for (const Timepoint timepoint : plan_.ordered.timepoints()) {
            agrees = agrees && (scratch.has_happened(timepoint) ||
                                latest[timepoint] == executive.deadline_watch().latest(timepoint));
        }
        return agrees && std::ranges::count_if(executive.standing_warnings(), is_of_deadline) == missed;
    }

    Executive executive;
    int warnings = 0;
    int withdrawals = 0;

private:
    static bool is_of_deadline(const Warning& warning) {
        return warning.message.find(" is due by ") != std::string::npos;
    }

    const model::Task& task_;
    const DispatchPlan& plan_;
};

// Steps on one level, each of which needs some of it and then takes or gives some.
struct Tank {
    struct Step {
        int need = 0;
        int change = 0;
        std::size_t after = 0;  // It follows this step, unless that is itself.
    };

    Tank(RandomPlans& random, std::size_t count) {
        for (std::size_t at = 0; at < count; ++at) {
            const int change = random.below(3) == 0 ? 1 + random.below(9) : -1 - random.below(9);
            const auto earlier = static_cast<std::size_t>(random.below(8));
            steps.push_back({std::max(0, random.below(6) - change), change, std::min(earlier, at)});
        }
    }

    model::Task task() const {
        std::string actions;
        std::string plan;
        const auto done = [](std::size_t at) { return "(" + std::string(1, static_cast<char>('p' + at)) + ")"; };
        for (std::size_t at = 0; at < steps.size(); ++at) {
            const std::string name = "a" + std::to_string(at);
            const auto [need, change, after] = steps[at];
            actions += durative(name, "1",
                                "(at start (>= (level) " + std::to_string(need) + "))" +
                                    (after == at ? "" : "(at start " + done(after) + ")"),
                                (change > 0 ? "(at end (increase (level) " : "(at start (decrease (level) ") +
                                    std::to_string(std::abs(change)) + ")) (at end " + done(at) + ")");
            plan += std::to_string(2 * at) + ": (" + name + ") [1]\n";
        }
        return simple_task(actions, "(= (level) 100)", "", plan);
    }

    // By trying every order.
    bool can_be_served(int first_level) const {
        std::vector<std::size_t> order(steps.size());
        std::iota(order.begin(), order.end(), std::size_t{0});
        const auto works = [&] {
            int level = first_level;
            std::set<std::size_t> done;
            return std::ranges::all_of(order, [&](std::size_t at) {
                done.insert(at);
                return done.contains(steps[at].after) &&
                       std::exchange(level, level + steps[at].change) >= steps[at].need;
            });
        };
        bool has_worked = works();
        while (!has_worked && std::ranges::next_permutation(order).found) {
            has_worked = works();
        }
        return has_worked;
    }

    std::vector<Step> steps;
};

// Each step at one of its extremes, or anywhere between them.
sim::Disturbance within_bounds(const model::Task& task, const DispatchPlan& plan, RandomPlans& random, int manner) {
    sim::Disturbance disturbance;
    for (const StepId step : task.steps()) {
        const auto [min, max] = plan.policy[step].bounds(plan.planned[step]);
        const std::array hundredths{0, 100, 100 * random.below(2), random.below(101)};
        const Time beyond_min = Time::from_ticks(
            (max - min).ticks() / 100 * hundredths.at(static_cast<std::size_t>(std::min(manner, 2 + (manner % 2)))));
        disturbance.extra[step] = min + beyond_min - plan.planned[step];
    }
    return disturbance;
}

}  // namespace

TEST_CASE("after every input the bounds equal a recomputation from scratch, and no warning is late or false") {
    int warnings = 0;
    int withdrawals = 0;
    for (std::uint32_t seed = 0; seed < 400; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<Timing>(seed % 3), 10);
        const model::Task task = task_from(toy);
        const auto compiled =
            compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2), random_policy(task, random, 4));
        const auto* plan = std::get_if<DispatchPlan>(&compiled);
        if (plan == nullptr) {
            continue;
        }
        INFO("seed " << seed << "\n" << all_text(toy));
        Audit audit(task, *plan);
        REQUIRE(audit.feed(Time(), Tick{}));
        Time now;
        for (int count = 0; count < 50 && !audit.executive.record().done; ++count) {
            const Time next = now + Time::from_ticks(std::int64_t{random.below(3)} * random.below(700'000));
            while (audit.executive.next_wake().value_or(Time::max()) <= next) {
                const Time wake = *audit.executive.next_wake();
                REQUIRE(wake > now);
                REQUIRE(audit.agrees_at(wake - stn::one_tick));
                REQUIRE(audit.feed(now = wake, Tick{}));
            }
            REQUIRE(audit.feed(now = next, random_input(task, audit.executive, random)));
        }
        warnings += audit.warnings;
        withdrawals += audit.withdrawals;
    }
    CHECK(warnings > 400);
    CHECK(withdrawals > 200);
}

TEST_CASE("a controllable plan meets all its deadlines under extreme and random durations") {
    int controllable = 0;
    int with_waits = 0;
    for (std::uint32_t seed = 0; seed < 900; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(seed % 4 == 0 ? Timing::serial : Timing::spaced, 7);
        const model::Task task = task_from(toy);
        const auto compiled =
            compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2), random_policy(task, random, 1));
        const auto* plan = std::get_if<DispatchPlan>(&compiled);
        if (plan == nullptr || plan->controllability->conflict) {
            continue;
        }
        ++controllable;
        with_waits += plan->watched.empty() ? 0 : 1;
        for (int manner = 0; manner < 6; ++manner) {
            const auto [record, warnings, revisions, unlisted_overruns, first_refusal] =
                sim::simulate(task, *plan, within_bounds(task, *plan, random, manner));
            INFO("seed " << seed << "\n" << all_text(toy) << write_executed_plan(task, record) << record.done->reason);
            REQUIRE(record.done->reason.empty());
            model::Schedule schedule;
            for (const StepId step : task.steps()) {
                const model::Interval interval = schedule[schedule.add(executed_interval(task, record, step))];
                REQUIRE(interval.end() <= plan->policy[step].deadline.value_or(Time::max()));
                REQUIRE(interval.end() <= plan->policy.deadline.value_or(Time::max()));
            }
            REQUIRE(judge(rescheduled(toy, task, schedule)) == ToyVerdict::valid);
        }
    }
    CHECK(controllable > 200);
    CHECK(with_waits > 80);
}

namespace {

DispatchPlan with_all_bounds_as_waits(const model::Task& task, const DispatchPlan& plan) {
    const auto network = std::get<stn::UncertainNetwork>(to_dispatchable_network(task, plan));
    DispatchPlan unpruned = plan;
    unpruned.controllability->waits = Rows<StepId, Wait>::grouped(task.step_count(), [&](const auto& emit) {
        for (const stn::Edge& edge : network.network.edges) {
            if (task.is_release(edge.from) && edge.weight <= Time()) {
                emit(model::step_of(edge.from), Wait{edge.to, -edge.weight});
            }
        }
        for (const stn::Wait& wait : network.waits) {
            if (task.is_release(wait.waiter)) {
                emit(model::step_of(wait.waiter), Wait{network.links[wait.link].from, wait.delay, true});
            }
        }
    });
    return unpruned;
}

}  // namespace

TEST_CASE("a controllable plan's needed waits give the same releases as all the bounds of its dispatchable network") {
    std::size_t bounds = 0;
    std::size_t needed = 0;
    int runs_that_need_waits = 0;
    for (std::uint32_t seed = 0; seed < seeds(600); ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(seed % 4 == 0 ? Timing::serial : Timing::spaced, 7);
        const model::Task task = task_from(toy);
        const auto compiled = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2),
                                      random_policy(task, random, seed % 3 == 0 ? 2 : 1));
        const auto* plan = std::get_if<DispatchPlan>(&compiled);
        if (plan == nullptr || !plan->controllability || plan->controllability->conflict) {
            continue;
        }
        INFO("seed " << seed << "\n" << all_text(toy));
        const DispatchPlan unpruned = with_all_bounds_as_waits(task, *plan);
        bounds += unpruned.controllability->waits.value_count();
        needed += plan->controllability->waits.value_count();
        DispatchPlan without_waits = *plan;
        without_waits.controllability->waits = {};
        for (int manner = 0; manner < 4; ++manner) {
            const sim::Disturbance durations = within_bounds(task, *plan, random, manner);
            const auto executed = [&](const DispatchPlan& each) {
                return write_executed_plan(task, sim::simulate(task, each, durations).record);
            };
            const std::string expected = executed(unpruned);
            REQUIRE(executed(*plan) == expected);
            runs_that_need_waits += executed(without_waits) == expected ? 0 : 1;
        }
    }
    CHECK(runs_that_need_waits > 50);
    CHECK(needed < bounds / 4);
}

TEST_CASE("after a reading, a plan succeeds under any delays if some order serves all, and else is warned of at once") {
    int served = 0;
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        RandomPlans random(seed);
        const Tank tank(random, 2 + (seed % 5));
        const int level = random.below(25);
        const model::Task task = tank.task();
        const DispatchPlan plan = compile(task, ordered_plan(task), OrderingMode::delay_proof);
        sim::Disturbance disturbance{.min_factor = 0.1, .max_factor = 3, .seed = seed};
        disturbance.news.emplace(Time(), StateUpdate{model::find_fluent(task, "(level)"), static_cast<double>(level)});
        auto [record, warnings, revisions, unlisted_overruns, first_refusal] = sim::simulate(task, plan, disturbance);
        std::erase_if(warnings,
                      [](const sim::TimedWarning& each) { return each.warning.kind != Warning::Kind::resource; });
        INFO("seed " << seed << "\n" << record.done->reason);
        const bool can_be_served = tank.can_be_served(level);
        REQUIRE((record.done->outcome == Outcome::success) == can_be_served);
        REQUIRE(warnings.empty() == can_be_served);
        REQUIRE((can_be_served || warnings.front().time == Time()));
        served += can_be_served ? 1 : 0;
    }
    CHECK(served > 80);
}

TEST_CASE("with retries, a delay-proof plan survives failures, and what was executed is valid") {
    int survived = 0;
    for (std::uint32_t seed = 0; seed < 300; ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<Timing>(seed % 3), 8);
        const model::Task task = task_from(toy);
        Policy policy;
        policy.rules[Policy::Rule(0)] = {.retries = 2, .start_effects = static_cast<StartEffects>(random.below(3))};
        const auto plan = std::get<DispatchPlan>(compile(task, ordered_plan(task), OrderingMode::delay_proof, policy));
        sim::Disturbance disturbance{.min_factor = 0.5, .max_factor = 2, .seed = seed};
        disturbance.failures[StepId(seed % task.step_count())] = 1 + (seed % 2);
        const RunRecord record = sim::simulate(task, plan, disturbance).record;
        INFO("seed " << seed << "\n" << all_text(toy) << write_executed_plan(task, record) << record.done->reason);
        if (record.done->outcome == Outcome::success) {
            model::Schedule schedule;
            std::ranges::for_each(task.steps().to_vector(),
                                  [&](StepId step) { schedule.add(executed_interval(task, record, step)); });
            REQUIRE(judge(rescheduled(toy, task, schedule)) == ToyVerdict::valid);
            ++survived;
        }
    }
    CHECK(survived > 150);
}

}  // namespace leeway::test
