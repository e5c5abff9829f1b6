#include "leeway/partialize/given_schedule.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "leeway/model/describe.h"
#include "leeway/model/transition_model.h"
#include "leeway/partialize/earliest_schedule.h"
#include "leeway/partialize/ordering_index.h"
#include "leeway/stn/consistency.h"
#include "leeway/support/sorting.h"

namespace leeway::partialize {
namespace {

EventId timed_event(const SourceText& source, const model::Task& task, std::size_t index, std::size_t offset) {
    if (index >= task.literal_times.size()) {
        source.fail(offset, fmt::format("no timed literal has the id {}; the problem has {}", index + 1,
                                        task.literal_times.size()));
    }
    return task.timed_event(index);
}

// Computes the durations. If the orderings are sufficient, every order that keeps them gives the same result.
IdVector<StepId, Time> find_durations(const model::Task& task, std::span<const EventId> order) {
    model::TransitionModel world(task);
    for (const EventId event : order) {
        if (task.is_release(event)) {
            const StepId step = model::step_of(event);
            const std::optional<Time> given = task.plan.steps[step].duration;
            world.set_duration(step, given ? *given : world.state().allowed_duration(step, Time()).value_or(Time()));
        }
        world.apply(std::array{event});
        world.commit();
    }
    IdVector<StepId, Time> durations;
    for (const StepId span : task.spans()) {
        durations.add(model::length_of(task, span, world.durations()[task.owner(span)]));
    }
    return durations;
}

[[noreturn]] void fail_at_cycle(const SourceText& source, const GivenPlan& given, const model::Task& task,
                                const OrderedPlan& plan, std::vector<std::size_t> edges) {
    constexpr std::size_t max_shown = 4;
    std::erase_if(edges, [&](std::size_t edge) { return edge >= plan.orderings.size(); });
    std::ranges::reverse(edges);
    const auto side = [&](Timepoint point) {
        return plan.is_helper(point) ? "a helper" : model::describe(task, point);
    };
    std::string message = "the orderings form a cycle, or do not fit the durations and timed literals";
    for (std::size_t at = 0; at < std::min(edges.size(), max_shown); ++at) {
        const Ordering& ordering = plan.orderings[edges[at]];
        message += fmt::format("{} {} before {}", at == 0 ? ":" : ";", side(ordering.before), side(ordering.after));
    }
    message += edges.size() > max_shown ? "; and more" : "";
    source.fail(edges.empty() ? 0 : given.orderings[std::ranges::max(edges)].offset, message);
}

bool keeps_orderings(const model::Task& task, const OrderedPlan& plan, const model::Schedule& schedule) {
    stn::Network network = to_network(task, plan);
    for (const StepId step : task.steps()) {
        network.add_exact(plan.origin, model::start_of(step), schedule[step].start);
    }
    return !stn::find_negative_cycle(network);
}

}  // namespace

OrderedPlan place_orderings(const SourceText& source, const GivenPlan& given, const model::Task& task,
                            std::span<const StepId> steps, Time epsilon) {
    for (const GivenLiteral& literal : given.literals) {
        const EventId event = timed_event(source, task, literal.index, literal.offset);
        if (task.fixed_time(event) != literal.time) {
            source.fail(literal.offset, fmt::format("in the problem, timed literal {} is {}", literal.index + 1,
                                                    model::describe(task, event)));
        }
    }
    OrderedPlan plan{.origin = Timepoint(task.event_count()),
                     .timepoint_count = task.event_count() + 1 + given.helper_count,
                     .separation = given.separation.value_or(epsilon)};
    const auto place = [&](const GivenSide& side) {
        switch (side.kind) {
            case GivenSide::Kind::start:
                return model::start_of(steps[side.index]);
            case GivenSide::Kind::end:
                return model::end_of(steps[side.index]);
            case GivenSide::Kind::timed:
                return timed_event(source, task, side.index, side.offset);
            default:
                return Timepoint(plan.origin.index() + 1 + side.index);
        }
    };
    for (const GivenOrdering& ordering : given.orderings) {
        const Timepoint before = place(ordering.before);
        Timepoint after = place(ordering.after);
        // What precedes an instantaneous step precedes its release.
        if (task.is_end(after) && !task.is_durative(model::step_of(after))) {
            after = model::start_of(model::step_of(after));
        }
        const Time gap = ordering.gap.value_or(plan.is_helper(before) ? Time() : plan.separation);
        plan.orderings.push_back(
            {before, after, gap, {Reason::Kind::given}, gap > Time() ? Spacing::apart : Spacing::may_touch});
    }
    return plan;
}

model::Schedule schedule_given_plan(const SourceText& source, const GivenPlan& given, const model::Task& task,
                                    Time epsilon) {
    OrderedPlan plan = place_orderings(source, given, task, task.steps().to_vector(), epsilon);
    const stn::StrongComponents components = precedence_components(task, plan, Durations::ignored);
    std::vector<EventId> order = task.events().to_vector();
    stable_sort_by(order, [&](EventId event) { return components.component_of[event]; });
    plan.durations = find_durations(task, order);
    const auto windows = stn::find_windows(to_network(task, plan), plan.origin);
    if (const auto* cycle = std::get_if<stn::NegativeCycle>(&windows)) {
        fail_at_cycle(source, given, task, plan, cycle->edges);
    }
    model::Schedule schedule;
    for (const StepId step : task.steps()) {
        schedule.add({task.plan.steps[step].start, plan.durations[step]});
    }
    if (given.has_starts && keeps_orderings(task, plan, schedule)) {
        return schedule;
    }
    const IdVector<Timepoint, Time>& earliest = std::get<stn::Windows>(windows).earliest;
    stable_sort_by(order, [&](EventId event) { return earliest[event]; });
    plan.input_rank.resize(task.event_count());
    for (std::size_t rank = 0; rank < order.size(); ++rank) {
        plan.input_rank[order[rank]] = static_cast<std::uint32_t>(rank);
    }
    for (const StepId step : task.steps()) {
        schedule[step].start = earliest[model::start_of(step)];
    }
    // If conflicting events cannot be moved apart, return `schedule`, so that validation names them.
    return earliest_schedule(task, plan).value_or(schedule);
}

}  // namespace leeway::partialize
