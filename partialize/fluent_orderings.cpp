#include <algorithm>
#include <cmath>

#include "leeway/partialize/needed_orderings.h"
#include "leeway/partialize/resource_levels.h"
#include "leeway/partialize/write_prefix_sums.h"

namespace leeway::partialize {
namespace {

using model::Variable;

// Kinds of access to a fluent; a shift is an increase or decrease. Adjacent exact reads commute, as do adjacent shifts.
enum class Kind : std::uint8_t { exact_read, shift, assignment };

struct FluentAccess {
    PlanPosition position;
    EventRole event_role;
    Kind kind = Kind::exact_read;
};

// Adds a need at each harmful write inside an invariant, with the margin that the input had there. An invariant can
// break only at its start or at such a write, so in any schedule the latest of these needs guarantees the level.
void add_needs_at_inner_harms(FluentHistory& history, NeedId id, const PrefixSumTable& prefix_sums) {
    const Need whole = history.needs[id];
    const std::vector<Weight> weights(history.weights[id].begin(), history.weights[id].end());
    for (const Weight& harmed : weights) {
        const WritePrefixSums harms = prefix_sums[harmful_writes(harmed)];
        for (std::size_t at = harms.count_before(whole.from); at < harms.count_before(whole.to); ++at) {
            Need need = whole;
            need.first = {harms[at].event, true};
            need.from = {harms[at].position.happening, PlanPosition::Phase::opening};
            for (const Weight& weight : weights) {
                need.margin +=
                    std::abs(weight.factor) * (prefix_sums[helpful_writes(weight)].sum_between(whole.from, need.from) -
                                               prefix_sums[harmful_writes(weight)].sum_between(whole.from, need.from));
            }
            need.margin = std::max(need.margin, 0.0);
            history.needs.add(need);
            history.weights.add_row(weights);
        }
    }
}

// Accounts for the writes inside each invariant. If the margin covers all harmful writes without any helpful one, it
// only shrinks by their sum. If a fluent is assigned inside the invariant, it needs the input's exact values.
void discount_inner_harm(FluentHistory& history, const PrefixSumTable& prefix_sums) {
    for (const NeedId id : history.needs.ids()) {
        Need& need = history.needs[id];
        if (need.is_exact || need.from == need.to) {
            continue;
        }
        double harm = 0;
        for (const Weight& weight : history.weights[id]) {
            const WritePrefixSums assignments = prefix_sums.assignments(weight.fluent);
            harm += std::abs(weight.factor) * prefix_sums[harmful_writes(weight)].sum_between(need.from, need.to);
            need.is_exact = need.is_exact || assignments.count_before(need.from) != assignments.count_before(need.to);
        }
        if (harm <= need.margin) {
            need.margin -= harm;
        } else if (!need.is_exact) {
            add_needs_at_inner_harms(history, id, prefix_sums);
        }
    }
}

// An exact invariant meets the same states as in the input only if the writes inside it keep their sequence.
void keep_inner_sequence(const FluentHistory& history, NeedId id, OrderingBuilder& builder) {
    const Need& need = history.needs[id];
    std::vector<std::pair<Write, Variable>> inner;
    for (const Weight& weight : history.weights[id]) {
        const std::span<const Write> writes = history.writes[weight.fluent];
        for (auto write = std::ranges::lower_bound(writes, need.from, {}, &Write::position);
             write != writes.end() && write->position < need.to; ++write) {
            inner.emplace_back(*write, weight.fluent);
        }
    }
    std::ranges::stable_sort(inner, {}, [](const auto& entry) { return entry.first.position; });
    for (std::size_t at = 1; at < inner.size(); ++at) {
        const Write& previous = inner[at - 1].first;
        const auto& [write, fluent] = inner[at];
        if (previous.position == write.position) {
            builder.fix_distance(previous.event, write.event, Time(), {Reason::Kind::value, fluent});
        } else {
            builder.add(previous.event, write.event, Spacing::may_touch, {Reason::Kind::value, fluent});
        }
    }
}

Rows<Variable, FluentAccess> list_accesses(const FluentHistory& history) {
    auto accesses = Rows<Variable, FluentAccess>::grouped(history.writes.size(), [&](const auto& emit) {
        for (const Variable fluent : history.writes.ids()) {
            for (const Write& write : history.writes[fluent]) {
                emit(fluent, FluentAccess{write.position,
                                          {write.event, write.is_bracket},
                                          write.assigns ? Kind::assignment : Kind::shift});
            }
        }
        for (const NeedId id : history.needs.ids()) {
            const Need& need = history.needs[id];
            for (const Weight& weight : need.is_exact ? history.weights[id] : std::span<const Weight>()) {
                emit(weight.fluent, FluentAccess{need.from, need.first});
                if (need.last.event != need.first.event) {
                    emit(weight.fluent, FluentAccess{need.to, need.last});
                }
            }
        }
    });
    for (const Variable fluent : accesses.ids()) {
        if (!std::ranges::is_sorted(accesses[fluent], {}, &FluentAccess::position)) {
            std::ranges::stable_sort(accesses[fluent], {}, &FluentAccess::position);
        }
    }
    return accesses;
}

void order_runs(const Rows<Variable, FluentAccess>& accesses, OrderingBuilder& builder) {
    std::vector<EventRole> previous_run;
    std::vector<EventRole> run;
    for (const Variable fluent : accesses.ids()) {
        previous_run.clear();
        const std::span<const FluentAccess> row = accesses[fluent];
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

void keep_between_assignments(const Need& need, Variable fluent, const PrefixSumTable& prefix_sums,
                              OrderingBuilder& builder) {
    const WritePrefixSums assignments = prefix_sums.assignments(fluent);
    const std::size_t next = assignments.count_before(need.from);
    if (next > 0) {
        builder.order({assignments[next - 1].event}, need.first, {Reason::Kind::value, fluent});
    }
    if (next < assignments.size()) {
        builder.order(need.last, {assignments[next].event}, {Reason::Kind::value, fluent});
    }
}

}  // namespace

void order_fluents(const model::Task& task, const model::Timeline& timeline, const Protection& protection,
                   OrderingBuilder& builder) {
    FluentHistory history = record_fluents(task, timeline, protection, builder);
    const PrefixSumTable prefix_sums(history.writes);
    discount_inner_harm(history, prefix_sums);
    order_runs(list_accesses(history), builder);
    for (const NeedId id : history.needs.ids()) {
        if (history.needs[id].is_exact) {
            keep_inner_sequence(history, id, builder);
            continue;
        }
        for (const Weight& weight : history.weights[id]) {
            keep_between_assignments(history.needs[id], weight.fluent, prefix_sums, builder);
        }
    }
    protect_levels(task, history, prefix_sums, builder);
}

}  // namespace leeway::partialize
