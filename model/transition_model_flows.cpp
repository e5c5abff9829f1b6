#include <algorithm>
#include <cmath>

#include "leeway/model/transition_model.h"

namespace leeway::model {

std::span<const Flaw> TransitionModel::run_flows_until(Time time) {
    flaws_.clear();
    const Time elapsed = time - clock_;
    gather_flows(elapsed.units());
    trail_.push_back({.clock = std::exchange(clock_, time)});
    for (const double share : find_turning_points()) {
        flow_to(share);
        for (const Write& each : writes_) {
            if (!std::isfinite(state_[each.effect.target])) {
                flaws_.push_back(
                    {.kind = Flaw::Kind::undefined_effect, .event = each.event, .variable = each.effect.target});
            }
            check_watchers(each.effect.target, EventId());
        }
        if (!flaws_.empty()) {
            clock_ -= Time::from_units((1 - share) * elapsed.units()).value_or(Time());
            break;
        }
    }
    return flaws_;
}

void TransitionModel::delay_flows(StepId span, Time start) {
    if (!task_->flows[span].empty()) {
        flow_starts_.resize(task_->span_count());
        flow_starts_[span] = start;
    }
}

void TransitionModel::gather_flows(double from_now) {
    writes_.clear();
    for (const StepId step : flowing_) {
        const Time delay = flow_starts_.empty() ? Time() : std::max(flow_starts_[step] - clock_, Time());
        const double elapsed = std::max(from_now - delay.units(), 0.0);
        for (const Effect& flow : task_->flows[step]) {
            if (fires(start_of(step), flow)) {
                const double rate = state_.evaluate(flow.value, durations_[step]);
                writes_.push_back({start_of(step), flow, (flow.change == Change::increase ? rate : -rate) * elapsed,
                                   state_[flow.target]});
            }
        }
    }
}

// Sets the flowing fluents to their values after this fraction of the interval.
void TransitionModel::flow_to(double share) {
    for (const Write& each : writes_) {
        set(each.effect.target, each.before);
    }
    for (const Write& each : writes_) {
        state_[each.effect.target] += share * each.operand;
    }
    derive_from_writes();
}

// Runs the flows. For each comparison in an affected invariant, returns left side minus right side, before and after.
std::vector<std::pair<double, double>> TransitionModel::flow_and_compare() {
    std::vector<std::pair<Comparison, Time>> comparisons;
    for (const Write& each : writes_) {
        for (const StepId span : watchers_of(each.effect.target)) {
            for (const Condition invariant : task_->invariants[span]) {
                task_->for_each_leaf(invariant, [&](Condition leaf) {
                    if (leaf.kind == Condition::Kind::comparison) {
                        comparisons.emplace_back(task_->comparisons[leaf.comparison()], duration_of(start_of(span)));
                    }
                });
            }
        }
    }
    const auto excess = [&](const auto& entry) {
        return state_.evaluate(entry.first.left, entry.second) - state_.evaluate(entry.first.right, entry.second);
    };
    std::vector<std::pair<double, double>> excesses(comparisons.size());
    std::ranges::transform(comparisons, excesses.begin(),
                           [&](const auto& each) { return std::pair(excess(each), 0.0); });
    flow_to(1);
    for (std::size_t at = 0; at < comparisons.size(); ++at) {
        excesses[at].second = excess(comparisons[at]);
    }
    return excesses;
}

std::optional<Time> TransitionModel::next_invariant_crossing() {
    const std::size_t start = mark();
    gather_flows(1);
    std::optional<Time> first;
    for (const auto& [now, in_one_unit] : flow_and_compare()) {
        const double rate = in_one_unit - now;
        // Go far enough past the bound to exceed the tolerance of comparisons.
        const std::optional<Time> wait = Time::from_units((std::copysign(2 * numeric_slack, rate) - now) / rate);
        if (wait && *wait > Time()) {
            first = std::min(first.value_or(Time::max()), clock_ + *wait + stn::one_tick);
        }
    }
    undo(start);
    return first;
}

// Returns the fractions of the interval at which to check the invariants. Change is linear, so a conjunction that holds
// at both ends holds between them. A disjunction is also checked where a comparison flips, and between flips.
std::vector<double> TransitionModel::find_turning_points() {
    std::vector<double> turns{0, 1};
    for (const auto& [at_first, at_last] : flow_and_compare()) {
        if (at_first * at_last < 0) {
            turns.push_back(at_first / (at_first - at_last));
        }
    }
    std::ranges::sort(turns);
    std::vector<double> shares;
    for (std::size_t at = 1; at < turns.size(); ++at) {
        shares.insert(shares.end(), {(turns[at - 1] + turns[at]) / 2, turns[at]});
    }
    return shares;
}

}  // namespace leeway::model
