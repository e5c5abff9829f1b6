#include "leeway/partialize/reduction.h"

#include <algorithm>
#include <limits>
#include <map>
#include <numeric>
#include <optional>
#include <utility>

#include "leeway/partialize/ordering_index.h"
#include "leeway/partialize/work_observer.h"

namespace leeway::partialize {
namespace {

constexpr std::size_t base_effort = 20'000'000;
constexpr std::size_t effort_per_ordering = 200;

// A timepoint's place in a topological order.
using Rank = Id<struct RankTag>;

// Sorts the orderings by their ends, and merges those with the same ends. The least reason stands for all.
void drop_repeats(OrderedPlan& plan) {
    struct Entry {
        Timepoint after;
        std::uint32_t ordering = 0;
    };
    auto rows = Rows<Timepoint, Entry>::grouped(plan.timepoint_count, [&](const auto& emit) {
        std::uint32_t index = 0;
        for (const Ordering& ordering : plan.orderings) {
            emit(ordering.before, Entry{ordering.after, index++});
        }
    });
    std::vector<Ordering> merged;
    merged.reserve(plan.orderings.size());
    for (const Timepoint before : rows.ids()) {
        std::ranges::sort(rows[before], {}, &Entry::after);
        Timepoint previous;
        for (const auto [after, index] : rows[before]) {
            const Ordering& ordering = plan.orderings[index];
            if (std::exchange(previous, after) != after) {
                merged.push_back(ordering);
                continue;
            }
            Ordering& kept = merged.back();
            kept.reason = std::ranges::min(kept.reason, ordering.reason, {},
                                           [](Reason reason) { return std::pair(reason.kind, reason.variable); });
            kept.spacing = std::min(kept.spacing, ordering.spacing);
            kept.gap = std::max(kept.gap, ordering.gap);
        }
    }
    plan.orderings = std::move(merged);
}

// Returns the input's order as ranks, if every ordering leads forward in it.
std::optional<IdVector<Timepoint, Rank>> input_ranks(const model::Task& task, const OrderedPlan& plan) {
    const auto leads_forward = [&](const Ordering& ordering) {
        return ordering.before < plan.origin && ordering.after < plan.origin &&
               plan.input_rank[ordering.before] < plan.input_rank[ordering.after];
    };
    if (plan.timepoint_count > task.event_count() + 1 || !task.inner_spans.empty() ||
        !std::ranges::all_of(plan.orderings, leads_forward)) {
        return std::nullopt;
    }
    std::vector<std::uint32_t> next(task.event_count() + 2);
    for (const EventId event : task.events()) {
        if (task.is_end(event) && plan.input_rank[event] < plan.input_rank[model::start_of(model::step_of(event))]) {
            return std::nullopt;
        }
        ++next[plan.input_rank[event] + 1];
    }
    std::partial_sum(next.begin(), next.end(), next.begin());
    IdVector<Timepoint, Rank> ranks(plan.timepoint_count, Rank(task.event_count()));
    for (const EventId event : task.events()) {
        ranks[event] = Rank(next[plan.input_rank[event]]++);
    }
    return ranks;
}

// Returns a topological order close to the input's, where an ordering's ends tend to be near, so searches are short.
// Timepoints on a cycle of orderings get adjacent ranks.
IdVector<Timepoint, Rank> topological_ranks(const model::Task& task, const OrderedPlan& plan) {
    if (std::optional<IdVector<Timepoint, Rank>> ranks = input_ranks(task, plan)) {
        return std::move(*ranks);
    }
    const stn::StrongComponents components = precedence_components(task, plan, Durations::ignored);
    // A component takes the latest place among its events and predecessors; ties keep the components' own order.
    IdVector<stn::Component, std::uint32_t> place(components.members.size());
    const auto predecessors = Rows<stn::Component, stn::Component>::grouped(place.size(), [&](const auto& emit) {
        for (const Ordering& ordering : plan.orderings) {
            emit(components.component_of[ordering.after], components.component_of[ordering.before]);
        }
    });
    for (const stn::Component component : components.members.ids()) {
        for (const Timepoint member : components.members[component]) {
            std::uint32_t& latest = place[component];
            latest = std::max(latest, member < plan.origin ? plan.input_rank[member] : 0);
            if (task.is_end(member)) {
                latest = std::max(latest, place[components.component_of[model::start_of(model::step_of(member))]]);
            }
        }
        for (const stn::Component earlier : predecessors[component]) {
            place[component] = std::max(place[component], place[earlier]);
        }
    }
    const auto by_place = Rows<Rank, stn::Component>::grouped(task.event_count() + 1, [&](const auto& emit) {
        for (const stn::Component component : components.members.ids()) {
            emit(Rank(place[component]), component);
        }
    });
    IdVector<Timepoint, Rank> ranks(plan.timepoint_count);
    std::size_t next = 0;
    for (const Rank row : by_place.ids()) {
        for (const stn::Component component : by_place[row]) {
            for (const Timepoint member : components.members[component]) {
                ranks[member] = Rank(next++);
            }
        }
    }
    return ranks;
}

class Reducer {
public:
    Reducer(const model::Task& task, const OrderedPlan& plan)
        : effort_left_(base_effort + (effort_per_ordering * plan.orderings.size())),
          labels_(plan.timepoint_count),
          is_implied_(plan.orderings.size()) {
        const IdVector<Timepoint, Rank> ranks = topological_ranks(task, plan);
        arcs_ = Rows<Rank, Arc>::grouped(plan.timepoint_count, [&](const auto& emit) {
            for (std::size_t at = 0; at < plan.orderings.size(); ++at) {
                // An ordering that leads back within a cycle stays, and implies nothing.
                if (const Ordering& o = plan.orderings[at]; ranks[o.before] < ranks[o.after]) {
                    emit(ranks[o.before], Arc{ranks[o.after], OrderingId(at), o.spacing == Spacing::apart});
                }
            }
            for (const StepId step : task.spans()) {
                emit(ranks[model::start_of(step)],
                     Arc{ranks[model::end_of(step)], {}, plan.durations[step] >= plan.separation});
            }
        });
        for (const Rank rank : arcs_.ids()) {
            std::ranges::sort(arcs_[rank], {}, &Arc::target);
        }
        find_levels();
    }

