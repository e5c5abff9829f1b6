#pragma once

#include <cstddef>
#include <span>

#include "leeway/dispatcher/compile/dispatch_plan.h"

namespace leeway::dispatcher {

// What a plan had when it was compiled, or what one extension has added. An ordering of a later part never leads to
// an event or a helper of an earlier part, so a run's network takes in one part after the other.
class PlanPart {
public:
    // Part 0 is the plan as compiled, and the last is `plan.sizes_before_extensions.size()`.
    PlanPart(const model::Task& task, const DispatchPlan& plan, std::size_t number) {
        const std::span<const PlanSize> sizes = plan.sizes_before_extensions;
        const PlanSize from = number == 0 ? PlanSize() : sizes[number - 1];
        const PlanSize to = number < sizes.size() ? sizes[number] : size_of(task, plan);
        const std::size_t first_helper = plan.ordered.origin.index() + 1;
        first_event_ = 2 * from.steps;
        event_count_ = 2 * (to.steps - from.steps);
        first_other_ = number == 0 ? 2 * (task.span_count() - task.inner_spans.size()) : first_helper + from.helpers;
        size_ = event_count_ + first_helper + to.helpers - first_other_;
        orderings_ = std::span(plan.ordered.orderings).subspan(from.orderings, to.orderings - from.orderings);
    }

    std::span<const Ordering> orderings() const { return orderings_; }

    // The part's timepoints, in ascending order: its steps' starts and ends, and then all others.
    std::size_t size() const { return size_; }
    Timepoint operator[](std::size_t at) const {
        return Timepoint(at < event_count_ ? first_event_ + at : first_other_ + at - event_count_);
    }
    // Returns the timepoint's position in the part; `size()` or more if it is of another part.
    std::size_t position_of(Timepoint point) const {
        if (point.index() >= first_other_) {
            return point.index() - first_other_ + event_count_;
        }
        return point.index() - first_event_ < event_count_ ? point.index() - first_event_ : size_;
    }
    bool contains(Timepoint point) const { return position_of(point) < size_; }

    template <class Visit>
    void for_each_timepoint(const Visit& visit) const {
        for (std::size_t at = 0; at < size_; ++at) {
            visit((*this)[at]);
        }
    }

private:
    std::size_t first_event_;
    std::size_t event_count_;
    std::size_t first_other_;
    std::size_t size_;
    std::span<const Ordering> orderings_;
};

}  // namespace leeway::dispatcher
