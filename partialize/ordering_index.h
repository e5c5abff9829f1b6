#pragma once

#include <cstddef>

#include "leeway/partialize/ordered_plan.h"
#include "leeway/stn/strong_components.h"

namespace leeway::partialize {

// The orderings that leave and enter each timepoint, of a plan that may still gain some.
class OrderingIndex {
    using Link = Id<struct LinkTag>;

public:
    class Chain {
    public:
        Chain(const OrderedPlan& plan, const IdVector<Link, Link>& next, Link first)
            : plan_(&plan), next_(&next), at_(first) {}

        Chain begin() const { return *this; }
        static std::nullptr_t end() { return nullptr; }
        bool empty() const { return !at_.valid(); }
        bool operator==(std::nullptr_t) const { return empty(); }
        const Ordering& operator*() const { return plan_->orderings[at_.index()]; }
        void operator++() { at_ = (*next_)[at_]; }

    private:
        const OrderedPlan* plan_;
        const IdVector<Link, Link>* next_;
        Link at_;
    };

    explicit OrderingIndex(const OrderedPlan& plan) : plan_(&plan) { catch_up(); }

    // Indexes the orderings and helpers that were appended since the last call.
    void catch_up();

    Chain leaving(Timepoint timepoint) const { return {*plan_, next_leaving_, first_leaving_[timepoint]}; }
    Chain entering(Timepoint timepoint) const { return {*plan_, next_entering_, first_entering_[timepoint]}; }

    // Visits the timepoints that come directly after this one: by a precedence, or as the end of its span.
    template <class Visit>
    void for_each_successor(const model::Task& task, Timepoint timepoint, const Visit& visit) const {
        for (const Ordering& ordering : leaving(timepoint)) {
            if (ordering.is_precedence()) {
                visit(ordering.after);
            }
        }
        if (task.is_start(timepoint)) {
            visit(model::end_of(model::step_of(timepoint)));
        }
    }

private:
    const OrderedPlan* plan_;
    IdVector<Timepoint, Link> first_leaving_;
    IdVector<Timepoint, Link> first_entering_;
    IdVector<Link, Link> next_leaving_;
    IdVector<Link, Link> next_entering_;
};

// Whether a step's end also pushes its start, as it does while the duration is taken to be fixed.
enum class Durations : std::uint8_t { ignored, rigid };

// Returns the strong components of "comes before": the orderings, and each start before its end.
stn::StrongComponents precedence_components(const model::Task& task, const OrderedPlan& plan, Durations durations);

}  // namespace leeway::partialize
