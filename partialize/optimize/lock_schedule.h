#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "leeway/partialize/optimize/method.h"
#include "leeway/partialize/optimize/step_graph.h"

namespace leeway::optimize {

// A solution in which the holders of each lock can be reordered: the disjunctive graph of a job shop, with all other
// orderings fixed. A vertex's head is its earliest start, and its tail is its longest path to a sink (see `sinks_`).
// Both are kept up to date in plain ticks, since the search spends its time here.
class LockSchedule {
public:
    using Ticks = std::int64_t;
    using Vertex = std::uint32_t;

    static constexpr Ticks no_bound = std::numeric_limits<Ticks>::min() / 4;

    struct Place {
        std::uint32_t lock = 0;
        std::uint32_t index = 0;
    };

    struct Move {
        Place from;
        std::uint32_t to = 0;  // The holder's new index in the same queue.
    };

    // A critical block: consecutive holders on a longest path, each of which delays the next.
    struct Block {
        std::uint32_t lock = 0;
        std::uint32_t first = 0;
        std::uint32_t last = 0;
    };

    // A due date: the latest start of a vertex.
    struct Due {
        Vertex vertex = 0;
        Ticks time = 0;
        bool is_hard = false;
    };

    // `fixed` is the solution without the order of its lock queues. `paths` are the whole solution's longest paths.
    LockSchedule(const SolutionDecomposition& decomposition, const OrderedPlan& fixed, const StepGraph::Paths& paths);

    const std::vector<Ticks>& heads() const { return heads_; }
    const std::vector<Due>& dues() const { return dues_; }
    std::size_t lock_count() const { return queues_.size(); }
    std::size_t hold_count() const { return holds_.size(); }
    std::size_t queue_length(std::uint32_t lock) const { return queues_[lock].size(); }
    Vertex holder(std::uint32_t lock, std::size_t index) const { return holds_[queues_[lock][index]].vertex; }
    // Returns whether the holder at `place` is delayed by the previous holder.
    bool is_kept_waiting(Place place) const {
        const Hold& hold = holds_[queues_[place.lock][place.index]];
        return heads_[hold.vertex] == heads_[hold.previous] + spans_[hold.previous];
    }
    // Returns the work so far: the number of vertices and arcs visited.
    std::size_t visits() const { return visits_; }
    Ticks makespan() const { return latest_final(durations_, 0); }
    double sum_of_ends() const;

    // Defines the excess, which the search lowers: the most by which the makespan exceeds `target`, or a start its due.
    void aim_at(Ticks target, std::span<const Due> dues);
    Ticks excess() const { return latest_final(sinks_, no_bound); }
    void find_blocks(PortableRandom& random, std::vector<Block>& blocks) const;

    // `arrange` and `arrange_greedily` rebuild the queues, and return whether those have a schedule. `arrange` goes by
    // priority, least first, as far as the fixed orderings allow. `arrange_greedily` gives each lock to the holder that
    // is ready first or, within a random margin that `randomness` scales, has the most work left.
    bool arrange(std::span<const double> priorities);
    bool arrange_greedily(PortableRandom& random, double randomness);

    // Prepares `estimate` for all moves within the block.
    void prepare_estimates(const Block& block);
    // Returns the excess of the paths through the holders that the move shifts (Balas and Vazacopoulos 1998), or
    // nothing if the move might close a cycle.
    std::optional<Ticks> estimate(Place from, std::uint32_t to);
    // Moves a holder within its queue. Returns false, and changes nothing, if that would leave no schedule.
    bool move(Place from, std::uint32_t to);

private:
    struct Link {
        Vertex other = 0;
        Ticks length = 0;
    };

    // One step's use of one lock. At the ends of a queue, `previous` or `next` is the sentinel vertex.
    struct Hold {
        Vertex vertex = 0;
        Vertex previous = 0;
        Vertex next = 0;
        Place place;
    };

    // A holder's head and tail, ignoring one lock.
    struct Surroundings {
        Ticks head = 0;
        Ticks tail = 0;
        Ticks last_predecessor = no_bound;  // The greatest head plus span among fixed predecessors.
        Ticks first_successor = no_bound;   // The greatest tail among fixed successors.
    };

    using Index = Id<struct LockVertexTag>;

    std::span<const Hold> holds_of(Vertex vertex) const {
        return {holds_.data() + first_hold_[vertex], holds_.data() + first_hold_[vertex + 1]};
    }
    Vertex sentinel() const { return static_cast<Vertex>(order_.size()); }
    void link_arcs(const StepGraph& graph);
    void list_holds(const SolutionDecomposition& decomposition);
    template <class Key, class Take>
    bool arrange_by(const Key& key, const Take& take);
    void swap_with_next(Place place);
    void relink(std::uint32_t lock, std::size_t index);
    void shift(Vertex vertex, std::span<const Vertex> passed, bool is_forward);
    bool repair_order(Vertex moved, Vertex last_passed, bool is_forward);
    // Returns the greatest of `latest` and each final vertex's head plus its offset.
    Ticks latest_final(const std::vector<Ticks>& offsets, Ticks latest) const;
    Ticks head_of(Vertex vertex) const;
    bool update_heads(std::size_t first);
    void update_tails(std::size_t last);
    Vertex find_critical_predecessor(Vertex vertex, PortableRandom& random, const Hold*& via) const;

    std::size_t step_count_;
    Rows<Index, Link> entering_;
    Rows<Index, Link> leaving_;
    // Where actions must overlap, some arcs lead back to a start that comes earlier. The tails ignore those.
    Rows<Index, Link> entering_backward_;
    std::vector<Ticks> releases_;
    std::vector<Ticks> durations_;
    std::vector<Ticks> spans_;  // The least time from a holder's start to the next holder's.
    std::vector<Due> dues_;
    std::vector<Vertex> finals_;  // The vertices that can set the makespan or the excess.
    std::vector<Hold> holds_;
    std::vector<std::uint32_t> first_hold_;
    std::vector<std::vector<std::uint32_t>> queues_;

    std::vector<Vertex> order_;  // The vertices in topological order.
    std::vector<std::uint32_t> positions_;
    std::vector<Ticks> heads_;
    std::vector<Ticks> tails_;
    std::vector<Ticks> sinks_;  // What a vertex adds to its head to give an excess.

    std::size_t visits_per_pass_ = 0;
    std::size_t visits_ = 0;

    // Scratch space.
    std::vector<Surroundings> surroundings_;
    std::uint32_t first_prepared_ = 0;
    std::vector<Ticks> new_heads_;
    std::vector<Vertex> passed_;
    std::vector<Vertex> stretch_;
    std::vector<Vertex> dependants_;
    std::vector<Place> swaps_;
    std::vector<std::uint8_t> is_dependant_;
};

}  // namespace leeway::optimize
