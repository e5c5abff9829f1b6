#include "leeway/dispatcher/compile/controllability_result.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <set>

#include "leeway/dispatcher/compile/delay_proofing.h"
#include "leeway/dispatcher/compile/needed_waits.h"
#include "leeway/dispatcher/compile/timing_constraints.h"
#include "leeway/model/describe.h"
#include "leeway/stn/controllability.h"
#include "leeway/support/sorting.h"

namespace leeway::dispatcher {
namespace {

// Duration factors, in thousandths. A plan that survives `far_too_late` is taken to survive any factor.
constexpr std::int64_t on_time = 1000;
constexpr std::int64_t far_too_late = on_time << 20U;

Conflict describe_uncontrollability(const model::Task& task, const DispatchPlan& plan,
                                    const stn::UncertainNetwork& uncertain, const stn::Uncontrollability& found) {
    std::vector<std::pair<Time, std::string>> lines;
    const auto add_link = [&](std::size_t index, std::string_view extreme, Time length) {
        const stn::ContingentLink& link = uncertain.links[index];
        if (link.max > Time()) {
            lines.emplace_back(plan.windows.earliest[link.from] + stn::one_tick,
                               fmt::format("{} {} {}", model::describe(task, StepId(index)),
                                           link.min == link.max ? "takes" : extreme, length.text(0)));
        }
    };
    for (const std::size_t link : found.long_links) {
        add_link(link, "may take as long as", uncertain.links[link].max);
    }
    for (const std::size_t link : found.short_links) {
        add_link(link, "may take as little as", uncertain.links[link].min);
    }
    for (const std::size_t edge : found.edges) {
        lines.emplace_back(plan.windows.earliest[uncertain.network.edges[edge].to],
                           describe_edge(task, plan.ordered, uncertain.network, edge));
    }
    stable_sort_by(lines, &std::pair<Time, std::string>::first);
    Conflict conflict{.excess = found.excess};
    std::set<std::string_view> said{""};
    for (const auto& [time, line] : lines) {
        if (said.insert(line).second) {
            conflict.lines.push_back(line);
        }
    }
    return conflict;
}

}  // namespace

stn::UncertainNetwork with_headroom(const model::Task& task, const DispatchPlan& plan,
                                    stn::UncertainNetwork uncertain) {
    const Time headroom = Time::from_ticks(4 * plan.ordered.separation.ticks());
    for (std::size_t at = 0; at < plan.ordered.orderings.size(); ++at) {
        const Ordering& ordering = plan.ordered.orderings[at];
        if (task.is_of_step(ordering.after) && !task.is_inner(ordering.after) && !task.is_inner(ordering.before) &&
            (task.is_end(ordering.after) || !ordering.is_precedence())) {
            uncertain.network.edges[at].weight -= headroom;
        }
    }
    return uncertain;
}

stn::UncertainNetwork to_uncertain_network(const model::Task& task, const DispatchPlan& plan) {
    stn::UncertainNetwork uncertain{.network = partialize::to_network(task, plan.ordered)};
    std::vector<stn::Edge>& edges = uncertain.network.edges;
    const auto is_duration = [&](const stn::Edge& edge) {
        return task.is_of_step(edge.from) && task.is_of_step(edge.to) && !task.is_inner(edge.from);
    };
    edges.erase(std::remove_if(edges.begin() + std::ssize(plan.ordered.orderings), edges.end(), is_duration),
                edges.end());
    for (const StepId step : task.steps()) {
        const DurationBounds bounds = plan.policy[step].bounds(plan.planned[step]);
        uncertain.links.push_back({model::start_of(step), model::end_of(step), bounds.min, bounds.max});
    }
    // The plan ties a point that counts from the end to the start, which holds only for the planned duration.
    for (const EventId event : task.events()) {
        if (counts_from_end(task, event)) {
            uncertain.network.add_max(event, model::end_of(task.owner(event)), task.offset_of(event).amount);
        }
    }
    return uncertain;
}

std::variant<stn::UncertainNetwork, stn::Uncontrollability> to_dispatchable_network(const model::Task& task,
                                                                                    const DispatchPlan& plan) {
    const stn::UncertainNetwork uncertain = to_uncertain_network(task, plan);
    auto result = stn::make_dispatchable(with_headroom(task, plan, uncertain));
    if (std::holds_alternative<stn::Uncontrollability>(result)) {
        result = stn::make_dispatchable(uncertain);
    }
    return result;
}

ControllabilityResult analyze_controllability(const model::Task& task, const DispatchPlan& plan) {
    const auto result = to_dispatchable_network(task, plan);
    if (const auto* found = std::get_if<stn::Uncontrollability>(&result)) {
        return {.conflict = describe_uncontrollability(task, plan, to_uncertain_network(task, plan), *found)};
    }
    return {.waits = find_needed_waits(task, plan, std::get<stn::UncertainNetwork>(result))};
}

std::optional<double> find_survivable_factor(const model::Task& task, const DispatchPlan& plan) {
    stn::UncertainNetwork uncertain = to_uncertain_network(task, plan);
    const auto survives = [&](std::int64_t thousandths) {
        const Length longest{.factor = static_cast<double>(thousandths) / on_time};
        for (const StepId step : task.steps()) {
            // A factor means nothing for an instantaneous action, which keeps its declared bounds.
            if (stn::ContingentLink& link = uncertain.links[step.index()]; plan.planned[step] > Time()) {
                link.max = std::max(link.min, longest.of(plan.planned[step]));
            }
        }
        return !stn::find_uncontrollability(uncertain);
    };
    if (!survives(on_time)) {
        return std::nullopt;
    }
    Time serial;
    std::ranges::for_each(plan.planned, [&](Time duration) { serial += duration; });
    std::int64_t low = on_time;
    for (; survives(2 * low); low *= 2) {
        if (low >= far_too_late || serial.units() * static_cast<double>(4 * low) / on_time > Time::max_units) {
            return std::numeric_limits<double>::infinity();
        }
    }
    for (std::int64_t high = 2 * low; high - low > 1;) {
        const std::int64_t middle = (low + high) / 2;
        (survives(middle) ? low : high) = middle;
    }
    return static_cast<double>(low) / on_time;
}

}  // namespace leeway::dispatcher
