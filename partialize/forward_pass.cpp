#include "leeway/partialize/forward_pass.h"

#include <algorithm>
#include <vector>

#include "leeway/partialize/ordering_index.h"

namespace leeway::partialize {

// Visits the timepoints in topological order (Kahn 1962).
std::optional<IdVector<Timepoint, Time>> pass_forward(const model::Task& task, const OrderedPlan& plan) {
    IdVector<Timepoint, std::uint32_t> unmet(plan.timepoint_count);
    for (const Ordering& ordering : plan.orderings) {
        if (!ordering.is_precedence() || !(task.is_start(ordering.after) || plan.is_helper(ordering.after))) {
            return std::nullopt;
        }
        ++unmet[ordering.after];
    }
    IdVector<Timepoint, Time> times(plan.timepoint_count);
    std::vector<Timepoint> ready;
    ready.reserve(plan.timepoint_count);
    for (const Timepoint timepoint : plan.timepoints()) {
        if (unmet[timepoint] == 0 && !task.is_end(timepoint)) {
            times[timepoint] = task.is_timed(timepoint) ? task.fixed_time(timepoint) : Time();
            ready.push_back(timepoint);
        }
    }
    const OrderingIndex index(plan);
    for (std::size_t at = 0; at < ready.size(); ++at) {  // NOLINT(modernize-loop-convert): it grows.
        const Timepoint from = ready[at];
        if (task.is_start(from)) {
            times[ready.emplace_back(model::end_of(model::step_of(from)))] =
                times[from] + plan.durations[model::step_of(from)];
        }
        for (const Ordering& ordering : index.leaving(from)) {
            times[ordering.after] = std::max(times[ordering.after], times[from] + ordering.gap);
            if (--unmet[ordering.after] == 0) {
                ready.push_back(ordering.after);
            }
        }
    }
    return ready.size() == plan.timepoint_count ? std::optional(std::move(times)) : std::nullopt;
}

}  // namespace leeway::partialize
