#pragma once

#include <span>

#include "leeway/model/timeline.h"
#include "leeway/partialize/closure.h"

namespace leeway::partialize {

// An event in one of its roles on a fact or fluent.
struct EventRole {
    EventId event;
    bool is_bracket = false;  // The event only opens or closes an `over all` condition.
};

// Collects the orderings of a plan. Their gaps are set afterwards.
class OrderingBuilder {
public:
    // With a `guide`, a choice goes to orderings that the guide implies. These are added even if others imply them.
    OrderingBuilder(const model::Task& task, const model::Timeline& timeline, const Closure* guide = nullptr);

    const OrderedPlan& plan() const { return plan_; }
    OrderedPlan finish() && { return std::move(plan_); }

    // Returns whether the step starts and ends in one happening, so that nothing lies inside it.
    bool is_momentary(StepId step) const {
        return plan_.input_rank[model::start_of(step)] == plan_.input_rank[model::end_of(step)];
    }

    // Returns whether the two need no ordering, because they belong to one span or are both timed literals.
    bool is_inherent(Timepoint a, Timepoint b) const;
    bool has_guide() const { return guide_ != nullptr; }
    bool is_guided(EventId before, EventId after) const {
        return is_inherent(before, after) || guide_->implies(before, after);
    }

    void order(EventRole first, EventRole second, Reason reason);
    // Orders each of `firsts` before each of `seconds`, with a number of orderings that is linear in their sizes.
    // An event may be in both lists, if it happens between the others.
    void order_all(std::span<const EventRole> firsts, std::span<const EventRole> seconds, Reason reason);

    Timepoint add_helper() { return Timepoint(plan_.timepoint_count++); }
    void add(Timepoint before, Timepoint after, Spacing spacing, Reason reason, Time fixed_gap = Time());
    void limit_distance(EventId first, EventId second, Time most, Reason reason);
    void fix_distance(EventId first, EventId second, Time distance, Reason reason);

private:
    const EventRole* find_pivot(std::span<const EventRole> firsts, std::span<const EventRole> seconds);

    const model::Task& task_;
    const Closure* guide_;
    OrderedPlan plan_;
    IdVector<EventId, bool> is_first_;  // All false between calls.
    IdVector<Timepoint, bool> is_instantaneous_end_;
};

inline Spacing spacing_of(EventRole event_role) {
    return event_role.is_bracket ? Spacing::may_touch : Spacing::apart;
}

}  // namespace leeway::partialize
