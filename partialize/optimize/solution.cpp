#include "leeway/partialize/optimize/solution.h"

#include <algorithm>

#include "leeway/model/execution.h"
#include "leeway/model/roles.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/gaps.h"
#include "leeway/partialize/implication.h"
#include "leeway/partialize/measures.h"
#include "leeway/partialize/optimize/sizes.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/partialize/reduction.h"
#include "leeway/stn/consistency.h"

namespace leeway::optimize {
namespace {

using model::DurationRule;

OrderedPlan with_demands(OrderedPlan plan, const Request& request) {
    plan.orderings.insert(plan.orderings.end(), request.demands.begin(), request.demands.end());
    return plan;
}

std::optional<IdVector<Timepoint, Time>> earliest_times(const model::Task& task, const OrderedPlan& plan) {
    auto windows = stn::find_windows(partialize::to_network(task, plan), plan.origin);
    auto* found = std::get_if<stn::Windows>(&windows);
    return found != nullptr ? std::optional(std::move(found->earliest)) : std::nullopt;
}

std::optional<model::Timeline> execute_schedule(const model::Task& task, const Request& request,
                                                const model::Schedule& schedule) {
    for (const auto kind : {DurationRule::Kind::as_printed, DurationRule::Kind::rounded}) {
        const DurationRule rule{request.is_under_way ? DurationRule::Kind::any : kind, request.tolerance};
        model::Judgement judgement = model::execute(task, schedule, Time(), rule);
        auto* timeline = std::get_if<model::Timeline>(&judgement);
        const auto keeps_duration = [&](StepId step) { return timeline->durations[step] == schedule[step].duration; };
        if (timeline != nullptr && std::ranges::all_of(task.steps().to_vector(), keeps_duration)) {
            return std::move(*timeline);
        }
    }
    return std::nullopt;
}

std::optional<model::Schedule> schedule_of(const model::Task& task, OrderedPlan plan) {
    const std::optional<IdVector<Timepoint, Time>> times = earliest_times(task, plan);
    if (!times) {
        return std::nullopt;
    }
    const auto components = partialize::precedence_components(task, plan, partialize::Durations::ignored);
    std::vector<EventId> events = task.events().to_vector();
    std::ranges::sort(
        events, {}, [&](EventId event) { return std::tuple((*times)[event], components.component_of[event], event); });
    for (std::size_t rank = 0; rank < events.size(); ++rank) {
        plan.input_rank[events[rank]] = static_cast<std::uint32_t>(rank);
    }
    return partialize::earliest_schedule(task, plan);
}

std::optional<partialize::Closure> make_guide(const model::Task& task, const model::Timeline& timeline,
                                              const OrderedPlan& proposal) {
    partialize::OrderingBuilder scratch(task, timeline);
    const partialize::Protection protection(task, timeline, scratch);
    const partialize::FluentHistory history = partialize::record_fluents(task, timeline, protection, scratch);
    if (!can_follow_guide(proposal, history, partialize::PrefixSumTable(history.writes))) {
        return std::nullopt;
    }
    return partialize::Closure(task, proposal);
}

// Uses the proposal's orderings if they imply `needed` and are fewer. One extra ordering can imply several needed ones.
void take_if_fewer(const model::Task& task, OrderedPlan proposal, OrderedPlan& needed) {
    std::erase_if(proposal.orderings, [](const Ordering& o) { return o.spacing == partialize::Spacing::fixed; });
    proposal.input_rank = needed.input_rank;
    partialize::reduce(task, proposal);
    auto combined = partialize::combine_if_implied(task, needed, proposal);
    if (auto* plan = std::get_if<OrderedPlan>(&combined);
        plan != nullptr && plan->orderings.size() < needed.orderings.size() && !partialize::fit_gaps(task, *plan)) {
        plan->is_reduced = proposal.is_reduced;
        needed = std::move(*plan);
    }
}

// The sum stops short of overflow.
std::int64_t sum_of_last_ends(const model::Task& task, const IdVector<Timepoint, Time>& times) {
    const IdVector<StepId, std::size_t> agents = model::number_agents(task);
    std::vector<Time> ends(task.step_count());
    for (const StepId step : task.steps()) {
        ends[agents[step]] = std::max(ends[agents[step]], times[model::end_of(step)]);
    }
    std::int64_t sum = 0;
    std::ranges::for_each(ends, [&](Time end) { sum += std::min(end.ticks(), (INT64_MAX / 2) - sum); });
    return sum;
}

}  // namespace

Solution assess(const model::Task& task, const Request& request, model::Timeline timeline, OrderedPlan plan) {
    Solution solution{.timeline = std::move(timeline), .plan = std::move(plan)};
    const OrderedPlan demanded = with_demands(solution.plan, request);
    const std::optional<IdVector<Timepoint, Time>> times = earliest_times(task, demanded);
    std::optional<model::Schedule> earliest = times ? partialize::earliest_schedule(task, demanded) : std::nullopt;
    if (!earliest || model::validate_execution(task, *earliest)) {
        return solution;
    }
    solution.earliest = std::move(*earliest);
    Cost& cost = solution.cost;
    cost = {.tie_break = request.is_under_way ? 0 : model::makespan(solution.earliest).units()};
    for (const Deadline& deadline : request.deadlines) {
        cost.missed_deadlines += (*times)[model::end_of(deadline.step)] > deadline.time ? 1U : 0U;
    }
    for (const StepId step : task.steps()) {
        cost.value = std::max(cost.value, (*times)[model::end_of(step)].ticks());
        cost.tie_break += request.is_under_way ? (*times)[model::end_of(step)].units() : 0;
    }
    if (request.objective == Objective::completion) {
        cost.missed_deadlines += cost.value > request.plan_deadline.value_or(Time::max()).ticks() ? 1U : 0U;
        cost.value = sum_of_last_ends(task, *times);
    } else if (request.objective == Objective::orderings) {
        cost.value = std::ssize(solution.plan.orderings);
    } else if (request.objective == Objective::flexibility) {
        cost.value = static_cast<std::int64_t>(partialize::measure_flexibility(task, solution.plan).ordered_pairs);
    }
    return solution;
}

std::optional<Solution> realise(const model::Task& task, const Request& request, const Solution& base,
                                OrderedPlan proposal, Budget& budget) {
    if (budget.is_stopped()) {
        return std::nullopt;
    }
    budget.charge_passes(1, proposal);
    std::optional<model::Schedule> witness;
    std::optional<model::Timeline> timeline;
    if (request.may_reorder) {
        witness = schedule_of(task, with_demands(proposal, request));
        timeline = witness ? execute_schedule(task, request, *witness) : std::nullopt;
    } else {
        timeline = base.timeline;
    }
    if (!timeline || budget.is_stopped()) {
        return std::nullopt;
    }
    budget.charge_passes(2, proposal);
    // A file holds no orderings of inner points, so a choice among those could not be read back.
    const std::optional<partialize::Closure> guide =
        needs_guide(request) && task.inner_spans.empty() ? make_guide(task, *timeline, proposal) : std::nullopt;
    auto ordered = partialize::partialize(task, *timeline, request.epsilon, guide ? &*guide : nullptr);
    auto* plan = std::get_if<OrderedPlan>(&ordered);
    if (plan == nullptr || plan->separation < base.plan.separation || budget.is_stopped()) {
        return std::nullopt;
    }
    if (guide && request.objective == Objective::orderings) {
        take_if_fewer(task, std::move(proposal), *plan);
    }
    Solution solution = assess(task, request, std::move(*timeline), std::move(*plan));
    solution.witness = std::move(witness);
    return solution.is_valid() ? std::optional(std::move(solution)) : std::nullopt;
}

}  // namespace leeway::optimize
