#include "leeway/model/transition_model.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "leeway/model/growth.h"
#include "leeway/model/schedule.h"
#include "leeway/support/assertion.h"

namespace leeway::model {
namespace {

// PDDL gives no meaning to an event that assigns a fluent and also changes it otherwise. `claimed` is scratch space.
void check_double_writes(std::span<const TransitionModel::Write> writes, IdVector<Variable, Uses>& claimed,
                         std::vector<Flaw>& flaws) {
    for (const TransitionModel::Write& each : writes) {
        const Uses use{each.effect.change >= Change::assign ? Use::assign : Use::shift};
        if (is_numeric(each.effect.change) && claimed[each.effect.target].overlaps(use.conflicting())) {
            flaws.push_back({.kind = Flaw::Kind::undefined_effect,
                             .event = each.event,
                             .other = each.event,
                             .variable = each.effect.target});
        }
        claimed[each.effect.target].include(use);
    }
    for (const TransitionModel::Write& each : writes) {
        claimed[each.effect.target] = Uses();
    }
}

}  // namespace

double value_after(Change change, double before, double operand) {
    // In the order of `Change`.
    const std::array values{1.0,
                            0.0,
                            before + operand,
                            before - operand,
                            operand,
                            before * operand,
                            operand == 0 ? std::numeric_limits<double>::quiet_NaN() : before / operand};
    return values.at(static_cast<std::size_t>(change));
}

TransitionModel::TransitionModel(const Task& task) : TransitionModel(task, IdVector<StepId, Time>(task.step_count())) {}

TransitionModel::TransitionModel(const Task& task, const IdVector<StepId, Time>& durations)
    : task_(&task), state_(task), durations_(durations), running_(task.span_count()), claimed_(task.variables.size()) {
    durations_.reserve(task.first_inner());
    claimed_.reserve(room_for(task, task.variables.size()));
    watchers_.reserve(room_for(task, task.variables.size()));
    watchers_.resize(task.variables.size(), task.span_count());
    derive_new_strata();
    commit();
}

TransitionModel::TransitionModel(const Task& task, const TransitionModel& earlier, const Renumbering& renumbering)
    : TransitionModel(task, earlier.durations_) {
    clock_ = earlier.clock_;
    durations_.resize(task.step_count());
    const IdVector<Variable, double> values = with_new_variables(task, earlier.state_.values());
    for (const Variable variable : values.ids()) {
        state_[variable] = values[variable];
    }
    stratum_count_ = 0;
    derive_new_strata();
    if (earlier.basics_) {
        watch_fixed_variables();
    }
    for (const StepId span : earlier.running_.ids()) {
        if (earlier.running_[span]) {
            set_running(renumbering(span), true);
        }
    }
    commit();
}

void TransitionModel::grow(std::span<const EventId> relisted) {
    assert_that(trail_.empty(), "a model is committed when it grows");
    assert_that(running_.size() == task_->span_count(), "nothing has moved in a task that a model follows in place");
    state_.grow();
    durations_.resize(task_->step_count());
    watchers_.resize(task_->variables.size(), task_->span_count());
    claimed_.resize(task_->variables.size());
    if (basics_) {
        basics_->grow();
    }
    if (lister_) {
        lister_->grow();
    }
    for (const EventId event : relisted) {
        if (task_->is_start(event)) {
            update_watchers(step_of(event));
        }
    }
    derive_new_strata();
    commit();
}

void TransitionModel::restore(const Saved& saved) {
    for (const Variable variable : saved.values.ids()) {
        state_[variable] = saved.values[variable];
    }
    clock_ = saved.clock;
    durations_ = saved.durations;
    flow_starts_ = saved.flow_starts;
    for (const StepId span : saved.running.ids()) {
        set_running(span, saved.running[span]);
    }
    commit();
}

std::optional<Flaw> TransitionModel::check_conditions(EventId event) const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->conditions[event], duration_of(event))) {
        return Flaw{.kind = Flaw::Kind::condition, .event = event, .condition = *unmet};
    }
    return std::nullopt;
}

std::optional<Flaw> TransitionModel::check_goal() const {
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->goal, Time())) {
        return Flaw{.kind = Flaw::Kind::goal, .condition = *unmet};
    }
    return std::nullopt;
}

