#include "leeway/dispatcher/compile/delay_proofing.h"

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "leeway/partialize/ordering_index.h"

namespace leeway::dispatcher {
namespace {

bool is_minimum_gap(const Ordering& ordering) {
    return ordering.reason.kind == partialize::Reason::Kind::configured && ordering.is_precedence();
}

// A lifted ordering is parallel to an existing path (to the end, and back over the duration), so it can close a
// negative cycle only inside one strong component, or through a deadline. The components are therefore taken in
// topological order, each candidate is propagated within one, and deadlines are checked against the latest times.
class DelayProofer {
public:
    DelayProofer(const model::Task& task, OrderedPlan& plan, const stn::Windows& windows)
        : task_(task),
          plan_(plan),
          index_(plan),
          components_(partialize::precedence_components(task, plan, partialize::Durations::rigid)),
          earliest_(windows.earliest),
          latest_(windows.latest),
          inside_of_(plan.timepoint_count) {}

    bool run(const std::function<bool(StepId)>& has_begun) && {
        for (const stn::Component component : components_.members.ids()) {
            const std::span<const Timepoint> members = components_.members[component];
            for (const Timepoint member : members) {
                for (const Ordering& ordering : index_.entering(member)) {
                    try_raise(member, earliest_[ordering.before] + ordering.gap, Timepoint());
                }
            }
            for (const Timepoint member : members) {
                if (task_.is_end(member) && !task_.is_inner(member) && !index_.entering(member).empty() &&
                    !has_begun(model::step_of(member))) {
                    lift_into(model::step_of(member));
                } else if (counts_from_end(task_, member)) {
                    put_followers_after_end(member);
                }
            }
        }
        std::erase_if(plan_.orderings, [&](const Ordering& o) {
            return is_minimum_gap(o) ? lifted_gaps_.contains({o.before, o.after, o.gap})
                                     : o.spacing != partialize::Spacing::fixed && lifted_.contains({o.before, o.after});
        });
        return changed_;
    }

private:
    void lift_into(StepId step) {
        const Timepoint start = model::start_of(step);
        const Timepoint end = model::end_of(step);
        mark_inside(step);
        std::vector<Ordering> candidates;
        std::set<Timepoint> expanded;
        for (std::vector<Timepoint> pending{end}; !pending.empty();) {
            const Timepoint later = pending.back();
            pending.pop_back();
            if (later == start || inside_of_[later] != step || !expanded.insert(later).second) {
                continue;
            }
            if (task_.is_end(later)) {
                pending.push_back(model::start_of(model::step_of(later)));
            }
            for (const Ordering& ordering : index_.entering(later)) {
                if (!ordering.is_precedence()) {
                    continue;
                }
                pending.push_back(ordering.before);
                if (inside_of_[ordering.before] != step &&
                    (ordering.spacing != partialize::Spacing::fixed || (later == end && is_minimum_gap(ordering)))) {
                    candidates.push_back(ordering);
                }
            }
        }
        for (const Ordering& ordering : candidates) {
            Ordering lifted = ordering;
            lifted.after = start;
            if (is_minimum_gap(ordering)) {
                lift_gap(lifted, end);
            } else if ((try_after_owner(lifted) || try_to_add(lifted)) && ordering.after == end) {
                lifted_.emplace(ordering.before, end);
            }
        }
    }

    // Lifts a minimum gap. If the whole gap does not fit, the order alone still protects against a late first event.
    void lift_gap(Ordering lifted, Timepoint end) {
        if (try_to_add(lifted)) {
            lifted_gaps_.emplace(lifted.before, end, lifted.gap);
        } else if (std::exchange(lifted.gap, plan_.separation) > plan_.separation) {
            try_to_add(lifted);
        }
    }

    // Marks the timepoints that follow the step's start and may still precede its end.
    void mark_inside(StepId step) {
        const Time horizon = earliest_[model::end_of(step)];
        for (std::vector<Timepoint> pending{model::start_of(step)}; !pending.empty();) {
            const Timepoint timepoint = pending.back();
            pending.pop_back();
            if (inside_of_[timepoint] == step || earliest_[timepoint] > horizon ||
                !in_one_component(timepoint, model::start_of(step))) {
                continue;
            }
            inside_of_[timepoint] = step;
            index_.for_each_successor(task_, timepoint, [&](Timepoint next) { pending.push_back(next); });
        }
    }

