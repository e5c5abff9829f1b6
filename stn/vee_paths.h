#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "leeway/stn/controllability.h"
#include "leeway/stn/distance_graph.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

// How many edges and waits all the searches in one network may follow together, and how many each search adds to that.
inline constexpr std::size_t default_search_budget = 20'000'000;
inline constexpr std::size_t allowance_per_search = 100;

// Decides which edges and waits of a network the others imply under all durations.
//
// A *falling* edge makes its start wait, and a *rising* edge does not. In a dispatchable network, every distance is
// that of a vee-path: falling edges and waits, then rising edges (Morris 2016). A link's min falls, and its max rises.
// If V waits for C, or until v after A, then V is at or after one of the two, so for any W
//
//     d(V, W) <= max(d(C, W), d(A, W) - v).
//
// That is the diamond of Hunsberger and Posenato. A search evaluates it on demand, so diamonds nest to any depth.
//
// The falling edges, waits and links must form no cycle, and no contingent timepoint may have a falling edge or a wait.
// A wait's delay must exceed its link's min. If there are rising edges, the network must be dispatchable.
class VeePaths {
public:
    // With ZeroEdges::order, the edges of weight zero fall. `network` must outlive this object, unchanged.
    VeePaths(const UncertainNetwork& network, ZeroEdges zero_edges, std::size_t budget = default_search_budget);

    // Returns whether the constraints that have not been dropped imply the edge.
    bool implies(const Edge& edge);
    // Each of these drops a constraint if the rest imply it. All rising edges must be tried before any other
    // constraint, because searches take short cuts along falling constraints that may have been dropped.
    void drop_edge_if_implied(std::size_t edge);
    void drop_wait_if_implied(std::size_t wait);

    // Returns the network without the constraints that have been dropped.
    UncertainNetwork remaining() const;
    // Takes steps from the budget, or returns false if it has too few.
    bool spend(std::size_t steps);
    // Returns whether a search has run out of budget, and so may have missed that a constraint is implied.
    bool was_cut_short() const { return was_cut_short_; }

private:
    // A falling edge or a wait. A wait is an edge of weight zero to its link's end, which may be cut short.
    struct Descent {
        Arc arc;               // `arc.edge` is an index into `is_dropped_`.
        Timepoint link_start;  // Valid only for a wait that can end before its link does.
        Time delay;
    };

    struct Point {
        Time earliest;   // The earliest time when every link takes its min. It is the potential of the searches.
        Timepoint root;  // A timepoint that falling constraints put at least `earliest` before this one.
        Component rank;  // Falling constraints lead to higher ranks.
    };

    // What one search knows of a timepoint's distance to the goal.
    struct Label {
        Time rising = Time::max();    // The distance along rising edges alone.
        Time distance = Time::max();  // The distance along vee-paths, once evaluated.
        Time wanted = Time::min();    // The greatest distance that could help the search.
        bool is_touched = false;
    };

    void list_constraints(ZeroEdges zero_edges);
    void place_points();

    bool is_within(Timepoint from, std::span<const Arc> goals, Time length);
    void reach_by_rising(Timepoint point, Time distance);
    void rise_to(Time limit);
    void want(Timepoint point, Time distance);
    void descend_from(Timepoint point);
    Time evaluate(Timepoint point) const;
    Time known_distance(Timepoint point) const;
    Label& touch(Timepoint point);

    const UncertainNetwork& network_;
    Rows<Timepoint, Descent> descents_;  // By start.
    Rows<Timepoint, Arc> rises_;         // By end.
    std::vector<bool> is_dropped_;       // The edges, then the waits, then one entry for all links.
    IdVector<Timepoint, Point> points_;
    std::size_t budget_;
    bool was_cut_short_ = false;

    IdVector<Timepoint, Label> labels_;
    std::vector<Timepoint> touched_;
    std::vector<std::pair<Time, Timepoint>> rising_queue_;
    std::vector<std::pair<Component, Timepoint>> falling_queue_;
    std::vector<Timepoint> descended_;
    Time goal_time_;
    // The earliest time and the highest rank at which a rising path to the goal starts. No descent need go further.
    Time floor_time_;
    Component floor_rank_;
    bool is_exhausted_ = false;
};

}  // namespace leeway::stn