// An effect that does not fire causes no conflict, and neither does its condition.
std::optional<Flaw> TransitionModel::check_conflicts(std::span<const EventId> happening) {
    if (happening.size() < 2) {
        return std::nullopt;
    }
    claims_.clear();
    for (const EventId event : happening) {
        const auto does_fire = [&](const Effect& effect) { return fires(event, effect); };
        const bool all_fire = std::ranges::all_of(task_->effects[event], does_fire);
        if (!all_fire && !lister_) {
            lister_.emplace(*task_);
        }
        for (const Access& access : all_fire ? task_->accesses[event] : lister_->list(event, does_fire)) {
            claims_.emplace_back(event, access);
        }
    }
    const auto clash = std::ranges::find_if(claims_, [&](const auto& claim) {
        const bool clashes = claimed_[claim.second.variable].overlaps(claim.second.uses.conflicting());
        claimed_[claim.second.variable].include(claim.second.uses);
        return clashes;
    });
    for (const auto& [event, access] : claims_) {
        claimed_[access.variable] = Uses();
    }
    if (clash == claims_.end()) {
        return std::nullopt;
    }
    const auto rival = std::ranges::find_if(claims_, [&](const auto& claim) {
        return claim.second.variable == clash->second.variable &&
               claim.second.uses.overlaps(clash->second.uses.conflicting());
    });
    Flaw flaw{
        .kind = Flaw::Kind::conflict, .event = clash->first, .other = rival->first, .variable = clash->second.variable};
    if (task_->is_timed(flaw.event)) {
        std::swap(flaw.event, flaw.other);
    }
    return flaw;
}

std::span<const Flaw> TransitionModel::apply(std::span<const EventId> happening) {
    flaws_.clear();
    gather_writes(happening);
    for (const bool deletes : {true, false}) {  // Deletes go before adds.
        for (const Write& each : writes_) {
            if ((each.effect.change == Change::remove) == deletes) {
                write(each);
            }
        }
    }
    derive_from_writes();
    // An invariant holds over an open interval: not for a span that ends here, and not in the state before a start.
    for (const EventId event : happening) {
        if (task_->is_end(event)) {
            set_running(step_of(event), false);
        }
    }
    for (const Write& each : writes_) {
        if (watchers_.is_watched(each.effect.target) && state_[each.effect.target] != each.before) {
            check_watchers(each.effect.target, each.event);
        }
    }
    start_spans(happening);
    return flaws_;
}

void TransitionModel::overwrite(Variable variable, double value) {
    writes_ = {{.effect = {.target = variable}}};
    set(variable, value);
    derive_from_writes();
}

std::span<const Flaw> TransitionModel::check_invariants_on(Variable variable) {
    flaws_.clear();
    check_watchers(variable, EventId());
    return flaws_;
}

// Every operand and condition is taken from the state before the happening.
void TransitionModel::gather_writes(std::span<const EventId> happening) {
    writes_.clear();
    for (const EventId event : happening) {
        for (const Latch& latch : task_->is_start(event) ? task_->latches[step_of(event)] : std::span<const Latch>()) {
            set(latch.flag, state_.holds(latch.at_start, duration_of(event)) ? 1 : 0);
        }
        const std::size_t first = writes_.size();
        std::size_t numeric_count = 0;
        for (const Effect& effect : task_->effects[event]) {
            if (effect.when.kind == Condition::Kind::always || fires(event, effect)) {
                numeric_count += is_numeric(effect.change) ? 1U : 0U;
                const double operand =
                    is_numeric(effect.change) ? state_.evaluate(effect.value, duration_of(event)) : 0;
                writes_.push_back({event, effect, operand, state_[effect.target]});
            }
        }
        if (numeric_count > 1) {
            check_double_writes(std::span(writes_).subspan(first), claimed_, flaws_);
        }
    }
}

void TransitionModel::start_spans(std::span<const EventId> happening) {
    for (const EventId event : happening) {
        if (task_->is_start(event) && length_of(*task_, step_of(event), duration_of(event)) > Time()) {
            set_running(step_of(event), true);
        }
    }
    for (const EventId event : happening.size() > 1 ? happening : std::span<const EventId>()) {
        if (task_->is_end(event)) {  // A span can be so short that it starts and ends in one happening.
            set_running(step_of(event), false);
        }
    }
    for (const EventId event : happening) {
        if (task_->is_start(event) && running_[step_of(event)]) {
            check_span(step_of(event), EventId());
        }
    }
}

inline void TransitionModel::set(Variable variable, double value) {
    trail_.push_back({.variable = variable, .value = std::exchange(state_[variable], value)});
}

inline void TransitionModel::write(const Write& write) {
    if (!is_numeric(write.effect.change)) {
        set(write.effect.target, write.effect.change == Change::add ? 1 : 0);
        return;
    }
    const double value = value_after(write.effect.change, state_[write.effect.target], write.operand);
    set(write.effect.target, value);
    if (!std::isfinite(value)) {
        flaws_.push_back({.kind = Flaw::Kind::undefined_effect, .event = write.event, .variable = write.effect.target});
    }
}

void TransitionModel::check_watchers(Variable variable, EventId cause) {
    const auto first = static_cast<std::ptrdiff_t>(flaws_.size());
    watchers_.for_each(variable, [&](StepId span) { check_span(span, cause); });
    if (std::ssize(flaws_) > first + 1) {  // Their order must not depend on when the spans began to watch.
        std::sort(flaws_.begin() + first, flaws_.end(), [](const Flaw& a, const Flaw& b) { return a.event < b.event; });
    }
}

