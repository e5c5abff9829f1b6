#include "leeway/partialize/gaps.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "leeway/model/describe.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/stn/consistency.h"

namespace leeway::partialize {
namespace {

// Fallback gaps, in ticks. At its default tolerance, VAL tells events apart down to the fourth value.
constexpr std::array<std::int64_t, 6> smaller_gaps{1000, 500, 200, 110, 20, 1};
// Each round is a pass over the plan. After this many rounds, all orderings are narrowed together.
constexpr int max_local_rounds = 64;

Time next_smaller(Time gap) {
    return Time::from_ticks(
        *std::ranges::find_if(smaller_gaps, [&](std::int64_t ticks) { return ticks < gap.ticks(); }));
}

// Narrows the widest gaps among the chosen orderings by one step. Returns false if none can be narrowed.
bool narrow(OrderedPlan& plan, std::span<const std::size_t> chosen) {
    bool has_zeroed = false;
    Time widest;
    for (const std::size_t index : chosen) {
        Ordering& ordering = plan.orderings[index];
        if (ordering.spacing == Spacing::may_touch && ordering.gap > Time()) {
            ordering.gap = Time();
            has_zeroed = true;
        }
        widest = ordering.spacing == Spacing::fixed ? widest : std::max(widest, ordering.gap);
    }
    if (has_zeroed || widest <= stn::one_tick) {
        return has_zeroed;
    }
    const Time limit = next_smaller(widest);
    for (const std::size_t index : chosen) {
        Ordering& ordering = plan.orderings[index];
        ordering.gap = ordering.spacing == Spacing::fixed ? ordering.gap : std::min(ordering.gap, limit);
    }
    plan.separation = std::min(plan.separation, limit);
    return true;
}

bool narrow_all(OrderedPlan& plan) {
    std::vector<std::size_t> all(plan.orderings.size());
    std::iota(all.begin(), all.end(), std::size_t{0});
    return narrow(plan, all);
}

model::Violation no_room(const model::Task& task, const OrderedPlan& plan, std::span<const std::size_t> cycle) {
    constexpr std::size_t max_shown = 4;
    model::Violation violation{.message = "the plan's events cannot be kept apart with the domain's durations"};
    for (std::size_t at = 0; at < std::min(cycle.size(), max_shown); ++at) {
        const Ordering& ordering = plan.orderings[cycle[cycle.size() - 1 - at]];
        violation.message += (at == 0 ? ": " : "; ") + describe(task, plan, ordering);
        for (const Timepoint timepoint : {ordering.before, ordering.after}) {
            if (!violation.step.valid() && task.is_of_step(timepoint)) {
                violation.step = task.owner(timepoint);
                violation.time = task.plan.steps[violation.step].start;
                violation.condition = describe(task, ordering.reason);
            }
        }
    }
    violation.message += cycle.size() > max_shown ? "; and more" : "";
    return violation;
}

}  // namespace

std::optional<model::Violation> fit_gaps(const model::Task& task, OrderedPlan& plan) {
    for (Ordering& ordering : plan.orderings) {
        if (ordering.spacing == Spacing::apart || ordering.spacing == Spacing::may_touch) {
            ordering.gap = plan.separation;
        }
    }
    if (pass_forward(task, plan)) {
        return std::nullopt;  // There is room for any gaps.
    }
    for (int round = 0; auto cycle = stn::find_negative_cycle(to_network(task, plan)); ++round) {
        std::erase_if(cycle->edges, [&](std::size_t edge) { return edge >= plan.orderings.size(); });
        if (!narrow(plan, cycle->edges)) {
            return no_room(task, plan, cycle->edges);
        }
        if (round >= max_local_rounds) {
            narrow_all(plan);
        }
    }
    while (!earliest_schedule(task, plan)) {
        if (narrow_all(plan)) {
            continue;
        }
        if (plan.separation == stn::one_tick) {
            return no_room(task, plan, {});
        }
        plan.separation = next_smaller(plan.separation);
    }
    return std::nullopt;
}

}  // namespace leeway::partialize