    // Returns whether every search came to its end.
    bool mark_implied() {
        bool complete = true;
        for (const Rank source : arcs_.ids()) {
            if (arcs_[source].size() > 1) {
                complete = search_from(source) && complete;
            }
        }
        return complete;
    }

    bool is_implied(std::size_t ordering) const { return is_implied_[OrderingId(ordering)]; }

private:
    using OrderingId = Id<struct OrderingTag>;

    struct Arc {
        Rank target;
        OrderingId ordering;  // Invalid for the arc from a start to its end.
        bool is_apart = false;
    };

    // Two more numberings that rise along every arc. A timepoint leads to a target only if it is below it in both
    // (Yildirim, Chaoji and Zaki, "GRAIL", 2010), which keeps a search from most of what is unordered.
    struct Level {
        std::int32_t from_first = 0;
        std::int32_t from_last = 0;
    };

    void find_levels() {
        for (const Rank rank : arcs_.ids()) {
            for (const Arc& arc : arcs_[rank]) {
                std::int32_t& level = labels_[arc.target].level.from_first;
                level = std::max(level, labels_[rank].level.from_first + 1);
            }
        }
        for (std::size_t index = arcs_.size(); index-- > 0;) {
            for (const Arc& arc : arcs_[Rank(index)]) {
                std::int32_t& level = labels_[Rank(index)].level.from_last;
                level = std::min(level, labels_[arc.target].level.from_last - 1);
            }
        }
    }

    // What the search from `source` knows of a timepoint.
    struct Label {
        Level level;
        Rank source;
        bool is_apart = false;  // Some path from the source has a positive gap.
        bool is_reached_indirectly = false;
        bool is_indirectly_apart = false;
    };

    // Labels a timepoint. Queues it when it is first reached, and again if it then turns out to be apart.
    Label& reach(Rank source, Rank rank, bool is_apart) {
        Label& label = labels_[rank];
        if (label.source != source) {
            label.source = source;
            label.is_apart = is_apart;
            label.is_reached_indirectly = label.is_indirectly_apart = false;
            pending_.push_back(rank);
        } else if (is_apart && !label.is_apart) {
            label.is_apart = true;
            pending_.push_back(rank);
        }
        return label;
    }

