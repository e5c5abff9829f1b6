#include "leeway/partialize/ordered_plan.h"

#include <fmt/core.h>

#include <array>

#include "leeway/model/describe.h"

namespace leeway::partialize {
namespace {

std::string timepoint_name(const model::Task& task, const OrderedPlan& plan, Timepoint timepoint) {
    if (timepoint >= plan.origin) {
        return timepoint == plan.origin ? "origin" : fmt::format("helper {}", timepoint.index() - plan.origin.index());
    }
    if (task.is_timed(timepoint)) {
        return fmt::format("timed {} {}", task.literal_of(timepoint) + 1, model::describe(task, timepoint));
    }
    const StepId step = model::step_of(timepoint);
    if (task.is_inner(timepoint)) {
        return fmt::format("inner {} {}", timepoint.index() - (2 * task.step_count()) + 1,
                           model::describe(task, timepoint));
    }
    return fmt::format("{} {} {}", step.index() + 1, task.is_start(timepoint) ? "start" : "end",
                       model::describe(task, step));
}

}  // namespace

void keep_if_deadline(const model::Task& task, const Ordering& ordering, OrderedPlan& plan) {
    if (task.is_of_step(ordering.before) && task.is_timed(ordering.after)) {
        plan.implied_deadlines.push_back(ordering);
    }
}

stn::Network to_network(const model::Task& task, const OrderedPlan& plan) {
    stn::Network network{.timepoint_count = plan.timepoint_count};
    network.edges.reserve(plan.orderings.size() + (3 * task.step_count()) + (2 * task.literal_times.size()));
    IdVector<Timepoint, bool> has_predecessor(plan.timepoint_count);
    for (const Ordering& ordering : plan.orderings) {
        network.add_min(ordering.before, ordering.after, ordering.gap);
        // Only a strictly earlier predecessor counts: events at one instant can be ordered in a cycle.
        has_predecessor[ordering.after] = has_predecessor[ordering.after] || ordering.gap > Time();
    }
    for (const Timepoint timepoint : plan.timepoints()) {
        if (task.is_timed(timepoint)) {
            network.add_exact(plan.origin, timepoint, task.fixed_time(timepoint));
        } else if (task.is_end(timepoint)) {
            const StepId step = model::step_of(timepoint);
            network.add_exact(model::start_of(step), timepoint, plan.durations[step]);
        } else if (timepoint != plan.origin && !has_predecessor[timepoint]) {
            network.add_min(plan.origin, timepoint, Time());
        }
    }
    return network;
}

IdVector<Timepoint, std::string> timepoint_names(const model::Task& task, const OrderedPlan& plan) {
    IdVector<Timepoint, std::string> names;
    names.reserve(plan.timepoint_count);
    for (const Timepoint timepoint : plan.timepoints()) {
        names.add(timepoint_name(task, plan, timepoint));
    }
    return names;
}

std::string describe(const model::Task& task, Reason reason) {
    constexpr std::array phrases{
        "causal link on",       "threat on",         "resource",      "value of",          "input order kept on",
        "continuous change of", "inside the action", "constraint on", "given in the plan", "set in the configuration"};
    const std::string phrase = phrases.at(static_cast<std::size_t>(reason.kind));
    return reason.variable.valid() ? phrase + " " + model::describe(task, reason.variable) : phrase;
}

std::string describe_timepoint(const model::Task& task, const OrderedPlan& plan, Timepoint timepoint) {
    if (timepoint == plan.origin) {
        return "time 0";
    }
    return plan.is_helper(timepoint) ? "a group of events" : model::describe(task, timepoint);
}

std::string describe(const model::Task& task, const OrderedPlan& plan, const Ordering& ordering) {
    const auto side = [&](Timepoint timepoint) { return describe_timepoint(task, plan, timepoint); };
    if (!ordering.is_precedence()) {
        return fmt::format("{} at most {} after {}: {}", side(ordering.before), (-ordering.gap).text(0),
                           side(ordering.after), describe(task, ordering.reason));
    }
    const std::string distance = ordering.spacing == Spacing::fixed ? " at least " + ordering.gap.text(0) : "";
    return fmt::format("{}{} before {}: {}", side(ordering.before), distance, side(ordering.after),
                       describe(task, ordering.reason));
}

}  // namespace leeway::partialize
