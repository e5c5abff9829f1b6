#include "leeway/layout/crossings.h"

#include <fmt/core.h>

#include <algorithm>

namespace leeway::layout {
namespace {

// Courses that come this near to each other touch.
constexpr double touch_metres = 0.01;

// A straight piece of an edge's course.
struct Piece {
    Point from;
    Point to;
    const Edge* edge;

    double left() const { return std::min(from.x, to.x); }
    double right() const { return std::max(from.x, to.x); }
    bool is_level_with(const Piece& other) const {
        return std::min(from.y, to.y) <= std::max(other.from.y, other.to.y) + touch_metres &&
               std::min(other.from.y, other.to.y) <= std::max(from.y, to.y) + touch_metres;
    }
    bool touches(Point point) const { return distance_to_segment(point, from, to) <= touch_metres; }
    double side_of(Point point) const {
        return ((to.x - from.x) * (point.y - from.y)) - ((to.y - from.y) * (point.x - from.x));
    }
    bool separates_ends_of(const Piece& other) const { return side_of(other.from) * side_of(other.to) < 0; }
    bool meets(const Piece& other) const {
        return (separates_ends_of(other) && other.separates_ends_of(*this)) || touches(other.from) ||
               touches(other.to) || other.touches(from) || other.touches(to);
    }
};

bool ends_at(const Edge& edge, NodeId node) {
    return edge.from == node || edge.to == node;
}

std::vector<Piece> list_pieces(const Layout& layout, const std::set<std::string>& vehicle_types) {
    std::vector<Piece> pieces;
    for (const Edge& edge : layout.edges) {
        if (edge.from == edge.to || layout.nodes[edge.from].map != layout.nodes[edge.to].map) {
            continue;
        }
        for (const auto& [type, use] : edge.uses) {
            for (std::size_t at = 1; at < use.course.size() && vehicle_types.contains(type); ++at) {
                pieces.push_back({use.course[at - 1], use.course[at], &edge});
            }
        }
    }
    std::ranges::stable_sort(pieces, {}, &Piece::left);
    return pieces;
}

void number_zones(const std::map<NodePair, std::set<NodePair>>& crossed, Crossings& crossings) {
    for (const auto& [first, others] : crossed) {
        if (crossings.zones.contains(first)) {
            continue;
        }
        for (std::vector open{first}; !open.empty();) {
            const NodePair pair = open.back();
            open.pop_back();
            if (crossings.zones.emplace(pair, crossings.zone_count).second) {
                open.insert(open.end(), crossed.at(pair).begin(), crossed.at(pair).end());
            }
        }
        ++crossings.zone_count;
    }
}

}  // namespace

Crossings find_crossings(const Layout& layout, const std::set<std::string>& vehicle_types) {
    const std::vector<Piece> pieces = list_pieces(layout, vehicle_types);
    std::map<NodePair, std::set<NodePair>> crossed;
    std::map<NodeId, const Edge*> overrun;
    const auto note_overrun = [&](const Piece& piece, const Edge& other) {
        for (const NodeId node : {other.from, other.to}) {
            if (!ends_at(*piece.edge, node) && piece.touches(layout.nodes[node].position)) {
                overrun.emplace(node, piece.edge);
            }
        }
    };
    for (auto a = pieces.begin(); a != pieces.end(); ++a) {
        for (auto b = a + 1; b != pieces.end() && b->left() <= a->right() + touch_metres; ++b) {
            const Edge& one = *a->edge;
            const Edge& other = *b->edge;
            if (!a->is_level_with(*b) || layout.nodes[one.from].map != layout.nodes[other.from].map || !a->meets(*b)) {
                continue;
            }
            note_overrun(*a, other);
            note_overrun(*b, one);
            if (!ends_at(one, other.from) && !ends_at(one, other.to)) {
                crossed[pair_of(one.from, one.to)].insert(pair_of(other.from, other.to));
                crossed[pair_of(other.from, other.to)].insert(pair_of(one.from, one.to));
            }
        }
    }
    Crossings crossings;
    number_zones(crossed, crossings);
    for (const auto& [node, edge] : overrun) {
        crossings.notices.push_back(
            fmt::format("{}: the edge {} runs over the node {}; a vehicle that stands on that node does not keep "
                        "others off the edge",
                        layout.nodes[node].source, quoted_id(edge->id), quoted_id(layout.nodes[node].id)));
    }
    return crossings;
}

}  // namespace leeway::layout