    bool has_detour(const Arc& arc) const {
        return arc.is_apart ? labels_[arc.target].is_indirectly_apart : labels_[arc.target].is_reached_indirectly;
    }

    // Searches depth first, longest arcs first, until each arc of the source is known to have a detour or none.
    bool search_from(Rank source) {
        constexpr std::size_t min_effort = 32;
        effort_left_ += min_effort;
        const std::size_t effort_before = effort_left_;
        std::span<const Arc> open = arcs_[source];
        ceilings_.clear();
        Level ceiling{0, std::numeric_limits<std::int32_t>::min()};
        for (const Arc& arc : open) {
            const Label& target = reach(source, arc.target, arc.is_apart);
            if (arc.ordering.valid()) {
                ceiling = {std::max(ceiling.from_first, target.level.from_first),
                           std::max(ceiling.from_last, target.level.from_last)};
            }
            ceilings_.push_back(ceiling);
        }
        while (!open.empty() && !pending_.empty() && effort_left_ > 0) {
            const Rank from = pending_.back();
            pending_.pop_back();
            expand(source, from, open.back().target, ceilings_[open.size() - 1]);
            while (!open.empty() && (has_detour(open.back()) || !open.back().ordering.valid())) {
                open = open.first(open.size() - 1);
            }
        }
        for (const Arc& arc : arcs_[source]) {
            if (arc.ordering.valid() && has_detour(arc)) {
                is_implied_[arc.ordering] = true;
            }
        }
        pending_.clear();
        WorkObserver::report(effort_before - effort_left_);
        return effort_left_ > 0;
    }

    void expand(Rank source, Rank from, Rank horizon, Level ceiling) {
        const bool from_is_apart = labels_[from].is_apart;
        for (const Arc& arc : arcs_[from]) {
            if (arc.target > horizon || effort_left_ == 0) {
                break;
            }
            --effort_left_;
            if (const Level level = labels_[arc.target].level;
                level.from_first > ceiling.from_first || level.from_last > ceiling.from_last) {
                continue;
            }
            Label& target = reach(source, arc.target, from_is_apart || arc.is_apart);
            target.is_reached_indirectly = true;
            target.is_indirectly_apart = target.is_indirectly_apart || from_is_apart || arc.is_apart;
        }
    }

    Rows<Rank, Arc> arcs_;
    std::size_t effort_left_;
    IdVector<Rank, Label> labels_;
    std::vector<Rank> pending_;
    std::vector<Level> ceilings_;  // Entry i: the greatest levels among the targets of the source's arcs 0 to i.
    IdVector<OrderingId, bool> is_implied_;
};

}  // namespace

void reduce(const model::Task& task, OrderedPlan& plan) {
    // Fixed distances say more than an order, so reduction does not drop them.
    const auto is_fixed = [](const Ordering& ordering) { return ordering.spacing == Spacing::fixed; };
    std::map<std::pair<Timepoint, Timepoint>, Ordering> fixed;
    for (const Ordering& ordering : plan.orderings) {
        if (is_fixed(ordering)) {
            Ordering& tightest = fixed.try_emplace({ordering.before, ordering.after}, ordering).first->second;
            tightest = ordering.gap > tightest.gap ? ordering : tightest;
        }
    }
    std::erase_if(plan.orderings, is_fixed);
    drop_repeats(plan);
    Reducer reducer(task, plan);
    plan.is_reduced = reducer.mark_implied();
    std::size_t kept = 0;
    for (std::size_t at = 0; at < plan.orderings.size(); ++at) {
        if (!reducer.is_implied(at)) {
            plan.orderings[kept++] = plan.orderings[at];
        } else {
            keep_if_deadline(task, plan.orderings[at], plan);
        }
    }
    plan.orderings.resize(kept);
    for (const auto& [pair, ordering] : fixed) {
        plan.orderings.push_back(ordering);
    }
    plan.orderings.shrink_to_fit();
}

}  // namespace leeway::partialize