void TransitionModel::check_span(StepId span, EventId cause) {
    if (task_->invariants[span].empty() && task_->latches[span].empty()) {
        return;
    }
    const Time duration = duration_of(start_of(span));
    if (const std::optional<Condition> unmet = state_.first_unmet(task_->invariants[span], duration)) {
        flaws_.push_back({.kind = Flaw::Kind::invariant, .event = start_of(span), .other = cause, .condition = *unmet});
    }
    for (const Latch& latch : task_->latches[span]) {
        if (state_.is_true(latch.flag) && !state_.holds(latch.throughout, duration)) {
            set(latch.flag, 0);
        }
    }
}

void TransitionModel::set_running(StepId span, bool running) {
    if (running_[span] != running) {
        toggle_running(span);
        trail_.push_back({.span = span});
    }
}

void TransitionModel::toggle_running(StepId span) {
    running_[span] = !running_[span];
    if (task_->invariants[span].empty() && task_->latches[span].empty() && task_->flows[span].empty()) {
        return;
    }
    update_watchers(span);
    if (!task_->flows[span].empty() && running_[span]) {
        flowing_.insert(span);
    } else if (!task_->flows[span].empty()) {
        flowing_.erase(span);
    }
}

void TransitionModel::update_watchers(StepId span) {
    watchers_.remove(span);
    if (!running_[span]) {
        return;
    }
    for (const Access& access : task_->accesses[start_of(span)]) {
        if (access.uses.has(Use::bracket)) {
            watchers_.add(access.variable, span);
        }
    }
    for (const Condition invariant : basics_ ? task_->invariants[span] : std::span<const Condition>()) {
        for (const Variable variable : basics_->all_of(invariant)) {
            watchers_.add(variable, span);
        }
    }
}

void TransitionModel::watch_fixed_variables() {
    if (basics_) {
        return;
    }
    basics_.emplace(*task_);
    for (const StepId span : task_->spans()) {
        if (running_[span]) {
            update_watchers(span);
        }
    }
}

std::vector<StepId> TransitionModel::watchers_of(Variable variable) const {
    std::vector<StepId> steps;
    watchers_.for_each(variable, [&](StepId span) { steps.push_back(span); });
    std::sort(steps.begin(), steps.end());
    return steps;
}

void TransitionModel::undo(std::size_t mark) {
    for (; trail_.size() > mark; trail_.pop_back()) {
        const Undo& last = trail_.back();
        if (last.span.valid()) {
            toggle_running(last.span);
        } else if (last.variable.valid()) {
            state_[last.variable] = last.value;
        } else {
            clock_ = last.clock;
        }
    }
}

Violation TransitionModel::explain(const Flaw& flaw, Time time) const {
    return model::explain(*task_, state_, flaw, time, flaw.event.valid() ? duration_of(flaw.event) : Time());
}

void TransitionModel::derive_new_strata() {
    for (; stratum_count_ < task_->derivations.strata.size(); ++stratum_count_) {
        derive_stratum(StratumId(stratum_count_));
    }
}

void TransitionModel::derive_from_writes() {
    if (task_->derivations.strata.size() == 0) {
        return;
    }
    std::set<StratumId> stale;
    for (const Write& each : writes_) {
        const std::span<const StratumId> dependants = task_->derivations.dependants[each.effect.target];
        stale.insert(dependants.begin(), dependants.end());
    }
    // The stale strata are derived again, in order, and then only the strata that their changes affect.
    while (!stale.empty()) {
        const StratumId stratum = stale.extract(stale.begin()).value();
        const std::size_t first_reset = trail_.size();
        derive_stratum(stratum);
        for (const Undo& reset : std::span(trail_).subspan(first_reset)) {
            if ((reset.value != 0) != state_.is_true(reset.variable)) {
                const std::span<const StratumId> dependants = task_->derivations.dependants[reset.variable];
                stale.insert(dependants.begin(), dependants.end());
            }
        }
    }
}

// Computes the stratum's least fixed point, starting with all its facts false.
void TransitionModel::derive_stratum(StratumId stratum) {
    const std::span<const Variable> facts = task_->derivations.strata[stratum];
    for (const Variable fact : facts) {
        set(fact, 0);
    }
    std::size_t derived = 0;
    for (std::size_t before = facts.size(); derived != before;) {
        before = derived;
        tested_derivations_ += facts.size() - derived;
        for (const Variable fact : facts) {
            if (!state_.is_true(fact) && state_.holds(task_->derivations.bodies[fact], Time())) {
                state_[fact] = static_cast<double>(++derived);
            }
        }
    }
}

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
