#include "leeway/dispatcher/compile/dispatch_plan.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "leeway/dispatcher/compile/controllability_result.h"
#include "leeway/dispatcher/compile/delay_proofing.h"
#include "leeway/dispatcher/compile/timing_constraints.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/given_orderings.h"
#include "leeway/partialize/partialize.h"
#include "leeway/partialize/reduction.h"
#include "leeway/stn/minimize.h"

namespace leeway::dispatcher {
namespace {

// Gives each wide gap, such as a user may ask for, a fixed ordering. It must be waited out: no plain order implies it.
void fix_wide_gaps(OrderedPlan& plan) {
    for (std::size_t at = plan.orderings.size(); at-- > 0;) {
        if (Ordering wide = plan.orderings[at]; is_wide(plan, wide)) {
            plan.orderings[at].gap = plan.separation;
            wide.spacing = partialize::Spacing::fixed;
            plan.orderings.push_back(wide);
        }
    }
}

bool is_watched(const model::Task& task, const Ordering& ordering) {
    if (task.owner(ordering.before) == task.owner(ordering.after) || task.is_timed(ordering.after)) {
        return false;
    }
    return !ordering.is_precedence() || task.is_end(ordering.after) || task.is_inner(ordering.after) ||
           counts_from_end(task, ordering.before);
}

// Computes the windows, including the configured deadlines that can be met.
std::variant<stn::Windows, Conflict> find_windows(const model::Task& task, const DispatchPlan& plan) {
    const auto has_deadline = [](const ActionPolicy& rule) { return rule.deadline.has_value(); };
    if (!plan.policy.deadline && std::ranges::none_of(plan.policy.rules, has_deadline)) {
        if (auto earliest = partialize::pass_forward(task, plan.ordered)) {
            stn::Windows windows{std::move(*earliest),
                                 IdVector<Timepoint, Time>(plan.ordered.timepoint_count, Time::max())};
            for (Timepoint fixed = task.timed_event(0); fixed <= plan.ordered.origin;
                 fixed = Timepoint(fixed.index() + 1)) {
                windows.latest[fixed] = windows.earliest[fixed];
            }
            return windows;
        }
    }
    stn::Network network = partialize::to_network(task, plan.ordered);
    auto windows = stn::find_windows(network, plan.ordered.origin);
    if (const auto* cycle = std::get_if<stn::NegativeCycle>(&windows)) {
        return describe_conflict(task, plan.ordered, network, *cycle);
    }
    const std::size_t edge_count = network.edges.size();
    for (const StepId step : task.steps()) {
        for (const std::optional<Time> deadline : {plan.policy.deadline, plan.policy[step].deadline}) {
            if (deadline && *deadline >= std::get<stn::Windows>(windows).earliest[model::end_of(step)]) {
                network.add_max(plan.ordered.origin, model::end_of(step), *deadline);
            }
        }
    }
    if (network.edges.size() > edge_count) {
        windows = stn::find_windows(network, plan.ordered.origin);
    }
    return std::get<stn::Windows>(std::move(windows));
}

// Computes the windows for the rest of a run. A timed literal is at first only a lower bound for its successors. The
// deadlines that can be met then give the latest times.
std::variant<stn::Windows, Conflict> find_windows(const model::Task& task, const DispatchPlan& plan,
                                                  const RunProgress& progress) {
    const Timepoint origin = plan.ordered.origin;
    stn::Network network = partialize::to_network(task, plan.ordered);
    for (stn::Edge& edge : network.edges) {
        edge = edge.from == origin ? stn::Edge{origin, origin, Time()} : edge;
    }
    for (const StepId step : task.steps()) {
        const auto [kind, time] = progress[step];
        network.add_min(origin, kind == StepProgress::Kind::ahead ? model::start_of(step) : model::end_of(step), time);
    }
    auto windows = stn::find_windows(network, origin);
    if (const auto* cycle = std::get_if<stn::NegativeCycle>(&windows)) {
        return describe_conflict(task, plan.ordered, network, *cycle);
    }
    const IdVector<Timepoint, Time>& earliest = std::get<stn::Windows>(windows).earliest;
    const auto add_if_met = [&](Timepoint timepoint, std::optional<Time> deadline) {
        if (deadline && *deadline >= earliest[timepoint]) {
            network.add_max(origin, timepoint, *deadline);
        }
    };
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (task.is_timed(ordering.after)) {
            add_if_met(ordering.before, task.fixed_time(ordering.after) - ordering.gap);
        }
    }
    for (const StepId step : task.steps()) {
        add_if_met(model::end_of(step), plan.policy.deadline);
        add_if_met(model::end_of(step), plan.policy[step].deadline);
    }
    return std::get<stn::Windows>(stn::find_windows(network, origin));
}

// Applies the policy, except for its deadlines, which need not be feasible. Computes no windows.
DispatchPlan add_policy(const model::Task& task, OrderedPlan ordered, const Policy& policy) {
    DispatchPlan plan{.ordered = std::move(ordered), .policy = policy};
    plan.given = partialize::list_given_orderings(plan.ordered);
    plan.planned.reserve(task.step_count());
    for (const StepId step : task.steps()) {
        plan.planned.add(plan.ordered.durations[step]);
        plan.ordered.durations[step] = policy[step].expected(plan.planned[step]);
    }
    fix_wide_gaps(plan.ordered);
    add_releases_and_gaps(task, policy, plan.ordered);
    return plan;
}

std::variant<DispatchPlan, Conflict> begin_plan(const model::Task& task, OrderedPlan ordered, const Policy& policy) {
    DispatchPlan plan = add_policy(task, std::move(ordered), policy);
    auto windows = find_windows(task, plan);
    if (auto* conflict = std::get_if<Conflict>(&windows)) {
        return std::move(*conflict);
    }
    plan.windows = std::get<stn::Windows>(std::move(windows));
    return plan;
}

// Delay-proofs the plan and adds its deadlines. `progress` is given when compiling the rest of a run.
DispatchPlan finish_plan(const model::Task& task, DispatchPlan plan, OrderingMode ordering_mode,
                         const RunProgress* progress = nullptr) {
    plan.ordering_mode = ordering_mode;
    const auto has_begun = [&](StepId step) {
        return progress != nullptr && (*progress)[step].kind != StepProgress::Kind::ahead;
    };
    if (ordering_mode == OrderingMode::delay_proof && lift_orderings(task, plan.ordered, plan.windows, has_begun)) {
        partialize::reduce(task, plan.ordered);
        plan.windows = std::get<stn::Windows>(progress != nullptr ? find_windows(task, plan, *progress)
                                                                  : find_windows(task, plan));
    }
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (is_watched(task, ordering)) {
            plan.watched.push_back(ordering);
        }
        plan.deadline_count += task.is_timed(ordering.after) ? 1U : 0U;
    }
    for (const StepId step : task.steps()) {
        plan.makespan = std::max(plan.makespan, plan.windows.earliest[model::end_of(step)]);
    }
    if (progress == nullptr && (!plan.watched.empty() || plan.deadline_count > 0 || !task.inner_spans.empty())) {
        plan.on_time = partialize::earliest_schedule(task, plan.ordered);
    }
    plan.deadline_count += add_implied_deadlines(task, plan.ordered);
    plan.deadline_count += add_deadlines(task, plan.policy, plan.ordered);
    plan.windows.earliest.reserve(plan.ordered.timepoint_count);  // Resizing alone would double the capacity.
    plan.windows.latest.reserve(plan.ordered.timepoint_count);
    plan.windows.earliest.resize(plan.ordered.timepoint_count, plan.makespan);
    plan.windows.latest.resize(plan.ordered.timepoint_count, Time::max());
    return plan;
}

