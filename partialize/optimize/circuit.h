#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "leeway/partialize/optimize/request.h"

namespace leeway::optimize {

// A monotone Boolean circuit over single orderings, which a plan must satisfy. There is no negation: one more ordering
// never makes a plan invalid, though it may leave it no schedule. A gate's inputs are numbered before it.
class Circuit {
public:
    using Node = Id<struct NodeTag>;

    static constexpr Node never{0};
    static constexpr Node always{1};

    enum class Kind : std::uint8_t { constant, ordering, all, one, at_least };

    struct Input {
        Node node;
        double weight = 1;
    };

    struct Gate {
        Kind kind = Kind::constant;
        Ordering ordering;
        double threshold = 0;
    };

    Circuit();

    // Returns the node for one ordering. The gate builders below fold constant inputs.
    Node ordering(const Ordering& ordering);
    Node all(std::span<const Node> nodes) { return combine(Kind::all, nodes); }
    // Returns a disjunction. Only the chosen input adds its orderings to the plan.
    Node one(std::span<const Node> nodes) { return combine(Kind::one, nodes); }
    Node both(Node a, Node b) { return all(std::array{a, b}); }
    Node either(Node a, Node b) { return one(std::array{a, b}); }
    // Returns a gate that holds if the weights of the true inputs sum to `threshold` or more. Weights are positive.
    Node at_least(std::vector<Input> inputs, double threshold);

    // Requires `node` to hold, and appends the orderings that it forces to `certain`.
    void require(Node node, std::vector<Ordering>& certain);

    const std::vector<Node>& required() const { return required_; }
    const Gate& gate(Node node) const { return gates_[node]; }
    std::span<const Input> inputs(Node node) const { return inputs_[node]; }
    std::size_t size() const { return gates_.size(); }
    IdRange<Node> nodes() const { return gates_.ids(); }

private:
    Node add(const Gate& gate, std::span<const Input> inputs);
    Node combine(Kind kind, std::span<const Node> nodes);

    IdVector<Node, Gate> gates_;
    Rows<Node, Input> inputs_;
    IdVector<Node, bool> is_required_;
    std::vector<Node> required_;
    std::map<std::tuple<Timepoint, Timepoint, partialize::Spacing>, Node> orderings_;
};

}  // namespace leeway::optimize
