#include "leeway/pddl/flowing_bounds.h"

#include <algorithm>

namespace leeway::pddl {

void FlowingBounds::update() {
    for (; seen_ < task_.step_count(); ++seen_) {
        const StepId step(seen_);
        look_at(step);
        std::ranges::for_each(task_.spans_inside[step], [&](StepId span) { look_at(span); });
        for (const Effect& flow : task_.flows[step]) {
            for (auto bound = strict_.lower_bound({flow.target, ComparisonId(0)});
                 bound != strict_.end() && bound->first == flow.target; bound = strict_.erase(bound)) {
                close(bound->second);
                removed_.push_back(*bound);
            }
        }
    }
}

void FlowingBounds::commit() {
    seen_at_commit_ = seen_;
    added_.clear();
    removed_.clear();
    closed_.clear();
}

void FlowingBounds::roll_back() {
    strict_.insert(removed_.begin(), removed_.end());
    for (const StrictBound& bound : added_) {
        strict_.erase(bound);
    }
    for (const auto& [id, comparator] : closed_) {
        task_.comparisons[id].comparator = comparator;
    }
    seen_ = seen_at_commit_;
    commit();
}

void FlowingBounds::look_at(StepId span) {
    for (const Condition invariant : task_.invariants[span]) {
        if (invariant.kind != Condition::Kind::comparison) {
            continue;
        }
        task_.for_each_variable(invariant, [&](Variable fluent) {
            if (task_.is_flowing[fluent]) {
                close(invariant.comparison());
            } else if (is_strict(task_.comparisons[invariant.comparison()].comparator)) {
                strict_.insert(added_.emplace_back(fluent, invariant.comparison()));
            }
        });
    }
}

void FlowingBounds::close(ComparisonId id) {
    if (Comparator& comparator = task_.comparisons[id].comparator; is_strict(comparator)) {
        closed_.emplace_back(id, comparator);
        comparator = is_upper_bound(comparator) ? Comparator::at_most : Comparator::at_least;
    }
}

}  // namespace leeway::pddl
