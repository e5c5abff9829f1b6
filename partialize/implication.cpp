#include "leeway/partialize/implication.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "leeway/partialize/ordering_index.h"

namespace leeway::partialize {
namespace {

using Pair = std::pair<Timepoint, Timepoint>;

// Returns whether the user's plan must imply the ordering. Other orderings follow from the domain, and are added.
bool is_demanded(const model::Task& task, const Ordering& ordering) {
    using enum Reason::Kind;
    const Reason::Kind kind = ordering.reason.kind;
    return ordering.is_precedence() && kind != offset && kind != inside && kind != constraint &&
           !task.is_inner(ordering.before) && !task.is_inner(ordering.after);
}

bool involves_helper(const OrderedPlan& plan, const Ordering& ordering) {
    return plan.is_helper(ordering.before) || plan.is_helper(ordering.after);
}

// A lazy forward search for reachability, from one source at a time. It goes only as far as each query needs.
class Successors {
public:
    Successors(const model::Task& task, const OrderedPlan& plan)
        : task_(task), plan_(plan), index_(plan), marks_(plan.timepoint_count) {}

    bool follows(Timepoint source, Timepoint target, bool apart) {
        if (source != source_) {
            source_ = source;
            reached_.clear();
            expanded_ = 0;
            reach(source, false);
        }
        while (!has_reached(target, apart) && expanded_ < reached_.size()) {
            expand(reached_[expanded_++]);
        }
        return has_reached(target, apart);
    }

private:
    struct Mark {
        Timepoint source;
        bool is_apart = false;
    };

    bool has_reached(Timepoint timepoint, bool apart) const {
        return marks_[timepoint].source == source_ && (marks_[timepoint].is_apart || !apart);
    }

    void reach(Timepoint timepoint, bool apart) {
        if (!has_reached(timepoint, apart)) {
            marks_[timepoint] = {source_, apart};
            reached_.push_back(timepoint);
        }
    }

    void expand(Timepoint from) {
        const bool apart = marks_[from].is_apart;
        for (const Ordering& ordering : index_.leaving(from)) {
            if (ordering.is_precedence()) {
                reach(ordering.after, apart || ordering.gap > Time());
            }
        }
        if (task_.is_start(from)) {
            reach(model::end_of(model::step_of(from)), apart || plan_.durations[model::step_of(from)] > Time());
        }
        if (!task_.is_timed(from)) {
            return;
        }
        for (const Timepoint other : {Timepoint(from.index() - 1), Timepoint(from.index() + 1)}) {
            if (task_.is_timed(other) && task_.fixed_time(other) >= task_.fixed_time(from)) {
                reach(other, apart || task_.fixed_time(other) > task_.fixed_time(from));
            }
        }
    }

    const model::Task& task_;
    const OrderedPlan& plan_;
    OrderingIndex index_;
    IdVector<Timepoint, Mark> marks_;
    Timepoint source_;  // Must never return to an earlier source, whose marks would be stale.
    std::vector<Timepoint> reached_;
    std::size_t expanded_ = 0;
};

class Comparer {
public:
    Comparer(const model::Task& task, const OrderedPlan& needed, const OrderedPlan& given)
        : task_(task), needed_(needed), index_(needed), successors_(task, given) {
        for (const Ordering& ordering : given.orderings) {
            Time& gap = given_gaps_[{ordering.before, ordering.after}];
            gap = std::max(gap, ordering.gap);
        }
        shares_helpers_ = std::ranges::all_of(needed.orderings, [&](const Ordering& ordering) {
            return !involves_helper(needed, ordering) || !is_demanded(task, ordering) || is_given(ordering);
        });
    }

    // Returns whether each needed helper is given under its own number, with all of its orderings.
    bool shares_helpers() const { return shares_helpers_; }

    std::optional<Ordering> find_missing_after(EventId event) {
        std::set<std::pair<Timepoint, Spacing>> seen_helpers;
        for (std::vector<Ordering> paths{{.before = event, .after = event, .spacing = Spacing::none}};
             !paths.empty();) {
            const Ordering path = paths.back();
            paths.pop_back();
            for (Ordering next : index_.leaving(path.after)) {
                if (!is_demanded(task_, next) || (shares_helpers_ && involves_helper(needed_, next))) {
                    continue;
                }
                next.before = event;
                next.spacing = std::min(next.spacing, path.spacing);
                if (needed_.is_helper(next.after)) {
                    if (seen_helpers.emplace(next.after, next.spacing).second) {
                        paths.push_back(next);
                    }
                } else if (!is_given(next) && !successors_.follows(event, next.after, next.spacing == Spacing::apart)) {
                    return next;
                }
            }
        }
        return std::nullopt;
    }

private:
    bool is_given(const Ordering& ordering) const {
        const auto found = given_gaps_.find({ordering.before, ordering.after});
        return found != given_gaps_.end() && (found->second > Time() || ordering.spacing != Spacing::apart);
    }

    const model::Task& task_;
    const OrderedPlan& needed_;
    OrderingIndex index_;
    Successors successors_;
    std::map<Pair, Time> given_gaps_;
    bool shares_helpers_ = false;
};

OrderedPlan combine(const model::Task& task, OrderedPlan plan, const OrderedPlan& given, bool shares_helpers) {
    const std::vector<Ordering> needed = std::exchange(plan.orderings, {});
    std::map<Pair, const Ordering*> explanations;
    for (const Ordering& ordering : needed) {
        if (!is_demanded(task, ordering)) {
            plan.orderings.push_back(ordering);
        } else if (!shares_helpers && involves_helper(plan, ordering)) {
            // An ordering that is not demanded may lead to the same helper, and rest on this one.
            plan.orderings.push_back(ordering);
            plan.orderings.back().gap = ordering.spacing == Spacing::apart ? ordering.gap : Time();
        } else {
            explanations.emplace(Pair(ordering.before, ordering.after), &ordering);
            keep_if_deadline(task, ordering, plan);
        }
    }
    const std::size_t shift = shares_helpers ? 0 : plan.timepoint_count - plan.origin.index() - 1;
    for (Ordering ordering : given.orderings) {
        for (Timepoint* side : {&ordering.before, &ordering.after}) {
            *side = given.is_helper(*side) ? Timepoint(side->index() + shift) : *side;
        }
        if (const auto found = explanations.find({ordering.before, ordering.after}); found != explanations.end()) {
            ordering.reason = found->second->reason;
        }
        plan.orderings.push_back(ordering);
    }
    plan.timepoint_count = std::max(plan.timepoint_count, given.timepoint_count + shift);
    plan.is_reduced = plan.is_reduced && plan.orderings.size() == needed.size();
    return plan;
}

}  // namespace

std::variant<OrderedPlan, Ordering> combine_if_implied(const model::Task& task, OrderedPlan needed,
                                                       const OrderedPlan& given) {
    Comparer comparer(task, needed, given);
    for (const EventId event : task.events()) {
        if (const std::optional<Ordering> missing = comparer.find_missing_after(event)) {
            return *missing;
        }
    }
    const bool shares_helpers = comparer.shares_helpers();
    return combine(task, std::move(needed), given, shares_helpers);
}

}  // namespace leeway::partialize
