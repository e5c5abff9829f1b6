// The resource variables and the worst-case level of section 6.

#include <algorithm>

#include "leeway/partialize/optimize/encoder.h"
#include "leeway/partialize/optimize/sizes.h"

namespace leeway::optimize {

using partialize::Need;
using partialize::NeedId;
using partialize::Weight;
using partialize::Write;

Encoder::Mention Encoder::mention(partialize::EventRole event_role, partialize::PlanPosition moment) {
    return {event_role, {moment.happening, static_cast<std::uint8_t>(moment.phase)}};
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
    // A fluent that is assigned has its conditions to itself, or it would be rigid.
    const std::span<const Write> writes = history.writes[leader];
    const bool is_moving = decomposition_.request.may_reorder && std::ranges::any_of(writes, &Write::assigns);
    const std::span<const Write> moving = is_moving ? writes : std::span<const Write>();
    std::vector<Write> assignments;
    for (std::size_t at = 0; at < moving.size(); ++at) {
        for (const Write& earlier : moving[at].assigns ? moving.first(at) : assignments) {
            require_some_order(mention(earlier), mention(moving[at]), {Reason::Kind::value, leader});
        }
        if (moving[at].assigns) {
            assignments.push_back(moving[at]);
        }
    }
    for (const NeedId id : decomposition_.needs[leader]) {
        if (moving.empty()) {
            require(history.needs[id].is_exact ? Circuit::always : enough(id));
            continue;
        }
        std::vector<Node> choices{enough_after(nullptr, history.needs[id], history.weights[id].front())};
        for (const Write& write : moving) {
            if (write.assigns) {
                choices.push_back(enough_after(&write, history.needs[id], history.weights[id].front()));
            }
        }
        require(model_.choices.one(choices));
    }
    return true;
}

// The level counts the helps that are ordered before the need, and the harms that are not ordered after it.
Circuit::Node Encoder::enough(NeedId id) {
    const Need& need = decomposition_.fluents.needs[id];
    double worst_margin = need.margin - need.shortfall;
    std::vector<Circuit::Input> gains;
    for (const Weight& weight : decomposition_.fluents.weights[id]) {
        const Reason reason{Reason::Kind::resource, weight.fluent};
        for (const Write& write : writes_around(decomposition_.fluents, decomposition_.tallies, need, weight.fluent)) {
            const double change = weight.factor * write.amount;
            worst_margin += std::min(change, 0.0) - (write.moment < need.from ? change : 0);
            if (change > 0) {
                gains.push_back({before(mention(write), mention(need.first, need.from), reason), change});
            } else if (change < 0) {
                gains.push_back({before(mention(need.last, need.to), mention(write), reason), -change});
            }
        }
    }
    return model_.choices.at_least(std::move(gains), -worst_margin);
}

// Likewise, if this assignment, or none, is the last before the need.
Circuit::Node Encoder::enough_after(const Write* assignment, const Need& need, Weight weight) {
    Circuit& circuit = model_.choices;
    const Mention reader = mention(need.first, need.from);
    const Reason by_value{Reason::Kind::value, weight.fluent};
    const Reason by_level{Reason::Kind::resource, weight.fluent};
    std::vector<Node> parts{assignment != nullptr ? before(mention(*assignment), reader, by_value) : Circuit::always};
    std::vector<Circuit::Input> gains;
    const double initial = task_.initial_values[weight.fluent];
    double level = initial;  // As the solution has it at the need.
    double harm = 0;
    for (const Write& write : decomposition_.fluents.writes[weight.fluent]) {
        level = write.moment < need.from ? write.amount + (write.assigns ? 0 : level) : level;
        const double change = weight.factor * write.amount;
        if (&write == assignment || (!write.assigns && change == 0)) {
            continue;
        }
        if (!write.assigns && change > 0) {
            const Node is_later =
                assignment != nullptr ? before(mention(*assignment), mention(write), by_value) : Circuit::always;
            gains.push_back({circuit.both(is_later, before(mention(write), reader, by_level)), change});
            continue;
        }
        const Node is_earlier =
            assignment != nullptr ? before(mention(write), mention(*assignment), by_value) : Circuit::never;
        const Node is_outside =
            circuit.either(is_earlier, before(reader, mention(write), write.assigns ? by_value : by_level));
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
