#include "leeway/stn/normal_form.h"

#include <algorithm>

#include "leeway/stn/strong_components.h"

namespace leeway::stn {
namespace {

using Kind = Reason::Kind;

IdVector<Timepoint, Component> zero_cycles(const Network& network) {
    const auto successors = Rows<Timepoint, Timepoint>::grouped(network.timepoint_count, [&](const auto& emit) {
        for (const Edge& edge : network.edges) {
            if (edge.weight == Time()) {
                emit(edge.from, edge.to);
            }
        }
    });
    return find_strong_components(successors).component_of;
}

// A link needs no ordinary edges: its lower-case and upper-case edges say at least as much wherever those could.
template <class Visit>
void visit_edges(const UncertainNetwork& network, const NormalForm& form, const Visit& visit) {
    for (std::uint32_t index = 0; index < network.network.edges.size(); ++index) {
        visit(network.network.edges[index], {Kind::edge, index});
    }
    for (std::uint32_t index = 0; index < network.links.size(); ++index) {
        const ContingentLink& link = network.links[index];
        const Timepoint onset = form.onset_of(index);
        visit({link.from, onset, link.min}, {Kind::onset, index});
        visit({onset, link.from, -link.min}, {Kind::onset, index});
        visit({onset, link.to, Time()}, {Kind::short_link, index});
        visit({link.to, onset, add_lengths(-link.max, link.min)}, {Kind::long_link, index});
    }
    for (std::uint32_t index = 0; index < network.waits.size(); ++index) {
        const Wait& wait = network.waits[index];
        const ContingentLink& link = network.links[wait.link];
        const Edge upper_case{wait.waiter, form.onset_of(wait.link),
                              add_lengths(-std::min(wait.delay, link.max), link.min)};
        visit(as_edge(wait, link).value_or(upper_case), {Kind::wait, index});
    }
}

}  // namespace

NormalForm::NormalForm(const UncertainNetwork& network, ZeroEdges zero_edges)
    : first_onset_(network.network.timepoint_count) {
    IdVector<Timepoint, bool> is_contingent(first_onset_);
    for (const ContingentLink& link : network.links) {
        is_contingent[link.to] = true;
    }
    const IdVector<Timepoint, Component> cycle_of = zero_cycles(network.network);
    const auto falls = [&](const Edge& edge, Reason reason) {
        if (edge.weight != Time() || zero_edges == ZeroEdges::bound) {
            return edge.weight < Time();
        }
        if (reason.kind == Kind::edge) {
            return !is_contingent[edge.from] && cycle_of[edge.from] != cycle_of[edge.to];
        }
        return reason.kind == Kind::onset && is_onset(edge.from);
    };
    const auto list = [&](bool falling) {
        return Rows<Timepoint, EnteringEdge>::grouped(first_onset_ + network.links.size(), [&](const auto& emit) {
            visit_edges(network, *this, [&](const Edge& edge, Reason reason) {
                if (falls(edge, reason) == falling) {
                    emit(edge.to, {edge.weight, edge.from, reason});
                }
            });
        });
    };
    falling_ = list(true);
    rising_ = list(false);
}

std::optional<Edge> as_edge(const Wait& wait, const ContingentLink& link) {
    const Time delay = std::min(wait.delay, link.max);
    return delay <= link.min ? std::optional(Edge{wait.waiter, link.from, -delay}) : std::nullopt;
}

}  // namespace leeway::stn
