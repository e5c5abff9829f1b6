#include "leeway/dispatcher/compile/timing_constraints.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "leeway/model/describe.h"

namespace leeway::dispatcher {
namespace {

void add_timing(OrderedPlan& plan, Timepoint before, Timepoint after, Time gap) {
    plan.orderings.push_back({before, after, gap, {partialize::Reason::Kind::configured}, partialize::Spacing::fixed});
}

}  // namespace

void add_releases_and_gaps(const model::Task& task, const Policy& policy, OrderedPlan& plan) {
    for (const StepId step : task.steps()) {
        if (const std::optional<Time> release = policy[step].release) {
            add_timing(plan, plan.origin, model::start_of(step), *release);
        }
    }
    for (const Gap& gap : policy.gaps) {
        if (gap.min) {
            add_timing(plan, gap.from, gap.to, *gap.min);
        }
        // A maximum of exactly zero would be taken for a precedence, and `from` would wait for `to`.
        if (gap.max) {
            add_timing(plan, gap.to, gap.from, -std::max(*gap.max, plan.separation));
        }
    }
}

std::size_t add_implied_deadlines(const model::Task& task, OrderedPlan& plan) {
    if (plan.implied_deadlines.empty()) {
        return 0;
    }
    std::set<std::pair<Timepoint, Timepoint>> known;
    for (const Ordering& ordering : plan.orderings) {
        if (task.is_timed(ordering.after)) {
            known.emplace(ordering.before, ordering.after);
        }
    }
    const std::size_t count_before = plan.orderings.size();
    for (Ordering ordering : std::exchange(plan.implied_deadlines, {})) {
        // No gap on the path that implies the deadline is narrower than this, so no schedule of the plan is lost.
        ordering.gap = ordering.spacing == partialize::Spacing::apart ? plan.separation : Time();
        if (known.emplace(ordering.before, ordering.after).second) {
            plan.orderings.push_back(ordering);
        }
    }
    return plan.orderings.size() - count_before;
}

std::size_t add_deadlines(const model::Task& task, const Policy& policy, OrderedPlan& plan) {
    std::size_t count = 0;
    const auto add_deadline = [&](Timepoint event, Time time) {
        add_timing(plan, event, plan.origin, -std::max(time, stn::one_tick));
        ++count;
    };
    const Timepoint finish(policy.deadline ? plan.timepoint_count++ : 0);
    plan.orderings.reserve(plan.orderings.size() + (policy.deadline ? task.step_count() + 1 : 0));
    for (const StepId step : task.steps()) {
        if (policy[step].deadline) {
            add_deadline(model::end_of(step), *policy[step].deadline);
        }
        if (policy.deadline) {
            add_timing(plan, model::end_of(step), finish, Time());
        }
    }
    if (policy.deadline) {
        add_deadline(finish, *policy.deadline);
    }
    return count;
}

std::size_t count_missed_deadlines(const model::Task& task, const DispatchPlan& plan) {
    std::size_t count = plan.makespan > plan.policy.deadline.value_or(Time::max()) ? 1 : 0;
    for (const StepId step : task.steps()) {
        count +=
            plan.windows.earliest[model::end_of(step)] > plan.policy[step].deadline.value_or(Time::max()) ? 1U : 0U;
    }
    return count;
}

std::string describe_ordering(const model::Task& task, const OrderedPlan& plan, const Ordering& ordering) {
    if (ordering.before == plan.origin) {
        return fmt::format("{} is not before its release time, {}", model::describe(task, ordering.after),
                           ordering.gap.text(0));
    }
    if (ordering.after == plan.origin) {
        return fmt::format("{} has the deadline {}",
                           plan.is_helper(ordering.before) ? "the plan" : model::describe(task, ordering.before),
                           (-ordering.gap).text(0));
    }
    return partialize::describe(task, plan, ordering);
}

std::string describe_edge(const model::Task& task, const OrderedPlan& plan, const stn::Network& network,
                          std::size_t index) {
    if (index < plan.orderings.size()) {
        const Ordering& ordering = plan.orderings[index];
        const bool leads_to_finish =
            plan.is_helper(ordering.after) && ordering.reason.kind == partialize::Reason::Kind::configured;
        return leads_to_finish ? "" : describe_ordering(task, plan, ordering);
    }
    const stn::Edge& edge = network.edges[index];
    if (task.is_of_step(edge.from) && task.is_of_step(edge.to) && !task.is_inner(edge.from)) {
        const StepId step = model::step_of(edge.from);
        return fmt::format("{} takes {}", model::describe(task, step), plan.durations[step].text(0));
    }
    return "";
}

Conflict describe_conflict(const model::Task& task, const OrderedPlan& plan, const stn::Network& network,
                           const stn::NegativeCycle& cycle) {
    // The edges lead back in time. The text reads best forwards, from the origin if the cycle contains it.
    std::vector<std::size_t> edges(cycle.edges.rbegin(), cycle.edges.rend());
    std::ranges::rotate(
        edges, std::ranges::find_if(edges, [&](std::size_t at) { return network.edges[at].to == plan.origin; }));
    Conflict conflict;
    for (const std::size_t edge : edges) {
        conflict.excess -= network.edges[edge].weight;
        if (std::string line = describe_edge(task, plan, network, edge); !line.empty()) {
            conflict.lines.push_back(std::move(line));
        }
    }
    return conflict;
}

}  // namespace leeway::dispatcher
