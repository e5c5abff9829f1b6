#include "leeway/partialize/optimize/step_graph.h"

#include <algorithm>

#include "leeway/stn/consistency.h"

namespace leeway::optimize {

StepGraph::StepGraph(const model::Task& task, const OrderedPlan& plan, const Request& request)
    : task_(&task), durations_(task.step_count() + plan.timepoint_count - plan.origin.index() - 1) {
    for (const StepId step : task.steps()) {
        durations_[Vertex(step.index())] = plan.durations[step];
    }
    releases_.resize(size());
    dues_.resize(size(), Time::max());
    for (const std::vector<Ordering>* orderings : {&plan.orderings, &request.demands}) {
        for (const Ordering& ordering : *orderings) {
            const Arc arc = arc_of(ordering);
            if (arc.from == arc.to) {
                continue;
            }
            if (!arc.from.valid()) {
                releases_[arc.to] = std::max(releases_[arc.to], arc.length);
            } else if (!arc.to.valid()) {
                dues_[arc.from] = std::min(dues_[arc.from], -arc.length);
            } else {
                arcs_.push_back(arc);
            }
        }
    }
    const auto key = [](const Arc& arc) { return std::pair(arc.from, arc.to); };
    std::ranges::sort(arcs_, {}, [&](const Arc& arc) { return std::pair(key(arc), -arc.length); });
    arcs_.erase(std::ranges::unique(arcs_, {}, key).begin(), arcs_.end());
}

std::pair<StepGraph::Vertex, Time> StepGraph::place_of(Timepoint timepoint) const {
    if (task_->is_of_step(timepoint)) {
        const Vertex vertex(task_->owner(model::step_of(timepoint)).index());
        return {vertex, model::time_in(*task_, {Time(), durations_[vertex]}, timepoint)};
    }
    if (timepoint.index() <= task_->event_count()) {
        return {Vertex(), task_->is_timed(timepoint) ? task_->fixed_time(timepoint) : Time()};
    }
    return {Vertex(task_->step_count() + timepoint.index() - task_->event_count() - 1), Time()};
}

StepGraph::Arc StepGraph::arc_of(const Ordering& ordering) const {
    const auto [from, from_offset] = place_of(ordering.before);
    const auto [to, to_offset] = place_of(ordering.after);
    return {from, to, from_offset + ordering.gap - to_offset};
}

void StepGraph::add(const Deadline& deadline) {
    const Vertex vertex(deadline.step.index());
    dues_[vertex] = std::min(dues_[vertex], deadline.time - durations_[vertex]);
}

// Returns the longest paths from the floors. Time::min() is no floor.
std::optional<StepGraph::Times> StepGraph::longest_paths(const Times& floors, bool is_backward) const {
    const Timepoint source(size());
    stn::Network network{.timepoint_count = size() + 1};
    for (const Arc& arc : arcs_) {
        const Timepoint from(arc.from.index());
        const Timepoint to(arc.to.index());
        network.add_min(is_backward ? to : from, is_backward ? from : to, arc.length);
    }
    for (const Vertex vertex : vertices()) {
        if (floors[vertex] != Time::min()) {
            network.add_min(source, Timepoint(vertex.index()), floors[vertex]);
        }
    }
    const auto windows = stn::find_windows(network, source);
    if (!std::holds_alternative<stn::Windows>(windows)) {
        return std::nullopt;
    }
    Times times;
    for (const Vertex vertex : vertices()) {
        times.add(std::get<stn::Windows>(windows).earliest[Timepoint(vertex.index())]);
    }
    return times;
}

std::optional<StepGraph::Paths> StepGraph::find_paths() const {
    std::optional<Times> earliest = longest_paths(releases_, false);
    if (!earliest) {
        return std::nullopt;
    }
    Paths paths{std::move(*earliest), longest_paths(durations_, true).value(), dues_};
    const auto negate = [](Times& times) { std::ranges::for_each(times, [](Time& time) { time = -time; }); };
    if (std::ranges::count(dues_, Time::max()) < std::ssize(dues_)) {
        negate(paths.latest);
        paths.latest = longest_paths(paths.latest, true).value();
        negate(paths.latest);
    }
    for (const Vertex vertex : vertices()) {
        if (vertex.index() < task_->step_count()) {
            paths.makespan = std::max(paths.makespan, paths.earliest[vertex] + durations_[vertex]);
        }
        paths.keeps_dues = paths.keeps_dues && paths.earliest[vertex] <= dues_[vertex];
    }
    return paths;
}

}  // namespace leeway::optimize