bool tolerates_any_delay(const model::Task& task, const DispatchPlan& plan) {
    return plan.watched.empty() && plan.deadline_count == 0 && task.inner_spans.empty();
}

DispatchPlan finish_and_check(const model::Task& task, const DispatchPlan& begun, OrderingMode ordering_mode) {
    DispatchPlan plan = finish_plan(task, begun, ordering_mode);
    plan.controllability =
        tolerates_any_delay(task, plan) ? ControllabilityResult() : analyze_controllability(task, plan);
    if (!plan.controllability->conflict) {
        plan.on_time.reset();
    }
    return plan;
}

}  // namespace

DispatchPlan compile(const model::Task& task, OrderedPlan ordered, OrderingMode ordering_mode) {
    return std::get<DispatchPlan>(compile(task, std::move(ordered), ordering_mode, Policy()));
}

std::variant<DispatchPlan, Conflict> compile(const model::Task& task, OrderedPlan ordered, OrderingMode ordering_mode,
                                             const Policy& policy) {
    auto result = begin_plan(task, std::move(ordered), policy);
    auto* begun = std::get_if<DispatchPlan>(&result);
    if (begun == nullptr) {
        return result;
    }
    const std::vector<StepId> steps = task.steps().to_vector();
    const auto has_bounds = [&](StepId step) { return policy[step].has_bounds(); };
    if (!policy.has_bounds()) {
        return finish_plan(task, std::move(*begun), ordering_mode);
    }
    // Bounds on every action say how much overlap is safe. If some have none, the delay-proof plan is preferred.
    DispatchPlan overlapping = finish_and_check(task, *begun, OrderingMode::trust_durations);
    const bool is_controllable = !overlapping.controllability->conflict;
    if (ordering_mode == OrderingMode::trust_durations || (is_controllable && std::ranges::all_of(steps, has_bounds))) {
        return overlapping;
    }
    if (!is_controllable) {
        DispatchPlan cautious = finish_plan(task, std::move(*begun), ordering_mode);
        cautious.controllability = std::move(overlapping.controllability);
        return cautious;
    }
    DispatchPlan cautious = finish_and_check(task, *begun, ordering_mode);
    return cautious.controllability->conflict ? std::move(overlapping) : std::move(cautious);
}

