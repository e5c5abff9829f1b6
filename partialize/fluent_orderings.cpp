#include "leeway/partialize/fluent_orderings.h"

#include <algorithm>
#include <cmath>

#include "leeway/partialize/resource_levels.h"
#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::partialize {
namespace {

using pddl::Variable;

// Events of one kind that follow each other commute, except assignments.
enum class Kind : std::uint8_t { exact_read, shift, assignment };

struct Touch {
    PlanPosition moment;
    EventRole event_role;
    Kind kind = Kind::exact_read;
};

// An invariant can break only at its start or at a harmful write. Each such write inside it gets a need of its own,
// with the margin that the input had there; in any schedule, the last of them to have happened vouches for the level.
void add_needs_at_inner_harms(FluentHistory& history, NeedId id, const PrefixSumTable& tallies) {
    const Need whole = history.needs[id];
    const std::vector<Weight> weights(history.weights[id].begin(), history.weights[id].end());
    for (const Weight& harmed : weights) {
        const WritePrefixSums harms = tallies[harmful_writes(harmed)];
        for (std::size_t at = harms.count_before(whole.from); at < harms.count_before(whole.to); ++at) {
            Need need = whole;
            need.first = {harms[at].event, true};
            need.from = {harms[at].moment.happening, PlanPosition::Phase::opening};
            for (const Weight& weight : weights) {
                need.margin +=
                    std::abs(weight.factor) * (tallies[helpful_writes(weight)].sum_between(whole.from, need.from) -
                                               tallies[harmful_writes(weight)].sum_between(whole.from, need.from));
            }
            need.margin = std::max(need.margin, 0.0);
            history.needs.add(need);
            history.weights.add_row(weights);
        }
    }
}

// If an invariant survives all the harm done while it runs, with no help meanwhile, that only lessens its margin.
// If a fluent is assigned meanwhile, it needs the input's exact values.
void discount_inner_harm(FluentHistory& history, const PrefixSumTable& tallies) {
    for (const NeedId id : history.needs.ids()) {
        Need& need = history.needs[id];
        if (need.is_exact || need.from == need.to) {
            continue;
        }
        double harm = 0;
        for (const Weight& weight : history.weights[id]) {
            const WritePrefixSums assignments =
                tallies[PrefixSumTable::key(weight.fluent, PrefixSumTable::Kind::assignments)];
            harm += std::abs(weight.factor) * tallies[harmful_writes(weight)].sum_between(need.from, need.to);
            need.is_exact = need.is_exact || assignments.count_before(need.from) != assignments.count_before(need.to);
        }
        if (harm <= need.margin) {
            need.margin -= harm;
        } else if (!need.is_exact) {
            add_needs_at_inner_harms(history, id, tallies);
        }
    }
}

// An exact invariant meets the same states as in the input only if the writes inside it keep their sequence.
void keep_inner_sequence(const FluentHistory& history, NeedId id, OrderingBuilder& builder) {
    const Need& need = history.needs[id];
    std::vector<std::pair<Write, Variable>> inner;
    for (const Weight& weight : history.weights[id]) {
        const std::span<const Write> writes = history.writes[weight.fluent];
        for (auto write = std::ranges::lower_bound(writes, need.from, {}, &Write::moment);
             write != writes.end() && write->moment < need.to; ++write) {
            inner.emplace_back(*write, weight.fluent);
        }
    }
    std::ranges::stable_sort(inner, {}, [](const auto& entry) { return entry.first.moment; });
    for (std::size_t at = 1; at < inner.size(); ++at) {
        const Write& previous = inner[at - 1].first;
        const auto& [write, fluent] = inner[at];
        if (previous.moment == write.moment) {
            builder.fix_distance(previous.event, write.event, Time(), {Reason::Kind::value, fluent});
        } else {
            builder.add(previous.event, write.event, Spacing::may_touch, {Reason::Kind::value, fluent});
        }
    }
}

Rows<Variable, Touch> list_touches(const FluentHistory& history) {
    auto touches = Rows<Variable, Touch>::grouped(history.writes.size(), [&](const auto& emit) {
        for (const Variable fluent : history.writes.ids()) {
            for (const Write& write : history.writes[fluent]) {
                emit(fluent, Touch{write.moment,
                                   {write.event, write.is_bracket},
                                   write.assigns ? Kind::assignment : Kind::shift});
            }
        }
        for (const NeedId id : history.needs.ids()) {
            const Need& need = history.needs[id];
            for (const Weight& weight : need.is_exact ? history.weights[id] : std::span<const Weight>()) {
                emit(weight.fluent, Touch{need.from, need.first});
                if (need.last.event != need.first.event) {
                    emit(weight.fluent, Touch{need.to, need.last});
                }
            }
        }
    });
    for (const Variable fluent : touches.ids()) {
        if (!std::ranges::is_sorted(touches[fluent], {}, &Touch::moment)) {
            std::ranges::stable_sort(touches[fluent], {}, &Touch::moment);
        }
    }
    return touches;
}

void order_runs(const Rows<Variable, Touch>& touches, OrderingBuilder& builder) {
    std::vector<EventRole> previous_run;
    std::vector<EventRole> run;
    for (const Variable fluent : touches.ids()) {
        previous_run.clear();
        const std::span<const Touch> row = touches[fluent];
        for (std::size_t at = 0; at < row.size(); ++at) {
            run.push_back(row[at].event_role);
            if (at + 1 == row.size() || row[at + 1].kind != row[at].kind || row[at].kind == Kind::assignment) {
                builder.order_all(previous_run, run, {Reason::Kind::value, fluent});
                std::swap(previous_run, run);
                run.clear();
            }
        }
    }
}

void keep_between_assignments(const Need& need, Variable fluent, const PrefixSumTable& tallies,
                              OrderingBuilder& builder) {
    const WritePrefixSums assignments = tallies[PrefixSumTable::key(fluent, PrefixSumTable::Kind::assignments)];
    const std::size_t next = assignments.count_before(need.from);
    if (next > 0) {
        builder.order({assignments[next - 1].event}, need.first, {Reason::Kind::value, fluent});
    }
    if (next < assignments.size()) {
        builder.order(need.last, {assignments[next].event}, {Reason::Kind::value, fluent});
    }
}

}  // namespace

void order_fluents(const pddl::Task& task, const pddl::Timeline& timeline, const Protection& protection,
                   OrderingBuilder& builder) {
    FluentHistory history = record_fluents(task, timeline, protection, builder);
    const PrefixSumTable tallies(history.writes);
    discount_inner_harm(history, tallies);
    order_runs(list_touches(history), builder);
    for (const NeedId id : history.needs.ids()) {
        if (history.needs[id].is_exact) {
            keep_inner_sequence(history, id, builder);
            continue;
        }
        for (const Weight& weight : history.weights[id]) {
            keep_between_assignments(history.needs[id], weight.fluent, tallies, builder);
        }
    }
    protect_levels(task, history, tallies, builder);
}

}  // namespace leeway::partialize
