#include "leeway/partialize/witness_finder.h"

#include <algorithm>

#include "leeway/model/transition_model.h"

namespace leeway::partialize {
namespace {

using model::Condition;
using model::Variable;

constexpr std::uint32_t unusable = after_all;

// Returns whether one part is enough to give the formula that value.
bool takes_one_part(Condition formula, bool value) {
    return (formula.kind == Condition::Kind::any_of) == value;
}

}  // namespace

WriteLog::WriteLog(const model::Task& task, const model::Timeline& timeline) {
    model::TransitionModel world(task, timeline.durations);
    std::vector<std::pair<model::Variable, Entry>> writes;
    for (const model::HappeningId happening : timeline.happenings.ids()) {
        const std::size_t first = writes.size();
        const auto rank = static_cast<std::uint32_t>(happening.index());
        world.advance_to(timeline.times[happening]);
        for (const model::EventId event : timeline.happenings[happening]) {
            for (const model::Effect& effect : task.effects[event]) {
                if (world.fires(event, effect)) {
                    writes.emplace_back(effect.target, Entry{rank, event});
                } else {
                    unfired_.insert(&effect);
                }
            }
            for (const model::Effect& flow : task.flows_at(event)) {
                writes.emplace_back(flow.target, Entry{rank, event});
            }
        }
        world.apply(timeline.happenings[happening]);
        world.commit();
        for (auto& [variable, entry] : std::span(writes).subspan(first)) {
            entry.value = world.state().is_true(variable);
        }
    }
    entries_ = rows_of(task.variables.size(), writes);
}

std::span<const WriteLog::Entry> WriteLog::between(model::Variable variable, std::uint32_t first,
                                                   std::uint32_t last) const {
    const std::span<const Entry> all = entries_[variable];
    return {std::ranges::lower_bound(all, first, {}, &Entry::happening),
            std::ranges::lower_bound(all, std::max(first, last), {}, &Entry::happening)};
}

Witness WitnessFinder::find_at(Condition formula, stn::Time duration, std::uint32_t happening) {
    must_last_ = false;
    return find(formula, duration, happening, happening).value();
}

std::optional<Witness> WitnessFinder::find_lasting(Condition formula, stn::Time duration, std::uint32_t from,
                                                   std::uint32_t to) {
    must_last_ = true;
    return find(formula, duration, from, to);
}

std::optional<Witness> WitnessFinder::find(Condition formula, stn::Time duration, std::uint32_t from,
                                           std::uint32_t to) {
    duration_ = duration;
    from_ = from;
    to_ = to;
    proving_ = Variable();
    seen_.clear();
    unexplained_.clear();
    Witness witness;
    for (bool value = state_.holds(formula, duration); cost(formula, value) != unusable;) {
        collect(formula, value, witness);
        if (unexplained_.empty()) {
            return witness;
        }
        proving_ = unexplained_.back();
        unexplained_.pop_back();
        formula = task_.derivations.bodies[proving_];
        value = state_.is_true(proving_);
    }
    return std::nullopt;
}

WitnessFinder::Cost WitnessFinder::cost(Condition condition, bool value) const {
    if (!condition.is_formula()) {
        return leaf_cost(condition, value);
    }
    const bool takes_one = takes_one_part(condition, value);
    Cost total = takes_one ? unusable : 0;
    for (const Condition part : task_.formulas[condition.formula()]) {
        total = takes_one ? std::min(total, cost(part, value)) : std::max(total, cost(part, value));
    }
    return total;
}

WitnessFinder::Cost WitnessFinder::leaf_cost(Condition leaf, bool value) const {
    if (state_.holds(leaf, duration_) != value) {
        return unusable;
    }
    if (leaf.is_literal() && task_.is_derived(leaf.fact())) {
        // A proof may use only what was derived before its conclusion.
        const bool is_circular = proving_.valid() && state_.is_true(proving_) &&
                                 state_[leaf.fact()] >= state_[proving_] &&
                                 task_.derivations.stratum_of[leaf.fact()] == task_.derivations.stratum_of[proving_];
        return is_circular ? unusable : from_;
    }
    Cost total = 0;
    task_.for_each_variable(leaf, [&](Variable variable) { total = std::max(total, cost_of_keeping(variable)); });
    return total;
}

WitnessFinder::Cost WitnessFinder::cost_of_keeping(Variable variable) const {
    const auto changes_it = [&](const WriteLog::Entry& write) {
        return task_.variables.is_fluent(variable) || write.value != state_.is_true(variable);
    };
    if ((task_.is_flowing[variable] && must_last_) ||
        std::ranges::any_of(log_.between(variable, from_, to_), changes_it)) {
        return unusable;
    }
    const std::span<const WriteLog::Entry> past = log_.between(variable, 0, from_);
    return past.empty() ? 0 : past.back().happening + 1;
}

void WitnessFinder::collect(Condition condition, bool value, Witness& witness) {
    if (condition.is_formula()) {
        const std::span<const Condition> parts = task_.formulas[condition.formula()];
        if (takes_one_part(condition, value)) {
            collect(*std::ranges::min_element(parts, {}, [&](Condition part) { return cost(part, value); }), value,
                    witness);
        } else {
            std::ranges::for_each(parts, [&](Condition part) { collect(part, value, witness); });
        }
    } else if (condition.is_literal() && task_.is_derived(condition.fact())) {
        if (seen_.insert(condition.fact()).second) {
            unexplained_.push_back(condition.fact());
        }
    } else if (condition.is_literal()) {
        witness.conditions.push_back(Condition::literal(condition.fact(), state_.is_true(condition.fact())));
    } else if (condition.kind == Condition::Kind::comparison && value && !must_last_) {
        witness.conditions.push_back(condition);
    } else {
        task_.for_each_variable(condition, [&](Variable fluent) { witness.pinned.push_back(fluent); });
    }
}

}  // namespace leeway::partialize
