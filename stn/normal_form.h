#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "leeway/stn/controllability.h"
#include "leeway/support/rows.h"

namespace leeway::stn {

// The input constraint or path that an edge of the normal form stands for.
struct Reason {
    enum class Kind : std::uint8_t { edge, wait, short_link, long_link, onset, derived };

    Kind kind = Kind::edge;
    std::uint32_t index = 0;
};

// Adds two lengths of the normal form. The first may be Time::min(), which no finite length offsets.
inline Time add_lengths(Time first, Time second) {
    return first == Time::min() ? first : first + second;
}

struct EnteringEdge {
    Time weight;  // Time::min() for the upper-case edge of a link with no max, and for a wait with no limit.
    Timepoint from;
    Reason reason;
};

// The labelled distance graph in which every link has a min of zero. Each link gets a timepoint of its own, its
// onset, exactly `min` after its `from`. The negative edges into an onset are that link's upper-case edges, and all
// other negative edges are ordinary, so that one search never mixes labels.
class NormalForm {
public:
    NormalForm(const UncertainNetwork& network, ZeroEdges zero_edges);  // `network` must be well formed.

    std::size_t size() const { return falling_.size(); }
    bool is_onset(Timepoint point) const { return point.index() >= first_onset_; }
    Timepoint onset_of(std::size_t link) const { return Timepoint(first_onset_ + link); }
    std::size_t link_of(Timepoint onset) const { return onset.index() - first_onset_; }

    // Returns the falling edges into `point`: the negative edges and, with ZeroEdges::order, the zero edges that are on
    // no zero cycle and leave no contingent timepoint.
    std::span<const EnteringEdge> falling_into(Timepoint point) const { return falling_[point]; }
    // Returns the rising edges into `point`: all that are not falling.
    std::span<const EnteringEdge> rising_into(Timepoint point) const { return rising_[point]; }

private:
    std::size_t first_onset_;
    Rows<Timepoint, EnteringEdge> falling_;
    Rows<Timepoint, EnteringEdge> rising_;
};

// Returns the ordinary edge that is equivalent to a wait, or nothing if the link can cut the wait short.
std::optional<Edge> as_edge(const Wait& wait, const ContingentLink& link);

}  // namespace leeway::stn
