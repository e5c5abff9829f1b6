#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "leeway/stn/uncertain_network.h"

// Public. Whether an uncertain network can always be executed, and how. Uncontrollability is a result, not an error.
namespace leeway::stn {

// Constraints of the input that are uncontrollable even without all the others. Each list is in the order of the
// cycle that they form, without repeats.
struct Uncontrollability {
    std::vector<std::size_t> edges;        // Indices into `network.edges`.
    std::vector<std::size_t> long_links;   // Links whose max takes part, which includes the link of each wait.
    std::vector<std::size_t> short_links;  // Links whose min takes part. A link may be in both lists.
    std::vector<std::size_t> waits;
    // The amount by which the cycle is negative, or Time::max() if a link with no max leaves that amount unlimited.
    // The cycle may pass a constraint more than once.
    Time excess;
};

// Returns a conflict, or nothing if the network is dynamically controllable: an executor that knows only the past and
// the present can meet every constraint, whatever the links' durations. The executor may react to a contingent
// timepoint at that same instant.
//
// Morris, "Dynamic controllability and dispatchability relationships", 2014. Each timepoint costs one search, which
// goes only as far as upper bounds tie others to it: near-linear on networks from plans, and cubic at worst.
// A long chain of zero edges is quadratic if it is made of contingent timepoints or of zero cycles.
// Throws InputError if `find_link_fault` finds a fault.
std::optional<Uncontrollability> find_uncontrollability(const UncertainNetwork& network);

// How an executor treats an edge of weight zero from X to Y.
enum class ZeroEdges : std::uint8_t {
    order,  // X is held until Y is executed.
    bound,  // Only negative edges hold X, as in the literature. That takes more edges.
};

// Returns the same timepoints and links, with the input's edges and waits first, then derived ones. The exception
// is a wait that its link cannot cut short, as its delay or the link's max is at most the link's min: it becomes
// the equivalent ordinary edge.
//
// For any durations within the links' bounds, this executor then executes everything and breaks no constraint:
//  - It looks only at the waits of controllable timepoints and at their outgoing edges of weight w <= 0.
//  - X is ready once each such edge's end Y is executed, and the `from` of each of its waits' links.
//  - A ready X goes at the greatest of the start of the run, each Y - w, and each min(to, from + delay).
//  - A contingent Y counts as executed once it is observed. So with w = 0, X goes at Y's instant, but after Y; an
//    edge back from Y to X holds neither.
//  - Controllable timepoints on a cycle of those edges, all of weight zero, go together: once all their other edges
//    and their waits allow it. The `to` of a link whose max is zero may be on such a cycle, by that link: it counts
//    as having an edge of weight zero to its `from`. No other cycle can hold a timepoint.
std::variant<UncertainNetwork, Uncontrollability> make_dispatchable(const UncertainNetwork& network,
                                                                    ZeroEdges zero_edges = ZeroEdges::order);

}  // namespace leeway::stn
