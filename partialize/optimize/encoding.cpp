#include "leeway/partialize/optimize/encoding.h"

#include <algorithm>

#include "leeway/partialize/optimize/sizes.h"

namespace leeway::optimize {
namespace {

using partialize::FactAccess;
using partialize::Need;
using partialize::NeedId;
using partialize::Reason;
using partialize::Spacing;
using partialize::Weight;
using partialize::Write;
using Accesses = std::span<const FactAccess>;
using Coverage = SolutionDecomposition::Coverage;
using Freedom = Scope::Freedom;
using Node = Circuit::Node;
using Role = FactAccess::Role;

// An event in one role, and its place in the solution.
struct PlacedRole {
    partialize::EventRole event_role;
    std::pair<std::uint32_t, std::uint8_t> place;
};

// The writes to a fact, by the value that they give it.
struct Writes {
    std::vector<FactAccess> adds;
    std::vector<FactAccess> removals;

    Accesses giving(bool value) const { return value ? adds : removals; }
};

// What the model does with the orderings that a variable has in the solution.
enum class Treatment : std::uint8_t { kept, dropped, choices_dropped, dropped_in_slice };

class Encoder {
public:
    Encoder(const SolutionDecomposition& decomposition, const Scope& scope)
        : decomposition_(decomposition),
          task_(decomposition.task),
          scope_(scope),
          model_{.fixed = decomposition.plan, .is_complete = !decomposition.is_tight && task_.inner_spans.empty()},
          gates_left_(static_cast<double>(scope.max_gates)),
          treatments_(task_.variables.size(), Treatment::kept),
          slices_(task_.variables.size()) {
        model_.fixed.orderings.clear();
    }

