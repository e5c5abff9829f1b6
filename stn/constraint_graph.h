#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "leeway/stn/network.h"

// Public. The constraints of an `IncrementalNetwork`, listed by timepoint.
namespace leeway::stn {

using ConstraintId = Id<struct ConstraintIdTag>;

// A distance graph in which adding or removing an edge takes constant time. The ids of removed edges are used again.
class ConstraintGraph {
public:
    // The edges that leave a timepoint, or those that enter it.
    enum class Side : std::uint8_t { leaving, entering };

    // The ids of one timepoint's edges on one side, newest first. Removing an edge invalidates it.
    class List {
    public:
        List(const ConstraintGraph& graph, Side side, ConstraintId first) : graph_(&graph), side_(side), at_(first) {}

        List begin() const { return *this; }
        static std::nullptr_t end() { return nullptr; }
        bool operator==(std::nullptr_t) const { return !at_.valid(); }
        ConstraintId operator*() const { return at_; }
        void operator++() { at_ = graph_->entries_[at_].next[index_of(side_)]; }

    private:
        const ConstraintGraph* graph_;
        Side side_;
        ConstraintId at_;
    };

    std::size_t timepoint_count() const { return first_.size(); }
    bool contains(ConstraintId id) const { return id.index() < entries_.size() && entries_[id].edge.from.valid(); }
    const Edge& edge(ConstraintId id) const { return entries_[id].edge; }
    std::uint32_t label(ConstraintId id) const { return entries_[id].label; }
    bool is_enforced(ConstraintId id) const { return entries_[id].is_enforced; }
    List edges(Timepoint point, Side side) const { return {*this, side, first_[point][index_of(side)]}; }
    // Returns the far end of an edge that is listed on this side.
    Timepoint neighbour(ConstraintId id, Side side) const {
        return side == Side::leaving ? edge(id).to : edge(id).from;
    }

    void resize(std::size_t timepoint_count) { first_.resize(timepoint_count); }
    void reserve(std::size_t edge_count) { entries_.reserve(edge_count); }
    ConstraintId add(const Edge& edge, std::uint32_t label, bool is_enforced);
    void set_weight(ConstraintId id, Time weight) { entries_[id].edge.weight = weight; }
    void remove(ConstraintId id);
    // Makes in advance the pass over the edges that the first removal would otherwise need.
    void prepare_for_removal();

private:
    using Links = std::array<ConstraintId, 2>;  // One for each side.

    struct Entry {
        Edge edge;
        Links next;
        std::uint32_t label = 0;
        bool is_enforced = true;
    };

    static constexpr std::size_t index_of(Side side) { return static_cast<std::size_t>(side); }
    ConstraintId& first_of(const Edge& edge, std::size_t side) { return first_[side == 0 ? edge.from : edge.to][side]; }

    IdVector<Timepoint, Links> first_;
    IdVector<ConstraintId, Entry> entries_;
    IdVector<ConstraintId, Links> previous_;  // Empty until an edge is removed: most large networks never lose one.
    std::vector<ConstraintId> unused_;
};

}  // namespace leeway::stn
