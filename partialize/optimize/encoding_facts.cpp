// The supporter and interference variables of section 3.

#include <algorithm>

#include "leeway/partialize/optimize/encoder.h"

namespace leeway::optimize {

using partialize::FactTouch;

namespace {
using Role = FactTouch::Role;
}  // namespace

Encoder::Mention Encoder::mention(const FactTouch& touch) const {
    return {touch.event_role(), {decomposition_.rank(touch.event), static_cast<std::uint8_t>(touch.role)}};
}

// One either-or for each pair of holders, where supporters and threats would take a cubic number of gates.
bool Encoder::encode_lock(const Lock& lock) {
    const auto is_loose = [&](StepId step) { return scope_.freedom[pddl::start_of(step)] != Freedom::still; };
    const std::vector<StepId>& holders = lock.holders;
    const auto lowest = std::ranges::find_if(holders, is_loose) - holders.begin() - 1;
    const auto highest = holders.rend() - std::find_if(holders.rbegin(), holders.rend(), is_loose);
    const auto width = static_cast<double>(highest - lowest);
    if (!reserve(1.5 * width * width)) {
        return false;
    }
    const Reason reason{Reason::Kind::causal_link, lock.fact};
    const auto follows = [&](EventId giving, StepId taker) {
        return before(mention({giving, Role::adds}), mention({pddl::start_of(taker), Role::needs}), reason);
    };
    for (auto first = holders.begin(); first != holders.end(); ++first) {
        if (lock.opener.valid()) {
            require(follows(lock.opener, *first));
        }
        const auto place = first - holders.begin();
        const auto reach =
            std::min(place >= lowest ? std::max(highest, place + 1) : place + 1, std::ssize(holders) - 1);
        for (auto second = first + 1; second <= holders.begin() + reach; ++second) {
            const Node forward = follows(pddl::end_of(*first), *second);
            require(model_.choices.either(forward, follows(pddl::end_of(*second), *first)));
        }
    }
    return true;
}

// While interfering events keep their order, any event of a need's own run can support it.
bool Encoder::encode_supporters(Variable fact) {
    const Touches touches = decomposition_.facts[fact];
    std::vector<FactTouch> supporters;  // None while the initial state supports.
    const auto for_each_need = [&](const auto& visit) {
        supporters.clear();
        bool value = task_.initial_values[fact] != 0;
        for (const FactTouch& touch : touches) {
            if (touch.is_write() && std::exchange(value, touch.value) != touch.value) {
                supporters = {touch};
            } else if (touch.is_write() && !supporters.empty()) {
                supporters.push_back(touch);
            } else if (!touch.is_write() && touch.role != Role::closes && !supporters.empty()) {
                visit(touch);
            }
        }
    };
    double gates = 0;
    for_each_need([&](const FactTouch& /*need*/) { gates += static_cast<double>(supporters.size() - 1); });
    if (!reserve(gates)) {
        return false;
    }
    for_each_need([&](const FactTouch& need) {
        std::vector<Node> links(supporters.size());
        std::ranges::transform(supporters, links.begin(), [&](const FactTouch& supporter) {
            return before(mention(supporter), mention(need), {Reason::Kind::causal_link, fact});
        });
        require(model_.choices.one(links));
    });
    return true;
}

// The loose touches, with whole runs on either side. Two are enough to keep them from passing anything beyond.
Encoder::Touches Encoder::slice_of(Variable fact) const {
    constexpr std::size_t runs_aside = 2;
    const Touches touches = decomposition_.facts[fact];
    std::vector<std::size_t> run_starts{0};
    std::optional<std::size_t> first_run;
    std::size_t last_run = 0;
    bool value = task_.initial_values[fact] != 0;
    for (std::size_t at = 0; at < touches.size(); ++at) {
        if (touches[at].is_write() && std::exchange(value, touches[at].value) != touches[at].value) {
            run_starts.push_back(at);
        }
        if (scope_.freedom[touches[at].event] != Freedom::still) {
            last_run = run_starts.size() - 1;
            first_run = first_run.value_or(last_run);
        }
    }
    run_starts.push_back(touches.size());
    const std::size_t first = run_starts[std::max(first_run.value_or(0), runs_aside) - runs_aside];
    return touches.subspan(first, run_starts[std::min(last_run + runs_aside + 1, run_starts.size() - 1)] - first);
}

bool Encoder::encode_fact(Variable fact) {
    const Touches all = decomposition_.facts[fact];
    const Touches slice = slice_of(fact);
    const auto writes_in_all = static_cast<double>(std::ranges::count_if(slice, &FactTouch::is_write));
    const auto adds = static_cast<double>(
        std::ranges::count_if(slice, [](const FactTouch& touch) { return touch.is_write() && touch.value; }));
    // A read has a link from each supporter, even if nothing threatens it, and each link has a choice for each threat.
    const double per_read = std::max(adds * (writes_in_all - adds), writes_in_all - 1);
    if (!reserve(per_read * (static_cast<double>(slice.size()) - writes_in_all + 3))) {
        return false;
    }
    // What shares a happening with an end of the slice may lie outside it.
    const bool is_first = slice.data() == all.data();
    const bool is_last = &slice.back() == &all.back();
    slices_[fact] = {is_first ? 0 : decomposition_.rank(slice.front().event) + 1,
                     is_last ? std::numeric_limits<std::uint32_t>::max() : decomposition_.rank(slice.back().event) - 1};
    Writes writes;
    for (const FactTouch& touch : slice) {
        if (touch.is_write()) {
            for (const FactTouch& earlier : writes.giving(!touch.value)) {
                require_some_order(mention(earlier), mention(touch), {Reason::Kind::threat, fact});
            }
            (touch.value ? writes.adds : writes.removals).push_back(touch);
        }
    }
    const bool initial_value = is_first ? task_.initial_values[fact] != 0 : !slice.front().value;
    for (const FactTouch& touch : slice) {
        if (touch.role == Role::needs || touch.role == Role::opens) {
            require_support(fact, touch.value, initial_value, &touch, writes);
        }
    }
    if (is_last && decomposition_.goal_value[fact]) {
        require_support(fact, *decomposition_.goal_value[fact], initial_value, nullptr, writes);
    }
    return true;
}

// A link is idle where the initial state or the need's own step would do, though it might lower a count of orderings.
Circuit::Node Encoder::is_not_idle(Variable fact, const FactTouch& supporter, const FactTouch& need,
                                   const FactTouch* own, bool initial_value, Touches threats) {
    if (pddl::step_of(supporter.event) == pddl::step_of(need.event) ||
        (own == nullptr && initial_value != need.value)) {
        return Circuit::always;
    }
    const Reason reason{Reason::Kind::threat, fact};
    std::vector<Node> undoings;
    for (const FactTouch& threat : threats) {
        const Node is_later = own != nullptr ? before(mention(*own), mention(threat), reason) : Circuit::always;
        undoings.push_back(model_.choices.both(is_later, before(mention(threat), mention(supporter), reason)));
    }
    return model_.choices.one(undoings);
}

// Constraints 1 and 2: a causal link, with each threat before its supporter or after its need.
void Encoder::require_support(Variable fact, bool value, bool initial_value, const FactTouch* need,
                              const Writes& writes) {
    Circuit& circuit = model_.choices;
    const Touches supporters = writes.giving(value);
    const Touches threats = writes.giving(!value);
    const auto own = std::ranges::find_if(supporters, [&](const FactTouch& write) {
        return need != nullptr && pddl::step_of(write.event) == pddl::step_of(need->event) &&
               mention(write).place < mention(*need).place;
    });
    const Reason threat_reason{Reason::Kind::threat, fact};
    const auto comes_after_need = [&](const FactTouch& threat) {
        if (need == nullptr) {
            return Circuit::never;
        }
        const FactTouch last =
            need->role == Role::opens ? FactTouch{pddl::end_of(pddl::step_of(need->event)), Role::closes} : *need;
        return before(mention(last), mention(threat), threat_reason);
    };
    const auto supports = [&](const FactTouch* supporter) {
        std::vector<Node> parts{supporter == nullptr || need == nullptr
                                    ? Circuit::always
                                    : before(mention(*supporter), mention(*need), {Reason::Kind::causal_link, fact})};
        for (auto threat = threats.begin(); threat != threats.end() && parts.back() != Circuit::never; ++threat) {
            const Node comes_first =
                supporter == nullptr ? Circuit::never : before(mention(*threat), mention(*supporter), threat_reason);
            parts.push_back(circuit.either(comes_first, comes_after_need(*threat)));
        }
        if (supporter != nullptr && need != nullptr && decomposition_.request.objective == Objective::orderings) {
            parts.push_back(is_not_idle(fact, *supporter, *need, own != supporters.end() ? &*own : nullptr,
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