std::variant<DispatchPlan, Conflict> compile_rest(const model::Task& task, OrderedPlan ordered,
                                                  OrderingMode ordering_mode, const Policy& policy,
                                                  const RunProgress& progress) {
    DispatchPlan plan = add_policy(task, std::move(ordered), policy);
    const auto is_over = [&](Timepoint point) {
        return point == plan.ordered.origin ||
               (task.is_of_step(point) && progress[task.owner(point)].kind == StepProgress::Kind::over);
    };
    for (const StepId step : task.steps()) {
        plan.ordered.durations[step] = is_over(model::end_of(step)) ? Time() : plan.ordered.durations[step];
    }
    std::erase_if(plan.ordered.orderings, [&](const Ordering& ordering) {
        return ordering.reason.kind != partialize::Reason::Kind::inside && is_over(ordering.before) &&
               is_over(ordering.after);
    });
    auto windows = find_windows(task, plan, progress);
    if (auto* conflict = std::get_if<Conflict>(&windows)) {
        return std::move(*conflict);
    }
    plan.windows = std::get<stn::Windows>(std::move(windows));
    return finish_plan(task, std::move(plan), ordering_mode, &progress);
}

std::variant<stn::Network, Conflict> minimal_network(const model::Task& task, const DispatchPlan& plan) {
    auto minimal = stn::minimize(partialize::to_network(task, plan.ordered), plan.windows.earliest);
    if (std::holds_alternative<stn::Network>(minimal)) {
        return std::get<stn::Network>(std::move(minimal));
    }
    const stn::Network network = partialize::to_network(task, plan.ordered);
    // Relax all deadlines by one tick less than the worst miss. Only the longest chain to that deadline then conflicts.
    Time worst;
    for (const Ordering& ordering : plan.ordered.orderings) {
        if (ordering.after == plan.ordered.origin) {
            worst = std::max(worst, plan.windows.earliest[ordering.before] + ordering.gap);
        }
    }
    stn::Network eased = network;
    for (std::size_t at = 0; at < plan.ordered.orderings.size(); ++at) {
        eased.edges[at].weight +=
            plan.ordered.orderings[at].after == plan.ordered.origin ? worst - stn::one_tick : Time();
    }
    return describe_conflict(task, plan.ordered, network, stn::find_negative_cycle(eased).value());
}

std::optional<double> survivable_factor(const model::Task& task, const OrderedPlan& ordered, const Policy& policy) {
    auto result = begin_plan(task, ordered, policy);
    auto* begun = std::get_if<DispatchPlan>(&result);
    if (begun == nullptr) {
        return std::nullopt;
    }
    double within_limits = std::numeric_limits<double>::infinity();
    for (const StepId step : task.steps()) {
        if (const Time planned = begun->planned[step]; policy[step].overrun_limit && planned > Time()) {
            const double factor = policy[step].overrun_limit->of(planned).units() / planned.units();
            within_limits = std::min(within_limits, std::floor((factor * 1000) + 1e-6) / 1000);
        }
    }
    const std::optional<double> factor =
        tolerates_any_delay(task, finish_plan(task, *begun, OrderingMode::delay_proof))
            ? within_limits
            : find_survivable_factor(task, finish_plan(task, std::move(*begun), OrderingMode::trust_durations));
    return factor && within_limits >= 1 ? std::optional(std::min(*factor, within_limits)) : std::nullopt;
}

}  // namespace leeway::dispatcher
