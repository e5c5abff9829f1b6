#include "leeway/dispatcher/executive/wait_choice.h"

#include <algorithm>
#include <set>
#include <utility>

#include "leeway/dispatcher/compile/controllability_result.h"
#include "leeway/dispatcher/compile/needed_waits.h"
#include "leeway/dispatcher/executive/timing/projection.h"
#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {
namespace {

// A task or plan that is extended in place has to be copied. The run's first ones outlive every job.
template <class Value>
std::shared_ptr<const Value> for_other_thread(const Value& value, bool may_change) {
    return may_change ? std::make_shared<const Value>(value)
                      : std::shared_ptr<const Value>(std::shared_ptr<void>(), &value);
}

// A step that has failed counts as pending, since only a retry can save the run.
stn::KnownTimes list_known_times(const Executive& executive, Time now) {
    const model::Task& task = executive.task();
    const RunNetwork& network = executive.network();
    const Projection projection(task, network, RunNetwork::Lengths::expected, now);
    stn::KnownTimes known{now};
    for (const Timepoint point : network.plan().timepoints()) {
        const bool has_failed =
            task.is_of_step(point) && executive.record().steps[task.owner(point)].phase == Phase::failed;
        const Time time = network.is_fixed(point) ? network.time(point) : projection.earliest(point);
        known.times.add(network.is_settled(point) && !has_failed ? time : Time::max());
    }
    return known;
}

// Adds the waits that the run keeps because of planned durations. A choice cannot shorten them, so it must allow for
// them. The network is a copy, since the last choice's waits must not count.
void add_derived_edges(RunNetwork network, std::vector<Ordering>& orderings) {
    network.set_chosen_waits({});
    DerivedEdges derived;
    for (const StepId step : network.task().steps()) {
        const EventId start = model::start_of(step);
        if (!network.is_pending(start)) {
            continue;
        }
        for (const DerivedEdges::Edge& edge : derived.derive(network, step)) {
            if (edge.through != start && !edge.until_end && network.is_pending(edge.from)) {
                orderings.push_back({.before = edge.from, .after = start, .gap = edge.lead});
            }
        }
    }
}

// Restates waits by starts, ends and time 0 alone, which a trace can name.
class WaitLister {
public:
    WaitLister(const WaitProblem& problem, ChosenWaits& list)
        : problem_(problem), task_(*problem.task), index_(problem.plan->ordered), list_(list) {}

    void add(StepId step, const Wait& wait) {
        std::set<Timepoint> seen;
        for (std::vector<Wait> open{wait}; !open.empty();) {
            const auto [event, delay, until_end] = open.back();
            open.pop_back();
            if (problem_.known.has(event) && !until_end) {
                add_clock_wait(step, problem_.known.times[event] + delay);
            } else if (task_.is_of_step(event)) {
                add_event_wait(step, {event, delay, until_end});
            } else if (seen.insert(event).second) {
                for (const Ordering& ordering : index_.entering(event)) {
                    open.push_back({ordering.before, delay + ordering.gap});
                }
            }
        }
    }

private:
    void add_clock_wait(StepId step, Time time) {
        if (time > problem_.known.now) {
            list_.waits.push_back({.step = step, .delay = time});
        }
    }

    void add_event_wait(StepId step, const Wait& wait) {
        using After = ChosenWait::After;
        const StepId other = task_.owner(wait.event);
        if (other == step) {
            return;
        }
        if (task_.is_inner(wait.event)) {
            const Time offset = model::time_in(task_, {Time(), problem_.plan->planned[other]}, wait.event);
            list_.waits.push_back({step, offset + wait.delay, other, After::start});
            return;
        }
        const After after_start = wait.until_end ? After::start_until_end : After::start;
        list_.waits.push_back({step, wait.delay, other, task_.is_end(wait.event) ? After::end : after_start});
    }

    const WaitProblem& problem_;
    const model::Task& task_;
    partialize::OrderingIndex index_;
    ChosenWaits& list_;
};

}  // namespace

stn::RandomDuration with_estimate(const Executive& executive, StepId step, const stn::RandomDuration& prior, Time now) {
    const StepRecord& entry = executive.record().steps[step];
    return entry.has_estimate ? prior.estimated((now - entry.start).units(), (entry.end - now).units()) : prior;
}

WaitProblem make_wait_problem(const Executive& executive, const DurationPrior& prior, Time now) {
    const model::Task& task = executive.task();
    const RunRecord& record = executive.record();
    const bool may_grow = !executive.plan().sizes_before_extensions.empty() || task.spare_steps > 0;
    WaitProblem problem{
        .task = record.revised_task && !may_grow ? record.revised_task : for_other_thread(task, may_grow),
        .plan = record.revised_plan && !may_grow ? record.revised_plan : for_other_thread(executive.plan(), may_grow),
        .known = list_known_times(executive, now),
        .is_stuck = executive.obstacle().has_value()};
    for (const StepId step : task.steps()) {
        const StepRecord& entry = record.steps[step];
        const Time planned =
            entry.is_under_way() ? record.attempt(entry.id).duration : executive.network().planned(step);
        const stn::RandomDuration duration = prior(task, step, executive.policy()[step].expected(planned));
        problem.durations.push_back(entry.is_under_way() ? with_estimate(executive, step, duration, now) : duration);
    }
    for (const auto& [key, ordering] : executive.network().edges().added()) {
        problem.added.push_back(ordering);
    }
    add_derived_edges(executive.network(), problem.added);
    return problem;
}

WaitChoice choose_waits(const WaitProblem& problem) {
    if (problem.is_stuck) {
        return {.chance = 0};
    }
    const model::Task& task = *problem.task;
    const DispatchPlan& plan = *problem.plan;
    stn::UncertainNetwork constraints = to_uncertain_network(task, plan);
    for (const Ordering& ordering : problem.added) {
        constraints.network.add_min(ordering.before, ordering.after, ordering.gap);
    }
    const auto choose = [&](stn::UncertainNetwork network) {
        return stn::choose_strategy({std::move(network), problem.durations, plan.ordered.origin}, problem.known);
    };
    stn::Strategy strategy = choose(with_headroom(task, plan, constraints));
    if (strategy.chance == 0) {
        strategy = choose(std::move(constraints));
    }

    WaitChoice choice{.chance = strategy.chance, .ends_until_next = strategy.ends_until_next};
    WaitLister lister(problem, choice.waits);
    const Rows<StepId, Wait> waits = find_needed_waits(task, plan, strategy.dispatchable);
    for (const StepId step : waits.ids()) {
        if (!problem.known.has(model::start_of(step))) {
            std::ranges::for_each(waits[step], [&](const Wait& wait) { lister.add(step, wait); });
        }
    }
    return choice;
}

}  // namespace leeway::dispatcher
