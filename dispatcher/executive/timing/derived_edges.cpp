#include "leeway/dispatcher/executive/timing/derived_edges.h"

#include <algorithm>

#include "leeway/dispatcher/executive/timing/run_network.h"

namespace leeway::dispatcher {
namespace {

// A point inside an action is not reported. It is waited for through that action's start, and then by the clock.
bool is_reported(const model::Task& task, Timepoint point) {
    return task.is_of_step(point) && !task.is_inner(point);
}

// Propagates from the start's neighbours.
Opening read_opening(const RunNetwork& network, Timepoint start, std::span<const DerivedEdges::Edge> edges) {
    Time opening = network.not_before(start);
    for (const DerivedEdges::Edge& edge : edges) {
        if (edge.until_end && network.is_fixed(model::end_of(model::step_of(edge.from)))) {
            continue;
        }
        const Standing standing = network.is_settled(edge.from) ? Standing::fixed : network.standing(edge.from);
        const bool is_running = standing == Standing::expected && is_reported(network.task(), edge.from);
        if ((is_running && edge.lead >= Time()) || standing == Standing::pending || standing == Standing::failed) {
            return {.blocker = edge.from};
        }
        opening = std::max(opening, network.time(edge.from) + edge.lead);
    }
    return {opening};
}

}  // namespace

Opening DerivedEdges::opening(const RunNetwork& network, StepId step, Time ready) {
    const auto kept = kept_.find(step);
    const Opening opening =
        read_opening(network, model::start_of(step), kept != kept_.end() ? kept->second.edges : derive(network, step));
    if (!opening.blocker.valid() && opening.time <= ready) {
        forget(step);
    } else if (kept == kept_.end()) {
        keep(network, step);
    }
    return opening;
}

Opening DerivedEdges::peek_opening(const RunNetwork& network, StepId step) const {
    const auto kept = kept_.find(step);
    DerivedEdges scratch;
    return read_opening(network, model::start_of(step),
                        kept != kept_.end() ? kept->second.edges : scratch.derive(network, step));
}

std::span<const DerivedEdges::Edge> DerivedEdges::derive(const RunNetwork& network, StepId step) {
    start_ = model::start_of(step);
    edges_.clear();
    passed_.clear();
    network.edges().for_each_into(start_, [&](const NetworkEdges::Arc& arc) {
        if (arc.kind == NetworkEdges::Kind::wait_until_end && !network.is_pending(arc.other)) {
            edges_.push_back({arc.other, arc.gap, true, false, start_});
        } else if (arc.is_wait()) {
            reach(network, arc.other, {arc.gap, start_});
        }
    });
    queue_.insert(queue_.begin(), start_);
    for (std::size_t at = 0; at < queue_.size();) {
        const Timepoint point = queue_[at++];
        const Time lead = point == start_ ? Time() : passed_.at(point).lead;
        network.for_each_predecessor(point, RunNetwork::Lengths::expected,
                                     [&](Timepoint earlier, Time gap, const Ordering* ordering) {
                                         reach(network, earlier, {lead + gap, point, ordering == nullptr});
                                     });
    }
    queue_.clear();
    return edges_;
}

// Makes an edge from the timepoint if its time is known or it must be observed first, and else passes through it.
void DerivedEdges::reach(const RunNetwork& network, Timepoint point, const Passage& passage) {
    if (!network.is_pending(point) || network.is_settled(point) ||
        (passage.lead > Time() && is_reported(network.task(), point))) {
        edges_.push_back({point, passage.lead, false, passage.is_by_duration, passage.through});
    } else if (point != start_) {
        const auto [entry, is_new] = passed_.emplace(point, passage);
        if (is_new || passage.lead > entry->second.lead) {
            entry->second = passage;
            queue_.push_back(point);
        }
    }
}

std::vector<Timepoint> DerivedEdges::estimates_of(const Edge& edge) const {
    std::vector<Timepoint> ends;
    const auto note_duration = [&](Timepoint event) { ends.push_back(model::end_of(model::step_of(event))); };
    if (edge.is_by_duration) {
        note_duration(edge.from);
    }
    for (Timepoint point = edge.through; point != start_; point = passed_.at(point).through) {
        if (passed_.at(point).is_by_duration) {
            note_duration(point);
        }
    }
    std::ranges::sort(ends);
    ends.erase(std::unique(ends.begin(), ends.end()), ends.end());
    return ends;
}

void DerivedEdges::keep(const RunNetwork& network, StepId step) {
    Kept& kept = kept_[step] = {edges_, {start_}};
    for (const auto& entry : passed_) {
        kept.tags.push_back(entry.first);
    }
    for (const Edge& edge : edges_) {
        if (edge.from != network.plan().origin && !network.task().is_timed(edge.from)) {
            kept.tags.push_back(edge.from);
        }
        if (edge.until_end) {
            kept.tags.push_back(model::end_of(model::step_of(edge.from)));
        }
    }
    for (const Timepoint tag : kept.tags) {
        tagged_.emplace(tag, step);
    }
}

void DerivedEdges::forget(StepId step) {
    if (const auto kept = kept_.find(step); kept != kept_.end()) {
        for (const Timepoint tag : kept->second.tags) {
            tagged_.erase({tag, step});
        }
        kept_.erase(kept);
    }
}

void DerivedEdges::drop_tagged(Timepoint point) {
    for (auto entry = tagged_.lower_bound({point, StepId(0)}); entry != tagged_.end() && entry->first == point;
         entry = tagged_.lower_bound({point, StepId(0)})) {
        outdated_.push_back(entry->second);
        forget(outdated_.back());
    }
}

}  // namespace leeway::dispatcher