    Model run() && {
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

private:
    void require(Node node) { model_.choices.require(node, model_.fixed.orderings); }

    Treatment encode_variable(Variable variable) {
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

    bool has_free_event(Variable variable) const {
        const auto is_free = [&](const auto& entry) { return scope_.freedom[entry.event] == Freedom::free; };
        const auto has_free_write = [&](Variable fluent) {
            return std::ranges::any_of(decomposition_.fluents.writes[fluent], is_free);
        };
        const auto is_free_need = [&](NeedId need) { return is_free(decomposition_.fluents.needs[need].first); };
        return std::ranges::any_of(decomposition_.facts[variable], is_free) ||
               std::ranges::any_of(decomposition_.members[variable], has_free_write) ||
               std::ranges::any_of(decomposition_.needs[variable], is_free_need);
    }

    bool stays(const Ordering& ordering) const {
        using enum Reason::Kind;
        const auto [variable, kind] = ordering.reason;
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

    // Takes gates from the scope's limit. Returns false, and takes none, if they do not fit.
    bool reserve(double gates) {
        const bool fits = gates <= gates_left_;
        gates_left_ -= fits ? gates : 0;
        model_.is_cut_short = model_.is_cut_short || !fits;
        return fits;
    }

    Node before(const PlacedRole& first, const PlacedRole& second, Reason reason) {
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
        if (task_.is_end(later) && (!task_.is_durative(step) ||
                                    (decomposition_.request.adds_no_risk && !is_relied_on_inside(earlier, step)))) {
            later = model::start_of(step);
        }
        const Spacing spacing =
            first.event_role.is_bracket || second.event_role.is_bracket ? Spacing::may_touch : Spacing::apart;
        return model_.choices.ordering({earlier, later, decomposition_.gap_for(spacing), reason, spacing});
    }

    bool is_relied_on_inside(EventId event, StepId step) const {
        return decomposition_.rank(event) >= decomposition_.rank(model::start_of(step)) &&
               (decomposition_.closure ? decomposition_.closure->implies(event, model::end_of(step))
                                       : decomposition_.rank(event) <= decomposition_.rank(model::end_of(step)));
    }

    void require_some_order(const PlacedRole& a, const PlacedRole& b, Reason reason) {
        const Node forward = before(a, b, reason);
        require(model_.choices.either(forward, before(b, a, reason)));
    }

    // Facts: the supporter and interference variables of Do and Kambhampati, section 3.

    PlacedRole placed(const FactAccess& access) const {
        return {access.event_role(), {decomposition_.rank(access.event), static_cast<std::uint8_t>(access.role)}};
    }

    // Encodes a lock with one disjunction for each pair of holders. Supporters and threats would take cubically many
    // gates.
    bool encode_lock(const Lock& lock) {
        const auto is_loose = [&](StepId step) { return scope_.freedom[model::start_of(step)] != Freedom::still; };
        const std::vector<StepId>& holders = lock.holders;
        const auto lowest = std::ranges::find_if(holders, is_loose) - holders.begin() - 1;
        const auto highest = holders.rend() - std::find_if(holders.rbegin(), holders.rend(), is_loose);
        const auto width = static_cast<double>(highest - lowest);
        if (!reserve(1.5 * width * width)) {
            return false;
        }
        const Reason reason{Reason::Kind::causal_link, lock.fact};
        const auto follows = [&](EventId giving, StepId taker) {
            return before(placed({giving, Role::adds}), placed({model::start_of(taker), Role::needs}), reason);
        };
        for (auto first = holders.begin(); first != holders.end(); ++first) {
            if (lock.opener.valid()) {
                require(follows(lock.opener, *first));
            }
            const auto place = first - holders.begin();
            const auto farthest =
                std::min(place >= lowest ? std::max(highest, place + 1) : place + 1, std::ssize(holders) - 1);
            for (auto second = first + 1; second <= holders.begin() + farthest; ++second) {
                const Node forward = follows(model::end_of(*first), *second);
                require(model_.choices.either(forward, follows(model::end_of(*second), *first)));
            }
        }
        return true;
    }

    // Encodes only the choice of supporters. While interfering events keep their order, any writer in a need's run
    // works.
    bool encode_supporters(Variable fact) {
        const Accesses accesses = decomposition_.facts[fact];
        std::vector<FactAccess> supporters;  // None while the initial state supports.
        const auto for_each_need = [&](const auto& visit) {
            supporters.clear();
            bool value = task_.initial_values[fact] != 0;
            for (const FactAccess& access : accesses) {
                if (access.is_write() && std::exchange(value, access.value) != access.value) {
                    supporters = {access};
                } else if (access.is_write() && !supporters.empty()) {
                    supporters.push_back(access);
                } else if (!access.is_write() && access.role != Role::closes && !supporters.empty()) {
                    visit(access);
                }
            }
        };
        double gates = 0;
        for_each_need([&](const FactAccess& /*need*/) { gates += static_cast<double>(supporters.size() - 1); });
        if (!reserve(gates)) {
            return false;
        }
        for_each_need([&](const FactAccess& need) {
            std::vector<Node> links(supporters.size());
            std::ranges::transform(supporters, links.begin(), [&](const FactAccess& supporter) {
                return before(placed(supporter), placed(need), {Reason::Kind::causal_link, fact});
            });
            require(model_.choices.one(links));
        });
        return true;
    }

    // Returns the accesses that may move, and two whole runs on each side, which keep them from passing anything
    // beyond.
    Accesses slice_of(Variable fact) const {
        constexpr std::size_t runs_aside = 2;
        const Accesses accesses = decomposition_.facts[fact];
        std::vector<std::size_t> run_starts{0};
        std::optional<std::size_t> first_run;
        std::size_t last_run = 0;
        bool value = task_.initial_values[fact] != 0;
        for (std::size_t at = 0; at < accesses.size(); ++at) {
            if (accesses[at].is_write() && std::exchange(value, accesses[at].value) != accesses[at].value) {
                run_starts.push_back(at);
            }
            if (scope_.freedom[accesses[at].event] != Freedom::still) {
                last_run = run_starts.size() - 1;
                first_run = first_run.value_or(last_run);
            }
        }
        run_starts.push_back(accesses.size());
        const std::size_t first = run_starts[std::max(first_run.value_or(0), runs_aside) - runs_aside];
        return accesses.subspan(first, run_starts[std::min(last_run + runs_aside + 1, run_starts.size() - 1)] - first);
    }

    bool encode_fact(Variable fact) {
        const Accesses all = decomposition_.facts[fact];
        const Accesses slice = slice_of(fact);
        const auto writes_in_all = static_cast<double>(std::ranges::count_if(slice, &FactAccess::is_write));
        const auto adds = static_cast<double>(
            std::ranges::count_if(slice, [](const FactAccess& access) { return access.is_write() && access.value; }));
        // A read has a link from each supporter, even if nothing threatens it, and each link has a choice for each
        // threat.
        const double per_read = std::max(adds * (writes_in_all - adds), writes_in_all - 1);
        if (!reserve(per_read * (static_cast<double>(slice.size()) - writes_in_all + 3))) {
            return false;
        }
        // An access in the same happening as an end of the slice may lie outside the slice.
        const bool is_first = slice.data() == all.data();
        const bool is_last = &slice.back() == &all.back();
        slices_[fact] = {
            is_first ? 0 : decomposition_.rank(slice.front().event) + 1,
            is_last ? std::numeric_limits<std::uint32_t>::max() : decomposition_.rank(slice.back().event) - 1};
        Writes writes;
        for (const FactAccess& access : slice) {
            if (access.is_write()) {
                for (const FactAccess& earlier : writes.giving(!access.value)) {
                    require_some_order(placed(earlier), placed(access), {Reason::Kind::threat, fact});
                }
                (access.value ? writes.adds : writes.removals).push_back(access);
            }
        }
        const bool initial_value = is_first ? task_.initial_values[fact] != 0 : !slice.front().value;
        for (const FactAccess& access : slice) {
            if (access.role == Role::needs || access.role == Role::opens) {
                require_support(fact, access.value, initial_value, &access, writes);
            }
        }
        if (is_last && decomposition_.goal_value[fact]) {
            require_support(fact, *decomposition_.goal_value[fact], initial_value, nullptr, writes);
        }
        return true;
    }

    // Returns a gate that holds if the causal link is needed: neither the initial state nor the need's own step
    // supports the need. An unneeded link is ruled out, even though it might lower the count of orderings. `own` is the
    // first write of the need's own step that supports it, if there is one.
    Node is_link_needed(Variable fact, const FactAccess& supporter, const FactAccess& need, const FactAccess* own,
                        bool initial_value, Accesses threats) {
        if (model::step_of(supporter.event) == model::step_of(need.event) ||
            (own == nullptr && initial_value != need.value)) {
            return Circuit::always;
        }
        const Reason reason{Reason::Kind::threat, fact};
        std::vector<Node> undoings;
        for (const FactAccess& threat : threats) {
            const Node is_later = own != nullptr ? before(placed(*own), placed(threat), reason) : Circuit::always;
            undoings.push_back(model_.choices.both(is_later, before(placed(threat), placed(supporter), reason)));
        }
        return model_.choices.one(undoings);
    }

    // Encodes constraints 1 and 2: a causal link, with each threat before its supporter or after its need. A null
    // `need` is the goal.
    void require_support(Variable fact, bool value, bool initial_value, const FactAccess* need, const Writes& writes) {
        Circuit& circuit = model_.choices;
        const Accesses supporters = writes.giving(value);
        const Accesses threats = writes.giving(!value);
        const auto own = std::ranges::find_if(supporters, [&](const FactAccess& write) {
            return need != nullptr && model::step_of(write.event) == model::step_of(need->event) &&
                   placed(write).place < placed(*need).place;
        });
        const Reason threat_reason{Reason::Kind::threat, fact};
        const auto comes_after_need = [&](const FactAccess& threat) {
            if (need == nullptr) {
                return Circuit::never;
            }
            const FactAccess last = need->role == Role::opens
                                        ? FactAccess{model::end_of(model::step_of(need->event)), Role::closes}
                                        : *need;
            return before(placed(last), placed(threat), threat_reason);
        };
        const auto supports = [&](const FactAccess* supporter) {
            std::vector<Node> parts{supporter == nullptr || need == nullptr
                                        ? Circuit::always
                                        : before(placed(*supporter), placed(*need), {Reason::Kind::causal_link, fact})};
            for (auto threat = threats.begin(); threat != threats.end() && parts.back() != Circuit::never; ++threat) {
                const Node comes_first =
                    supporter == nullptr ? Circuit::never : before(placed(*threat), placed(*supporter), threat_reason);
                parts.push_back(circuit.either(comes_first, comes_after_need(*threat)));
            }
            if (supporter != nullptr && need != nullptr && decomposition_.request.objective == Objective::orderings) {
                parts.push_back(is_link_needed(fact, *supporter, *need, own != supporters.end() ? &*own : nullptr,
                                               initial_value, threats));
            }
            return circuit.all(parts);
        };
        std::vector<Node> choices{initial_value == value ? supports(nullptr) : Circuit::never};
        for (auto write = supporters.begin(); write != supporters.end() && choices.back() != Circuit::always; ++write) {
            choices.push_back(supports(&*write));
        }
        require(circuit.one(choices));
    }

    // Levels: the resource variables and the worst-case level of Do and Kambhampati, section 6.

    static PlacedRole placed(partialize::EventRole event_role, partialize::PlanPosition position) {
        return {event_role, {position.happening, static_cast<std::uint8_t>(position.phase)}};
    }
    static PlacedRole placed(const Write& write) { return placed({write.event}, write.position); }

    bool encode_levels(Variable leader) {
        const partialize::FluentHistory& history = decomposition_.fluents;
        if (decomposition_.level_gates[leader] > static_cast<double>(scope_.max_gates)) {
            model_.omits_level = true;
            return false;
        }
        if (!reserve(decomposition_.level_gates[leader])) {
            return false;
        }
        // An assigned fluent shares no condition with another fluent, or it would be rigid.
        const std::span<const Write> writes = history.writes[leader];
        const bool is_moving = decomposition_.request.may_reorder && std::ranges::any_of(writes, &Write::assigns);
        const std::span<const Write> moving = is_moving ? writes : std::span<const Write>();
        std::vector<Write> assignments;
        for (std::size_t at = 0; at < moving.size(); ++at) {
            for (const Write& earlier : moving[at].assigns ? moving.first(at) : assignments) {
                require_some_order(placed(earlier), placed(moving[at]), {Reason::Kind::value, leader});
            }
            if (moving[at].assigns) {
                assignments.push_back(moving[at]);
            }
        }
        for (const NeedId id : decomposition_.needs[leader]) {
            if (moving.empty()) {
                require(history.needs[id].is_exact ? Circuit::always : has_margin(id));
                continue;
            }
            std::vector<Node> choices{has_margin_after(nullptr, history.needs[id], history.weights[id].front())};
            for (const Write& write : moving) {
                if (write.assigns) {
                    choices.push_back(has_margin_after(&write, history.needs[id], history.weights[id].front()));
                }
            }
            require(model_.choices.one(choices));
        }
        return true;
    }

    // Returns a gate that holds if the need's worst-case level is enough. That level counts the helpful writes ordered
    // before the need, and the harmful writes not ordered after it.
    Node has_margin(NeedId id) {
        const Need& need = decomposition_.fluents.needs[id];
        double worst_margin = need.margin - need.shortfall;
        std::vector<Circuit::Input> gains;
        for (const Weight& weight : decomposition_.fluents.weights[id]) {
            const Reason reason{Reason::Kind::resource, weight.fluent};
            for (const Write& write :
                 writes_around(decomposition_.fluents, decomposition_.prefix_sums, need, weight.fluent)) {
                const double change = weight.factor * write.amount;
                worst_margin += std::min(change, 0.0) - (write.position < need.from ? change : 0);
                if (change > 0) {
                    gains.push_back({before(placed(write), placed(need.first, need.from), reason), change});
                } else if (change < 0) {
                    gains.push_back({before(placed(need.last, need.to), placed(write), reason), -change});
                }
            }
        }
        return model_.choices.at_least(std::move(gains), -worst_margin);
    }

    // Returns a gate that holds if `assignment` (null for none) is the last before the need, and the level is enough.
    Node has_margin_after(const Write* assignment, const Need& need, Weight weight) {
        Circuit& circuit = model_.choices;
        const PlacedRole reader = placed(need.first, need.from);
        const Reason by_value{Reason::Kind::value, weight.fluent};
        const Reason by_level{Reason::Kind::resource, weight.fluent};
        std::vector<Node> parts{assignment != nullptr ? before(placed(*assignment), reader, by_value)
                                                      : Circuit::always};
        std::vector<Circuit::Input> gains;
        const double initial = task_.initial_values[weight.fluent];
        double level = initial;  // Becomes the solution's level at the need.
        double harm = 0;
        for (const Write& write : decomposition_.fluents.writes[weight.fluent]) {
            level = write.position < need.from ? write.amount + (write.assigns ? 0 : level) : level;
            const double change = weight.factor * write.amount;
            if (&write == assignment || (!write.assigns && change == 0)) {
                continue;
            }
            if (!write.assigns && change > 0) {
                const Node is_later =
                    assignment != nullptr ? before(placed(*assignment), placed(write), by_value) : Circuit::always;
                gains.push_back({circuit.both(is_later, before(placed(write), reader, by_level)), change});
                continue;
            }
            const Node is_earlier =
                assignment != nullptr ? before(placed(write), placed(*assignment), by_value) : Circuit::never;
            const Node is_outside =
                circuit.either(is_earlier, before(reader, placed(write), write.assigns ? by_value : by_level));
            if (write.assigns) {
                parts.push_back(is_outside);
            } else {
                gains.push_back({is_outside, -change});
                harm -= change;
            }
        }
        const double offset = weight.factor * ((assignment != nullptr ? assignment->amount : initial) - level);
        parts.push_back(circuit.at_least(std::move(gains), harm - offset - (need.margin - need.shortfall)));
        return circuit.all(parts);
    }

    const SolutionDecomposition& decomposition_;
    const model::Task& task_;
    const Scope& scope_;
    Model model_;
    double gates_left_;
    IdVector<Variable, Treatment> treatments_;
    IdVector<Variable, std::pair<std::uint32_t, std::uint32_t>> slices_;  // The first and last rank.
};

}  // namespace

Model encode(const SolutionDecomposition& decomposition, const Scope& scope) {
    return Encoder(decomposition, scope).run();
}

}  // namespace leeway::optimize
