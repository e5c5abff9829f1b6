#include "leeway/partialize/optimize/sizes.h"

#include <algorithm>
#include <cmath>

#include "leeway/partialize/resource_levels.h"

namespace leeway::optimize {
namespace {

using partialize::FluentHistory;
using partialize::Need;
using partialize::NeedId;
using partialize::PrefixSumTable;
using partialize::Weight;
using partialize::Write;
using partialize::WritePrefixSums;

constexpr std::size_t max_closure_timepoints = 10'000;  // 12.5 MB.
constexpr std::size_t base_guided_orderings = 100'000;
constexpr std::size_t guided_orderings_per_timepoint = 16;

// Returns an upper bound on the orderings that the guided partializer adds for one condition.
std::size_t count_guided_orderings(const FluentHistory& history, const PrefixSumTable& prefix_sums, NeedId id) {
    const Need& need = history.needs[id];
    double worst_loss = 0;
    std::size_t writes = 0;
    std::size_t inner_harms = 0;
    for (const Weight& weight : need.is_exact ? std::span<const Weight>() : history.weights[id]) {
        const std::span<const Write> around = writes_around(history, prefix_sums, need, weight.fluent);
        if (around.empty()) {
            continue;
        }
        const WritePrefixSums helps = prefix_sums[partialize::helpful_writes(weight)];
        const WritePrefixSums harms = prefix_sums[partialize::harmful_writes(weight)];
        std::size_t first_harm = harms.count_before(need.from);
        // An event's own write comes after its condition, so cannot harm it.
        first_harm += first_harm < harms.size() && harms[first_harm].event == need.last.event ? 1U : 0U;
        const std::size_t last_harm = harms.count_before({around.back().position.happening + 1});
        worst_loss +=
            std::abs(weight.factor) * (helps.sum_between(std::min(around.front().position, need.from), need.from) +
                                       harms.sum(first_harm, std::max(first_harm, last_harm)));
        writes += around.size();
        inner_harms += harms.count_before(need.to) - harms.count_before(need.from);
    }
    // An invariant can become one condition for each harmful write inside it.
    return worst_loss <= need.margin ? 0 : writes * (inner_harms + 1);
}

}  // namespace

bool can_keep_closure(const OrderedPlan& plan) {
    return plan.timepoint_count <= max_closure_timepoints;
}

bool can_follow_guide(const OrderedPlan& plan, const FluentHistory& history, const PrefixSumTable& prefix_sums) {
    if (!can_keep_closure(plan)) {
        return false;
    }
    std::size_t orderings = 0;
    for (const NeedId id : history.needs.ids()) {
        orderings += count_guided_orderings(history, prefix_sums, id);
    }
    return orderings <= base_guided_orderings + (guided_orderings_per_timepoint * plan.timepoint_count);
}

std::span<const Write> writes_around(const FluentHistory& history, const PrefixSumTable& prefix_sums, const Need& need,
                                     model::Variable fluent) {
    const std::span<const Write> writes = history.writes[fluent];
    const WritePrefixSums assignments = prefix_sums[PrefixSumTable::key(fluent, PrefixSumTable::Kind::assignments)];
    const auto find = [&](std::size_t assignment) {
        const auto place = [](const auto& entry) { return std::pair(entry.position, entry.event); };
        return std::ranges::lower_bound(writes, place(assignments[assignment]), {}, place);
    };
    const std::size_t next = assignments.count_before(need.from);
    return {next > 0 ? find(next - 1) + 1 : writes.begin(), next < assignments.size() ? find(next) : writes.end()};
}

}  // namespace leeway::optimize
