#pragma once

#include <cstdint>
#include <vector>

#include "leeway/model/id_index.h"
#include "leeway/planner/plan_prefix.h"

namespace leeway::planner {

using NodeId = Id<struct NodeTag>;

// The sequences that a search has tried. A node keeps only its last step, and one prefix is moved to whichever node is
// wanted. States are told apart by their 64-bit keys: a collision could lose a plan, but never admit a wrong one.
class SearchTree {
public:
    // The root is the prefix as it is now. It must outlive the tree, and change only through it or by `push` and `pop`.
    explicit SearchTree(PlanPrefix& prefix);

    static NodeId root() { return NodeId(0); }
    void move_to(NodeId node);
    // Adds the steps that have been pushed since the last call of `add` or `move_to`, and returns the last one's node.
    NodeId add();
    // Notes the prefix's state. Returns false if an earlier visit has had it at no more cost, with no less of any
    // level.
    // `detail` tells apart states that the prefix's key does not.
    bool visit(double cost, std::uint64_t detail = 0);
    std::size_t bytes() const;

private:
    using VisitId = Id<struct VisitTag>;

    struct Node {
        NodeId parent;
        StepId step;
        bool is_other_way = false;
        std::uint32_t depth = 0;
    };

    struct Visit {
        double cost = 0;
        VisitId earlier;  // The last visit before it with the same key.
    };

    struct Key {
        std::uint64_t hash = 0;
        VisitId last;
    };

    bool is_as_good(VisitId earlier, double cost) const;

    PlanPrefix* prefix_;
    std::size_t root_size_;
    IdVector<NodeId, Node> nodes_;
    std::vector<NodeId> path_;  // The nodes that the prefix passes through, by depth.
    std::vector<NodeId> descent_;
    IdVector<VisitId, Visit> visits_;
    std::vector<double> levels_;  // The task's levels, for each visit in turn.
    IdVector<VisitId, Key> keys_;
    model::IdIndex<VisitId> index_;
};

}  // namespace leeway::planner
