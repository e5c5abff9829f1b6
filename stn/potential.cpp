#include "leeway/stn/potential.h"

#include <algorithm>
#include <map>
#include <utility>

#include "leeway/stn/consistency.h"
#include "leeway/stn/strong_components.h"
#include "leeway/support/assertion.h"
#include "leeway/support/min_heap.h"

namespace leeway::stn {
namespace {

// Levels follow the earliest schedule, so that an edge between events of about the same time moves few heights.
Time level_step(Time weight) {
    return std::max(-weight, one_tick);
}

}  // namespace

Potential::Potential(const ConstraintGraph& graph, const ExecutedTimes& executed) : heights_(graph.timepoint_count()) {
    const auto for_each_edge = [&](Timepoint point, const auto& visit) {
        for (const ConstraintId id : graph.edges(point, Side::leaving)) {
            if (executed.is_pending(graph, id)) {
                visit(graph.edge(id));
            }
        }
    };
    const StrongComponents components =
        find_strong_components(Rows<Timepoint, Timepoint>::grouped(heights_.size(), [&](const auto& emit) {
            for (const Timepoint point : heights_.ids()) {
                for_each_edge(point, [&](const Edge& edge) { emit(edge.to, edge.from); });
            }
        }));
    Network on_cycles{heights_.size()};
    for (const Component component : components.members.ids()) {
        Time level;
        for (const Timepoint point : components.members[component]) {
            for_each_edge(point, [&](const Edge& edge) {
                if (components.component_of[edge.to] == component) {
                    on_cycles.edges.push_back(edge);
                } else {
                    level = std::max(level, heights_[edge.to].level + level_step(edge.weight));
                }
            });
        }
        for (const Timepoint point : components.members[component]) {
            heights_[point].level = level;
        }
    }
    if (!on_cycles.edges.empty()) {
        const auto schedule = find_schedule(on_cycles);
        assert_that(std::holds_alternative<Schedule>(schedule), "constraints that were added unchecked are consistent");
        for (const Timepoint point : heights_.ids()) {
            heights_[point].offset = std::get<Schedule>(schedule)[point];
        }
    }
}

std::variant<std::vector<Timepoint>, Refusal> Potential::make_room(const ConstraintGraph& graph,
                                                                   const ExecutedTimes& executed, const Edge& edge) {
    if (const std::optional<Timepoint> moved = move_loose_end(graph, executed, edge)) {
        return std::vector{*moved};
    }
    if (heights_[edge.to] <= heights_[edge.from] + edge.weight) {
        return std::vector<Timepoint>();
    }
    // Either end can give way. Trying both with a growing budget costs a constant times the cheaper of the two.
    for (std::size_t budget = 16;; budget *= 4) {
        for (const Side side : {Side::entering, Side::leaving}) {
            if (auto result = push(graph, executed, edge, side, budget)) {
                return std::move(*result);
            }
        }
    }
}

// Gives the edge a level of its own if one of its ends can move with nothing in the way, as a new timepoint can.
std::optional<Timepoint> Potential::move_loose_end(const ConstraintGraph& graph, const ExecutedTimes& executed,
                                                   const Edge& edge) {
    if (edge.from == edge.to || heights_[edge.to].level < heights_[edge.from].level) {
        return std::nullopt;
    }
    const auto is_loose = [&](Timepoint point, Side side) {
        for (const ConstraintId id : graph.edges(point, side)) {
            if (executed.is_pending(graph, id)) {
                return false;
            }
        }
        return true;
    };
    if (is_loose(edge.from, Side::entering)) {
        heights_[edge.from] = {heights_[edge.to].level + level_step(edge.weight)};
        return edge.from;
    }
    if (is_loose(edge.to, Side::leaving)) {
        heights_[edge.to] = {heights_[edge.from].level - level_step(edge.weight)};
        return edge.to;
    }
    return std::nullopt;
}

// Lowers `edge.to` and what its edges lead to or, for `entering`, raises `edge.from` and what leads to it. This is
// Dijkstra's algorithm on the slack of the edges. Returns nothing, with no change, after following `budget` edges.
std::optional<std::variant<std::vector<Timepoint>, Refusal>> Potential::push(const ConstraintGraph& graph,
                                                                             const ExecutedTimes& executed,
                                                                             const Edge& edge, Side side,
                                                                             std::size_t budget) {
    struct Move {
        Height amount;
        ConstraintId cause;
    };
    const Side back = side == Side::leaving ? Side::entering : Side::leaving;
    const auto [tail, head] = side == Side::leaving ? std::pair(edge.from, edge.to) : std::pair(edge.to, edge.from);
    std::map<Timepoint, Move> moves{{head, {at(tail, side) + edge.weight - at(head, side)}}};
    MinHeap<std::pair<Height, Timepoint>> queue;
    for (queue.emplace(moves[head].amount, head); !queue.empty();) {
        const auto [amount, point] = queue.top();
        queue.pop();
        if (amount != moves.at(point).amount) {
            continue;
        }
        if (point == tail) {
            Refusal refusal{.excess = -amount.offset};
            for (Timepoint on = tail; on != head; on = graph.neighbour(refusal.constraints.back(), back)) {
                refusal.constraints.push_back(moves.at(on).cause);
            }
            if (side == Side::leaving) {
                std::ranges::reverse(refusal.constraints);
            }
            return refusal;
        }
        for (const ConstraintId id : graph.edges(point, side)) {
            if (budget-- == 0) {
                return std::nullopt;
            }
            const Timepoint next = graph.neighbour(id, side);
            const Height needed = at(point, side) + amount + graph.edge(id).weight - at(next, side);
            if (executed.is_pending(graph, id) && needed < Height() && needed < moves[next].amount) {
                moves[next] = {needed, id};
                queue.emplace(needed, next);
            }
        }
    }
    std::vector<Timepoint> moved;
    for (const auto& [point, move] : moves) {
        heights_[point] = heights_[point] + (side == Side::leaving ? move.amount : -move.amount);
        moved.push_back(point);
    }
    return moved;
}

}  // namespace leeway::stn
