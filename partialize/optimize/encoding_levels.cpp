// The resource variables and the worst-case level of Do and Kambhampati, section 6.

#include <algorithm>

#include "leeway/partialize/optimize/encoder.h"
#include "leeway/partialize/optimize/sizes.h"

namespace leeway::optimize {

using partialize::Need;
using partialize::NeedId;
using partialize::Weight;
using partialize::Write;

Encoder::PlacedRole Encoder::placed(partialize::EventRole event_role, partialize::PlanPosition position) {
    return {event_role, {position.happening, static_cast<std::uint8_t>(position.phase)}};
}

bool Encoder::encode_levels(Variable leader) {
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
Circuit::Node Encoder::has_margin(NeedId id) {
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
Circuit::Node Encoder::has_margin_after(const Write* assignment, const Need& need, Weight weight) {
    Circuit& circuit = model_.choices;
    const PlacedRole reader = placed(need.first, need.from);
    const Reason by_value{Reason::Kind::value, weight.fluent};
    const Reason by_level{Reason::Kind::resource, weight.fluent};
    std::vector<Node> parts{assignment != nullptr ? before(placed(*assignment), reader, by_value) : Circuit::always};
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

}  // namespace leeway::optimize
