#include "leeway/partialize/ordering_index.h"

#include <utility>

namespace leeway::partialize {

void OrderingIndex::catch_up() {
    first_leaving_.resize(plan_->timepoint_count);
    first_entering_.resize(plan_->timepoint_count);
    if (next_leaving_.empty()) {
        next_leaving_.reserve(plan_->orderings.capacity());
        next_entering_.reserve(plan_->orderings.capacity());
    }
    while (next_leaving_.size() < plan_->orderings.size()) {
        const Link link(next_leaving_.size());
        const Ordering& ordering = plan_->orderings[link.index()];
        next_leaving_.add(std::exchange(first_leaving_[ordering.before], link));
        next_entering_.add(std::exchange(first_entering_[ordering.after], link));
    }
}

stn::StrongComponents precedence_components(const model::Task& task, const OrderedPlan& plan, Durations durations) {
    return stn::find_strong_components(Rows<Timepoint, Timepoint>::grouped(plan.timepoint_count, [&](const auto& emit) {
        for (const Ordering& ordering : plan.orderings) {
            if (ordering.is_precedence() || durations == Durations::rigid) {
                emit(ordering.before, ordering.after);
            }
        }
        for (const StepId step : task.spans()) {
            emit(model::start_of(step), model::end_of(step));
            if (durations == Durations::rigid) {
                emit(model::end_of(step), model::start_of(step));
            }
        }
    }));
}

}  // namespace leeway::partialize
