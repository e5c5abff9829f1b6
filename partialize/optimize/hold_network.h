#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "leeway/partialize/hold_problem.h"
#include "leeway/support/rows.h"

namespace leeway::optimize {

using partialize::HoldProblem;

// A problem's network, in which holds can be taken out of their locks' queues and then ordered pair by pair. Each
// vertex has its head, the earliest start. A change costs only as much as the heads that it moves, and can be undone.
class HoldNetwork {
public:
    using Ticks = std::int64_t;
    using Vertex = Id<struct HoldVertexTag>;
    using HoldId = Id<struct HoldTag>;
    using LockId = Id<struct LockTag>;
    using AgentId = Id<struct HoldAgentTag>;

    // Less is better. No field falls when an ordering is added, so a score bounds all that more orderings can give.
    struct Score {
        std::int64_t missed = 0;  // The deadlines that are missed. A demand counts for `weight_of_demand` of them.
        Ticks value = 0;
        Ticks tie_break = 0;

        auto operator<=>(const Score&) const = default;
    };
    static constexpr std::int64_t weight_of_demand = std::int64_t{1} << 32U;

    // One use of a lock, from the start of `taker` to the end of `giver`.
    struct Hold {
        Vertex taker;
        Vertex giver;
        LockId lock;
        AgentId agent;
        HoldId previous;  // These two are its neighbours in the queue, of the holds that are not loose.
        HoldId next;
        bool is_loose = false;
    };

    struct Pair {
        HoldId first;
        HoldId second;

        bool operator==(const Pair&) const = default;
    };

    // A state to which `undo` returns.
    struct Mark {
        std::size_t changes = 0;
        std::size_t choices = 0;
        Score score;
    };

    using Times = IdVector<HoldProblem::Vertex, stn::Time>;

    // Returns the earliest starts in the given order; nothing if it has none, or they are too large to be summed.
    static std::optional<Times> find_earliest(const HoldProblem& problem);

    HoldNetwork(const HoldProblem& problem, const Times& earliest);

    const Score& score() const { return score_; }
    const IdVector<Vertex, Ticks>& heads() const { return heads_; }
    Vertex vertex_of(HoldProblem::Vertex vertex) const { return vertices_[vertex]; }
    const IdVector<HoldId, Hold>& holds() const { return holds_; }
    std::size_t agent_count() const { return of_agent_.size(); }
    std::span<const HoldId> holds_of(AgentId agent) const { return of_agent_[agent]; }
    std::span<const HoldId> queue(LockId lock) const { return queues_[lock]; }
    // Returns the number of vertices and holds visited so far.
    std::size_t visits() const { return visits_; }

    // Returns by how much the second would have to start later to follow the first. It is negative if there is slack.
    Ticks delay_of(Pair pair) const {
        const Vertex giver = holds_[pair.first].giver;
        return heads_[giver] + spans_[giver] - heads_[holds_[pair.second].taker];
    }
    bool overlap(Pair pair) const { return delay_of(pair) > 0 && delay_of({pair.second, pair.first}) > 0; }
    // Returns whether the hold would begin sooner but for the one before it.
    bool is_kept_waiting(HoldId id) const;
    // Appends the pair, and all that must be in the same order since they are held at once: two robots in a corridor.
    void list_group(Pair pair, std::vector<Pair>& group);
    // Appends pairs that overlap, of which one is loose. It stops early if there are very many, as in a long queue.
    void list_overlaps(std::vector<Pair>& pairs);

    // Takes the holds out of their queues. One of `commit` and `restore` must follow before the next call.
    void loosen(std::span<const HoldId> holds);
    // Puts the second after the first. Returns false, and then needs an `undo`, on a cycle or a score above `limit`.
    bool order(Pair pair, const Score& limit);
    Mark mark() const { return {changes_.size(), choices_.size(), score_}; }
    void undo(const Mark& mark);
    // Queues the loose holds by their heads. None may overlap.
    void commit();
    // Returns to the state before `loosen`.
    void restore();

private:
    struct Link {
        Vertex other;
        Ticks length = 0;
    };

    // An arc that `order` has added. Those that leave one vertex form a list.
    struct Choice {
        Vertex from;
        Vertex to;
        std::uint32_t next = 0;
    };
    static constexpr std::uint32_t no_choice = std::numeric_limits<std::uint32_t>::max();

    // A vertex that stands for no step: its head counts for the score.
    struct Sink {
        using Kind = HoldProblem::Sink::Kind;
        Kind kind = Kind::value;
        Ticks due = 0;
    };

    // A new head that waits to be set. The greatest change goes first, and so each head is set once.
    struct Pending {
        Ticks change = 0;
        Vertex vertex;

        bool operator<(const Pending& other) const { return change < other.change; }
    };

    struct Arc {
        Vertex from;
        Link link;
    };

    void number_vertices(const HoldProblem& problem, const Times& earliest);
    void add_sink(const HoldProblem::Sink& sink, std::vector<Arc>& arcs);
    void list_holds(const HoldProblem& problem);
    void relink(LockId lock);
    void end_change();
    template <class Visit>
    void for_each_successor(Vertex vertex, const Visit& visit) const;
    void set_head(Vertex vertex, Ticks head);
    void count(const Sink& sink, Ticks head, std::int64_t sign);
    void mark_stale(Vertex vertex);
    void lower_stale_heads();
    void push(const Pending& pending, Ticks current_change);
    Pending pop();

    IdVector<HoldProblem::Vertex, Vertex> vertices_;
    IdVector<Vertex, Ticks> heads_;
    IdVector<Vertex, Ticks> releases_;
    IdVector<Vertex, Ticks> spans_;  // The least time from a giver's start to that of the next taker.
    Rows<Vertex, Link> leaving_;
    Rows<Vertex, Link> entering_;
    std::vector<Sink> sinks_;  // These are the last vertices.
    IdVector<HoldId, Hold> holds_;
    Rows<Vertex, HoldId> taken_;
    Rows<Vertex, HoldId> given_;
    Rows<AgentId, HoldId> of_agent_;
    Rows<LockId, HoldId> queues_;
    Score score_;
    std::size_t visits_ = 0;

    // The change under way.
    std::vector<HoldId> loose_;
    Score score_before_;
    std::vector<std::pair<Vertex, Ticks>> changes_;  // With the heads before.
    std::vector<Choice> choices_;
    IdVector<Vertex, std::uint32_t> last_choice_;

    // Scratch space.
    std::vector<Pending> heap_;
    std::vector<Pending> equals_;  // Those whose change is the greatest need no heap.
    std::vector<Vertex> stale_;
    IdVector<Vertex, std::uint8_t> is_stale_;
    IdVector<HoldId, std::uint8_t> is_grouped_;
};

}  // namespace leeway::optimize
