// The supporter and interference variables of Do and Kambhampati, section 3.

#include <algorithm>

#include "leeway/partialize/optimize/encoder.h"

namespace leeway::optimize {

using partialize::FactAccess;

namespace {
using Role = FactAccess::Role;
}  // namespace

Encoder::PlacedRole Encoder::placed(const FactAccess& access) const {
    return {access.event_role(), {decomposition_.rank(access.event), static_cast<std::uint8_t>(access.role)}};
}

// Encodes a lock with one disjunction for each pair of holders. Supporters and threats would take cubically many gates.
bool Encoder::encode_lock(const Lock& lock) {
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

// Encodes only the choice of supporters. While interfering events keep their order, any writer in a need's run works.
bool Encoder::encode_supporters(Variable fact) {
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

// Returns the accesses that may move, and two whole runs on each side, which keep them from passing anything beyond.
Encoder::Accesses Encoder::slice_of(Variable fact) const {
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

bool Encoder::encode_fact(Variable fact) {
    const Accesses all = decomposition_.facts[fact];
    const Accesses slice = slice_of(fact);
    const auto writes_in_all = static_cast<double>(std::ranges::count_if(slice, &FactAccess::is_write));
    const auto adds = static_cast<double>(
        std::ranges::count_if(slice, [](const FactAccess& access) { return access.is_write() && access.value; }));
    // A read has a link from each supporter, even if nothing threatens it, and each link has a choice for each threat.
    const double per_read = std::max(adds * (writes_in_all - adds), writes_in_all - 1);
    if (!reserve(per_read * (static_cast<double>(slice.size()) - writes_in_all + 3))) {
        return false;
    }
    // An access in the same happening as an end of the slice may lie outside the slice.
    const bool is_first = slice.data() == all.data();
    const bool is_last = &slice.back() == &all.back();
    slices_[fact] = {is_first ? 0 : decomposition_.rank(slice.front().event) + 1,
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

// Returns a gate that holds if the causal link is needed: neither the initial state nor the need's own step supports
// the need. An unneeded link is ruled out, even though it might lower the count of orderings.
Circuit::Node Encoder::is_link_needed(Variable fact, const FactAccess& supporter, const FactAccess& need,
                                      const FactAccess* own, bool initial_value, Accesses threats) {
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

// Encodes constraints 1 and 2: a causal link, with each threat before its supporter or after its need.
void Encoder::require_support(Variable fact, bool value, bool initial_value, const FactAccess* need,
                              const Writes& writes) {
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
        const FactAccess last =
            need->role == Role::opens ? FactAccess{model::end_of(model::step_of(need->event)), Role::closes} : *need;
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

}  // namespace leeway::optimize
