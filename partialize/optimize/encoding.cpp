#include <algorithm>

#include "leeway/partialize/optimize/encoder.h"

namespace leeway::optimize {

using partialize::Spacing;

namespace {
using Coverage = SolutionDecomposition::Coverage;
}  // namespace

Encoder::Encoder(const SolutionDecomposition& decomposition, const Scope& scope)
    : decomposition_(decomposition),
      task_(decomposition.task),
      scope_(scope),
      model_{.fixed = decomposition.plan, .is_complete = !decomposition.is_tight && task_.inner_spans.empty()},
      gates_left_(static_cast<double>(scope.max_gates)),
      treatments_(task_.variables.size(), Treatment::kept),
      slices_(task_.variables.size()) {
    model_.fixed.orderings.clear();
}

Model Encoder::run() && {
    // Locks are cheap to encode and matter much, so they get gates first.
    for (const Lock& lock : decomposition_.locks) {
        const bool is_wanted = !scope_.is_relaxed || decomposition_.coverage[lock.fact] == Coverage::exact;
        const bool is_encoded = is_wanted && has_free_event(lock.fact) && encode_lock(lock);
        treatments_[lock.fact] = is_encoded || scope_.is_relaxed ? Treatment::dropped : Treatment::kept;
    }
    for (const Variable variable : task_.variables.ids()) {
        if (task_.is_changed[variable] && decomposition_.leader[variable] == variable) {
            model_.is_complete = model_.is_complete && decomposition_.coverage[variable] == Coverage::exact;
            treatments_[variable] =
                decomposition_.is_lock[variable] ? treatments_[variable] : encode_variable(variable);
        }
    }
    std::ranges::copy_if(decomposition_.plan.orderings, std::back_inserter(model_.fixed.orderings),
                         [this](const Ordering& ordering) { return stays(ordering); });
    model_.is_complete = model_.is_complete && !model_.is_cut_short && !model_.omits_level;
    return std::move(model_);
}

Encoder::Treatment Encoder::encode_variable(Variable variable) {
    const Coverage coverage = decomposition_.coverage[variable];
    const bool may_reorder = decomposition_.request.may_reorder;
    if (scope_.is_relaxed && coverage != Coverage::exact) {
        return Treatment::dropped;
    }
    if (coverage == Coverage::rigid || !has_free_event(variable)) {
        return Treatment::kept;
    }
    const bool is_fluent = task_.variables.is_fluent(variable);
    if (!may_reorder) {
        const bool is_encoded = is_fluent ? encode_levels(variable) : encode_supporters(variable);
        return is_encoded || scope_.is_relaxed ? Treatment::choices_dropped : Treatment::kept;
    }
    if (is_fluent ? encode_levels(variable) : encode_fact(variable)) {
        return is_fluent ? Treatment::dropped : Treatment::dropped_in_slice;
    }
    return scope_.is_relaxed ? Treatment::dropped : Treatment::kept;
}

bool Encoder::has_free_event(Variable variable) const {
    const auto is_free = [&](const auto& entry) { return scope_.freedom[entry.event] == Freedom::free; };
    const auto has_free_write = [&](Variable fluent) {
        return std::ranges::any_of(decomposition_.fluents.writes[fluent], is_free);
    };
    const auto is_free_need = [&](partialize::NeedId need) {
        return is_free(decomposition_.fluents.needs[need].first);
    };
    return std::ranges::any_of(decomposition_.facts[variable], is_free) ||
           std::ranges::any_of(decomposition_.members[variable], has_free_write) ||
           std::ranges::any_of(decomposition_.needs[variable], is_free_need);
}

bool Encoder::stays(const Ordering& ordering) const {
    using enum Reason::Kind;
    const auto [kind, variable] = ordering.reason;
    if (kind == kept || kind == offset || kind == constraint || !variable.valid()) {
        return !scope_.is_relaxed || kind == inside;
    }
    const auto is_in_slice = [&](Timepoint point) {
        return decomposition_.plan.is_helper(point) || (decomposition_.rank(point) >= slices_[variable].first &&
                                                        decomposition_.rank(point) <= slices_[variable].second);
    };
    switch (treatments_[decomposition_.leader[variable]]) {
        case Treatment::kept:
            return true;
        case Treatment::choices_dropped:
            return kind != causal_link && kind != resource;
        case Treatment::dropped_in_slice:
            return !is_in_slice(ordering.before) || !is_in_slice(ordering.after);
        default:
            return false;
    }
}

bool Encoder::reserve(double gates) {
    const bool fits = gates <= gates_left_;
    gates_left_ -= fits ? gates : 0;
    model_.is_cut_short = model_.is_cut_short || !fits;
    return fits;
}

Circuit::Node Encoder::before(const PlacedRole& first, const PlacedRole& second, Reason reason) {
    const EventId earlier = first.event_role.event;
    EventId later = second.event_role.event;
    const auto owner = [&](EventId event) {
        return task_.is_timed(event) ? StepId() : task_.owner(model::step_of(event));
    };
    const bool is_in_order = first.place < second.place;
    if (owner(earlier) == owner(later)) {
        return is_in_order ? Circuit::always : Circuit::never;
    }
    const auto [least, most] = std::minmax({scope_.freedom[earlier], scope_.freedom[later]});
    if (!is_in_order && (!decomposition_.request.may_reorder || least == Freedom::still || most != Freedom::free)) {
        return Circuit::never;
    }
    if (decomposition_.request.adds_no_risk && task_.is_timed(later) && decomposition_.base->is_valid() &&
        !(decomposition_.closure ? decomposition_.closure->implies(earlier, later) : is_in_order)) {
        return Circuit::never;
    }
    const StepId step = model::step_of(later);
    if (task_.is_end(later) &&
        (!task_.is_durative(step) || (decomposition_.request.adds_no_risk && !is_relied_on_inside(earlier, step)))) {
        later = model::start_of(step);
    }
    const Spacing spacing =
        first.event_role.is_bracket || second.event_role.is_bracket ? Spacing::may_touch : Spacing::apart;
    return model_.choices.ordering({earlier, later, decomposition_.gap_for(spacing), reason, spacing});
}

bool Encoder::is_relied_on_inside(EventId event, StepId step) const {
    return decomposition_.rank(event) >= decomposition_.rank(model::start_of(step)) &&
           (decomposition_.closure ? decomposition_.closure->implies(event, model::end_of(step))
                                   : decomposition_.rank(event) <= decomposition_.rank(model::end_of(step)));
}

void Encoder::require_some_order(const PlacedRole& a, const PlacedRole& b, Reason reason) {
    const Node forward = before(a, b, reason);
    require(model_.choices.either(forward, before(b, a, reason)));
}

Model encode(const SolutionDecomposition& decomposition, const Scope& scope) {
    return Encoder(decomposition, scope).run();
}

}  // namespace leeway::optimize
