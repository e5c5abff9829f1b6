#include "leeway/partialize/optimize/circuit.h"

#include <algorithm>

#include "leeway/model/state.h"

namespace leeway::optimize {

Circuit::Circuit() {
    add({}, {});
    add({}, {});
}

Circuit::Node Circuit::add(const Gate& gate, std::span<const Input> inputs) {
    inputs_.add_row(inputs);
    is_required_.add(false);
    return gates_.add(gate);
}

Circuit::Node Circuit::ordering(const Ordering& ordering) {
    const auto [entry, is_new] = orderings_.try_emplace({ordering.before, ordering.after, ordering.spacing});
    if (is_new) {
        entry->second = add({Kind::ordering, ordering}, {});
    }
    return entry->second;
}

Circuit::Node Circuit::combine(Kind kind, std::span<const Node> nodes) {
    const Node decisive = kind == Kind::all ? never : always;
    const Node neutral = kind == Kind::all ? always : never;
    std::vector<Input> inputs;
    for (const Node node : nodes) {
        if (node == decisive) {
            return decisive;
        }
        if (node != neutral) {
            inputs.push_back({node});
        }
    }
    if (inputs.size() < 2) {
        return inputs.empty() ? neutral : inputs.front().node;
    }
    return add({kind}, inputs);
}

Circuit::Node Circuit::at_least(std::vector<Input> inputs, double threshold) {
    double spare = -threshold;
    for (const Input& input : inputs) {
        threshold -= input.node == always ? input.weight : 0;
        spare += input.node == never ? 0 : input.weight;
    }
    if (spare < -model::numeric_noise) {
        return never;
    }
    std::erase_if(inputs, [](const Input& input) { return input.node == never || input.node == always; });
    std::vector<Node> needed;
    std::erase_if(inputs, [&](const Input& input) {
        const bool is_needed = input.weight > spare + model::numeric_noise;
        if (is_needed) {
            needed.push_back(input.node);
            threshold -= input.weight;
        }
        return is_needed;
    });
    if (threshold > model::numeric_noise) {
        needed.push_back(add({.kind = Kind::at_least, .threshold = threshold}, inputs));
    }
    return all(needed);
}

void Circuit::require(Node node, std::vector<Ordering>& certain) {
    if (node == always || is_required_[node]) {
        return;
    }
    is_required_[node] = true;
    if (gates_[node].kind == Kind::ordering) {
        certain.push_back(gates_[node].ordering);
    } else if (gates_[node].kind == Kind::all) {
        std::ranges::for_each(inputs_[node], [&](const Input& input) { require(input.node, certain); });
    } else {
        required_.push_back(node);
    }
}

}  // namespace leeway::optimize
