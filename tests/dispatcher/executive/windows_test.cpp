// Holds the windows that a status shows against what then happens. A random run is disturbed up to some moment, and the
// windows are noted. From there on everything takes the time that was expected of it at that moment.

#include <algorithm>
#include <map>

#include "catch.h"
#include "dispatcher/random_runs.h"
#include "kit/random_plans.h"
#include "kit/tasks.h"
#include "seeds.h"

namespace leeway::test {
namespace {

using namespace dispatcher;

// More than the gaps that keep unordered conflicting events apart can add up to. No window includes those.
constexpr Time room_for_gaps = Time::from_ticks(30'000);

class ObservedRun {
public:
    // Disturbs the run. The same seed gives the same run.
    ObservedRun(const model::Task& task, const DispatchPlan& plan, std::uint32_t seed)
        : executive(task, plan, Pacing::exact), task_(task), plan_(plan) {
        RandomPlans random(seed);
        feed(Time(), RunCommand{RunCommand::Kind::pause});
        feed(Time(), Tick{});
        for (int count = random.below(4) * random.below(6); count > 0 && !executive.record().done; --count) {
            feed(now_, RunCommand{RunCommand::Kind::resume});
            const Time next = now_ + Time::from_ticks(std::int64_t{random.below(3)} * random.below(700'000));
            while (executive.next_wake().value_or(Time::max()) <= next) {
                feed(*executive.next_wake(), Tick{});
            }
            feed(next, random_input(task, executive, random));
        }
        status = executive.status(now_, {.max_listed = 0, .lists_windows = true});
        for (const StepId step : task.steps()) {
            executive.network().for_each_added_before(model::start_of(step),
                                                      [&](const Ordering& added) { added_.push_back(added); });
        }
    }

    // Plays the rest as expected. The step `held`, if it is valid, has no controller until `until`.
    void finish(StepId held = {}, Time until = {}) {
        if (held.valid()) {
            feed(now_, Coverage{.steps = {held}, .is_covered = false});
        }
        feed(now_, RunCommand{RunCommand::Kind::resume});
        while (!executive.record().done) {
            const auto [end, id] = next_end();
            const Time cover = held.valid() ? until : Time::max();
            const Time next = std::min({end, cover, executive.next_wake().value_or(Time::max())});
            if (next == Time::max()) {
                return;
            }
            if (next == end) {
                feed(next, Finished{id});
            } else if (next == cover) {
                feed(next, Coverage{.steps = {std::exchange(held, {})}, .is_covered = true});
            } else {
                feed(next, Tick{});
            }
        }
    }

    // Returns whether all went as the windows assume: every step finished, and no condition was ever in doubt.
    bool was_smooth() const {
        return executive.record().count(StepRecord::Phase::finished) == task_.step_count() && !has_had_trouble_;
    }

    // Returns how many of the plan's orderings the executed times break: all, or only those into a fixed time.
    std::ptrdiff_t count_broken(bool only_fixed) const {
        IdVector<Timepoint, Time> times(plan_.ordered.timepoint_count, Time::min());
        times[plan_.ordered.origin] = Time();
        for (const EventId event : task_.events()) {
            const StepRecord* entry = task_.is_timed(event) ? nullptr : &executive.record().steps[task_.owner(event)];
            times[event] = entry == nullptr        ? task_.fixed_time(event)
                           : task_.is_start(event) ? entry->start
                                                   : entry->end;
        }
        for (bool has_moved = true; std::exchange(has_moved, false);) {
            for (const Ordering& ordering : plan_.ordered.orderings) {
                if (plan_.ordered.is_helper(ordering.after) && times[ordering.before] != Time::min() &&
                    times[ordering.before] + ordering.gap > times[ordering.after]) {
                    times[ordering.after] = times[ordering.before] + ordering.gap;
                    has_moved = true;
                }
            }
        }
        return std::ranges::count_if(plan_.ordered.orderings, [&](const Ordering& ordering) {
            return !(only_fixed && task_.is_of_step(ordering.after)) &&
                   times[ordering.before] + ordering.gap > times[ordering.after];
        });
    }

    Executive executive;
    Status status;
    std::map<StepId, Time> releases;  // Each step's first release after the status.
    // Whether the lookahead has given up an ordering that it had added for a level, since it found another safe order.
    bool has_changed_order = false;

private:
    std::pair<Time, AttemptId> next_end() const {
        std::pair<Time, AttemptId> first{Time::max(), 0};
        for (const StepRecord& entry : executive.record().steps) {
            first = entry.is_under_way() ? std::min(first, {std::max(entry.end, now_), entry.id}) : first;
        }
        return first;
    }

    void step(const Input& input, std::vector<Output>& outputs) {
        executive.step(now_, input, outputs);
        const RunNetwork& network = executive.network();
        for (const Ordering& noted : added_) {
            bool is_kept = network.is_fixed(noted.before) &&
                           (network.is_pending(noted.after) || network.time(noted.before) <= network.time(noted.after));
            network.for_each_added_before(
                noted.after, [&](const Ordering& added) { is_kept = is_kept || added.before == noted.before; });
            has_changed_order = has_changed_order || !is_kept;
        }
    }

    void feed(Time time, const Input& input) {
        now_ = std::max(now_, time);
        std::vector<Output> outputs;
        step(input, outputs);
        for (std::size_t at = 0; at < outputs.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
            if (const auto* order = std::get_if<Dispatch>(&outputs[at])) {
                if (status.windows) {
                    releases.emplace(order->step, order->time);
                }
                step(Started{order->id}, outputs);
            } else if (const auto* warning = std::get_if<Warning>(&outputs[at])) {
                has_had_trouble_ = has_had_trouble_ || (warning->kind != Warning::Kind::deadline &&
                                                        warning->kind != Warning::Kind::overrun);
            }
        }
    }

    const model::Task& task_;
    const DispatchPlan& plan_;
    Time now_;
    std::vector<Ordering> added_;  // The orderings that readings had added at the status.
    bool has_had_trouble_ = false;
};

// Calls `check(task, plan, seed)` for random plans with deadlines, release times, gaps, retries and bounds.
template <class Check>
void for_each_random_plan(std::uint32_t count, const Check& check) {
    for (std::uint32_t seed = 0; seed < seeds(count); ++seed) {
        RandomPlans random(seed);
        const ToyPlan toy = random.valid(static_cast<RandomPlans::Timing>(seed % 3), 8);
        const model::Task task = task_from(toy);
        const auto compiled = compile(task, ordered_plan(task), static_cast<OrderingMode>(seed % 2),
                                      random_policy(task, random, seed % 5 == 0 ? 100 : 3));
        if (const auto* plan = std::get_if<DispatchPlan>(&compiled)) {
            INFO("seed " << seed << "\n" << all_text(toy));
            check(task, *plan, seed);
        }
    }
}

}  // namespace

TEST_CASE("no step is released before the earliest start that was shown, and in a smooth run none is much later") {
    int checked = 0;
    int exact = 0;
    int with_waits = 0;
    for_each_random_plan(1000, [&](const model::Task& task, const DispatchPlan& plan, std::uint32_t seed) {
        for (std::uint32_t variant = 0; variant < 4; ++variant) {
            ObservedRun run(task, plan, (4 * seed) + variant);
            REQUIRE(run.status.windows->size() == run.status.pending);
            run.finish();
            if (run.has_changed_order) {
                continue;
            }
            INFO("variant " << variant << " from " << run.status.time.text() << "\n"
                            << write_executed_plan(task, run.executive.record()));
            const bool is_exact = run.was_smooth() && run.count_broken(false) == 0;
            for (const Status::Window& window : *run.status.windows) {
                if (const auto release = run.releases.find(window.step); release != run.releases.end()) {
                    INFO("step " << window.step.index() << " from " << window.earliest.text());
                    CHECK(release->second >= window.earliest);
                    CHECK((!is_exact || release->second <= window.earliest + room_for_gaps));
                    ++checked;
                    exact += is_exact ? 1 : 0;
                    with_waits += is_exact && plan.controllability && !plan.controllability->conflict ? 1 : 0;
                }
            }
        }
    });
    CHECK(checked > 4000);
    CHECK(exact > 2000);
    CHECK(with_waits > 500);
}

TEST_CASE("a start after the latest that was shown loses a deadline, and one just before it loses none") {
    int lost = 0;
    int kept = 0;
    for_each_random_plan(600, [&](const model::Task& task, const DispatchPlan& plan, std::uint32_t seed) {
        ObservedRun control(task, plan, seed);
        control.finish();
        const bool is_in_time = control.was_smooth() && !control.has_changed_order && control.count_broken(false) == 0;
        for (const Status::Window& window : *control.status.windows) {
            INFO("step " << window.step.index() << " to " << window.latest.value_or(Time()).text() << ", shown at "
                         << control.status.time.text());
            CHECK_FALSE((is_in_time && window.is_missed()));
            if (!is_in_time) {
                continue;
            }
            if (window.latest) {
                ObservedRun late(task, plan, seed);
                late.finish(window.step, *window.latest + room_for_gaps);
                INFO(write_executed_plan(task, late.executive.record()));
                CHECK((!late.was_smooth() || late.count_broken(false) > 0));
                lost += late.was_smooth() ? 1 : 0;
            }
            // A run that breaks an ordering between steps on the way no longer goes as the window assumed.
            const Time last_moment = window.latest.value_or(Time::whole(500)) - room_for_gaps;
            ObservedRun timely(task, plan, seed);
            timely.finish(window.step, std::max(last_moment, control.status.time));
            if (timely.was_smooth() && timely.count_broken(false) == timely.count_broken(true)) {
                INFO(write_executed_plan(task, timely.executive.record()));
                CHECK(timely.count_broken(true) == 0);
                ++kept;
            }
        }
    });
    CHECK(lost > 200);
    CHECK(kept > 300);
}

}  // namespace leeway::test