    void put_followers_after_end(Timepoint point) {
        std::vector<Ordering> candidates;
        for (const Ordering& ordering : index_.leaving(point)) {
            if (task_.is_release(ordering.after) && ordering.spacing != partialize::Spacing::fixed) {
                candidates.push_back(ordering);
            }
        }
        for (const Ordering& ordering : candidates) {
            try_after_owner(ordering);
        }
    }

    bool try_after_owner(Ordering ordering) {
        if (!counts_from_end(task_, ordering.before)) {
            return false;
        }
        ordering.before = model::end_of(task_.owner(ordering.before));
        ordering.gap = std::max(ordering.gap, stn::one_tick);
        return try_to_add(ordering);
    }

    bool try_to_add(const Ordering& ordering) {
        if (!try_raise(ordering.after, earliest_[ordering.before] + ordering.gap, ordering.before)) {
            return false;
        }
        // What is lifted into one step is lifted again into each around it, so copies would double at every level.
        if (added_.emplace(ordering.before, ordering.after, ordering.gap).second) {
            plan_.orderings.push_back(ordering);
            index_.catch_up();
            changed_ = true;
        }
        return true;
    }

    // Raises an earliest time and propagates it. Fails and changes nothing if that misses a deadline or raises `cause`.
    bool try_raise(Timepoint first, Time time, Timepoint cause) {
        raised_.clear();
        bool fits = true;
        const auto raise = [&](Timepoint timepoint, Time to) {
            if (to > earliest_[timepoint] && in_one_component(timepoint, first)) {
                raised_.emplace_back(timepoint, std::exchange(earliest_[timepoint], to));
                fits = fits && timepoint != cause && to <= latest_[timepoint];
            }
        };
        raise(first, time);
        for (std::size_t at = 0; at < raised_.size() && fits; ++at) {
            const Timepoint timepoint = raised_[at].first;
            const StepId step = model::step_of(timepoint);
            if (task_.is_start(timepoint)) {
                raise(model::end_of(step), earliest_[timepoint] + plan_.durations[step]);
            } else if (task_.is_end(timepoint)) {
                raise(model::start_of(step), earliest_[timepoint] - plan_.durations[step]);
            }
            for (const Ordering& ordering : index_.leaving(timepoint)) {
                raise(ordering.after, earliest_[timepoint] + ordering.gap);
            }
        }
        for (; !fits && !raised_.empty(); raised_.pop_back()) {
            earliest_[raised_.back().first] = raised_.back().second;
        }
        return fits;
    }

    bool in_one_component(Timepoint a, Timepoint b) const {
        return components_.component_of[a] == components_.component_of[b];
    }

    const model::Task& task_;
    OrderedPlan& plan_;
    partialize::OrderingIndex index_;
    stn::StrongComponents components_;
    IdVector<Timepoint, Time> earliest_;
    const IdVector<Timepoint, Time>& latest_;

    IdVector<Timepoint, StepId> inside_of_;
    std::vector<std::pair<Timepoint, Time>> raised_;  // Undo log: each timepoint with its old time.
    std::set<std::pair<Timepoint, Timepoint>> lifted_;
    std::set<std::tuple<Timepoint, Timepoint, Time>> lifted_gaps_;
    std::set<std::tuple<Timepoint, Timepoint, Time>> added_;
    bool changed_ = false;
};

}  // namespace

bool lift_orderings(const model::Task& task, OrderedPlan& plan, const stn::Windows& windows,
                    const std::function<bool(StepId)>& has_begun) {
    if (std::ranges::none_of(plan.orderings, [&](const Ordering& ordering) { return task.is_end(ordering.after); })) {
        return false;
    }
    return DelayProofer(task, plan, windows).run(has_begun);
}

}  // namespace leeway::dispatcher
