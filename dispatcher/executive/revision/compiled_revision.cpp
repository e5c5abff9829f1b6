#include "leeway/dispatcher/executive/revision/compiled_revision.h"

#include <fmt/core.h>

#include <algorithm>

#include "leeway/dispatcher/executive/revision/interference.h"
#include "leeway/dispatcher/executive/revision/plan_match.h"
#include "leeway/dispatcher/executive/revision/soft_deadlines.h"
#include "leeway/model/describe.h"
#include "leeway/model/execution.h"
#include "leeway/partialize/needed_orderings.h"
#include "leeway/partialize/partialize.h"
#include "leeway/support/errors.h"
#include "leeway/support/text.h"

namespace leeway::dispatcher {
namespace {

using partialize::Reason;

// Returns the result, or throws its violation.
template <class Result>
Result value_or_refuse(std::variant<Result, model::Violation> result) {
    if (const auto* violation = std::get_if<model::Violation>(&result)) {
        throw InputError(violation->message);
    }
    return std::get<Result>(std::move(result));
}

void require_no_cancel_pending(const RepairContext& context, std::span<const StepId> to_stop) {
    for (const StepId step : context.being_cancelled) {
        if (std::ranges::count(to_stop, step) == 0) {
            throw InputError(model::describe(*context.task, step) +
                             " is being cancelled, and what it leaves behind is not known yet");
        }
    }
}

// Returns the remaining task. Moves the running steps' starts in `schedule` before all events that are still to come.
model::Task remainder_for(const RepairContext& context, const model::Task& task, const model::ExecutionState& execution,
                          model::Schedule& schedule) {
    model::Task rest = remainder_of(context, task, execution);
    Time first = execution.now;
    for (const StepId step : task.steps()) {
        if (!execution.is_past[model::end_of(step)]) {
            first =
                std::min(first, execution.is_past[model::start_of(step)] ? schedule[step].end() : schedule[step].start);
        }
    }
    first = std::max(first - model::coarsest_precision - model::coarsest_precision, Time());
    for (const StepId step : task.steps()) {
        if (execution.is_under_way(step)) {
            Time start = std::min(schedule[step].start, first);
            Time end = schedule[step].end();
            // A step's inner points keep their order only if it keeps its duration, and past points must come first.
            if (!task.spans_inside[step].empty() && !execution.stopping.contains(step)) {
                start = std::max(std::min(start - (execution.now - first), end - context.planned[step]), Time());
                end = std::max(end, start + context.planned[step]);
            }
            schedule[step] = {start, end - start};
            model::rewind_flows(rest, step, schedule[step].duration, execution.now - start);
        }
    }
    return rest;
}

// Compiles the orderings of a remainder for the task itself.
class RevisionCompiler {
public:
    RevisionCompiler(const RepairContext& context, const model::Task& task, const model::ExecutionState& execution,
                     OrderedPlan ordered)
        : context_(context), task_(task), execution_(execution), ordered_(std::move(ordered)) {}

    // `given` are the orderings of the user's ordered plan that the revision keeps.
    void compile(const Policy& policy, const std::vector<Ordering>& given, CompiledRevision& compiled) && {
        await_confirmations();
        std::ranges::copy_if(given, std::back_inserter(ordered_.orderings),
                             [&](const Ordering& ordering) { return !execution_.is_past[ordering.after]; });
        restore_durations();
        const std::set<std::pair<Timepoint, Timepoint>> soft = keep_soft_deadlines(compiled);
        RunProgress progress(task_.step_count(), {.time = execution_.now});
        for (const StepId step : context_.steps.ids()) {
            const model::Interval expected = context_.expected[step];
            if (execution_.is_past[model::end_of(step)]) {
                progress[step] = {StepProgress::Kind::over, context_.steps[step].end};
            } else {
                progress[step] = execution_.is_under_way(step) ? StepProgress{StepProgress::Kind::begun, expected.end()}
                                                               : StepProgress{.time = expected.start};
            }
        }
        auto result = compile_rest(task_, std::move(ordered_), context_.ordering_mode, policy, progress);
        if (const auto* conflict = std::get_if<Conflict>(&result)) {
            throw InputError("with the configuration it has no schedule: " + listed(conflict->lines));
        }
        const auto plan = std::make_shared<DispatchPlan>(std::get<DispatchPlan>(std::move(result)));
        for (const Ordering& ordering : plan->ordered.orderings) {
            const bool is_missed = task_.is_timed(ordering.after) &&
                                   !soft.contains({ordering.before, ordering.after}) &&
                                   plan->windows.earliest[ordering.before] > task_.fixed_time(ordering.after);
            compiled.missed_windows += is_missed ? 1U : 0U;
        }
        plan->given = given;
        compiled.plan = plan;
        for (const UnmetNeed& need : context_.waived_needs) {
            task_.for_each_variable(need.condition, [&](model::Variable variable) {
                if (task_.variables.is_fluent(variable)) {
                    compiled.unchecked_levels.insert(variable);
                }
            });
        }
    }

private:
    struct Awaited {
        EventId event;
        model::Uses uses;
    };

    // Adds the orderings that wait for reports. The successors of a start wait for the robot's `started` report, and a
    // step that is being stopped keeps its resources until it has stopped.
    void await_confirmations() {
        for (const StepId step : context_.steps.ids()) {
            if (execution_.stopping.contains(step)) {
                task_.for_each_event(step, [&](EventId event) { await(event, model::end_of(step)); });
            } else if (execution_.is_under_way(step) && !context_.is_start_confirmed[step]) {
                await(model::start_of(step), model::start_of(step));
            }
        }
        for (const EventId event : awaited_.empty() ? std::vector<EventId>() : task_.events().to_vector()) {
            if (task_.is_of_step(event) && !execution_.is_past[model::start_of(task_.owner(event))]) {
                put_after_awaited(event);
            }
        }
    }

    void await(EventId accessor, EventId awaited) {
        for (const model::Access& access : task_.accesses[accessor]) {
            awaited_.emplace(access.variable, Awaited{awaited, access.uses});
        }
    }

    void put_after_awaited(EventId event) {
        const EventId start = model::start_of(task_.owner(event));
        for (const auto& [variable, uses] : task_.accesses[event]) {
            for (auto [entry, last] = awaited_.equal_range(variable); entry != last; ++entry) {
                if (interfere(entry->second.uses, uses)) {
                    ordered_.orderings.push_back(
                        {entry->second.event, start, ordered_.separation, {Reason::Kind::threat, variable}});
                }
            }
        }
    }

    // Keeps as deadlines the time limits that the revision was not validated against. A limit cannot be kept if its
    // event is ordered after the limit's own time.
    std::set<std::pair<Timepoint, Timepoint>> keep_soft_deadlines(CompiledRevision& compiled) {
        std::set<std::pair<Timepoint, Timepoint>> kept;
        compiled.unchecked_constraints = execution_.waived.size();
        if (execution_.waived.empty() && context_.soft_deadlines.empty()) {
            return kept;
        }
        const IdVector<Timepoint, EventId> literals = last_literals_before(task_, ordered_);
        const auto keep = [&](const Ordering& deadline) {
            const bool fits = !literals[deadline.before].valid() || literals[deadline.before] < deadline.after;
            if (fits && kept.emplace(deadline.before, deadline.after).second) {
                ordered_.implied_deadlines.push_back(deadline);
            }
            return fits;
        };
        std::ranges::for_each(context_.soft_deadlines, keep);
        const auto deadlines = deadlines_of_constraints(task_, execution_);
        for (const std::size_t constraint : execution_.waived) {
            if (!deadlines.contains(constraint) || !std::ranges::all_of(deadlines.at(constraint), keep)) {
                compiled.waived.insert(constraint);
            }
        }
        return kept;
    }

    // Gives steps that have begun their whole durations again, since they may be retried.
    void restore_durations() {
        model::Timeline timeline;
        for (const StepId step : task_.steps()) {
            const bool is_ahead = !execution_.is_past[model::start_of(step)];
            timeline.durations.add(is_ahead                        ? ordered_.durations[step]
                                   : execution_.is_under_way(step) ? context_.planned[step]
                                                                   : Time());
        }
        partialize::OrderingBuilder builder(task_, timeline);
        partialize::tie_inner_spans(task_, builder);
        ordered_.durations = builder.plan().durations;
        std::erase_if(ordered_.orderings, [](const Ordering& o) { return o.reason.kind == Reason::Kind::inside; });
        std::ranges::copy(builder.plan().orderings, std::back_inserter(ordered_.orderings));
    }

    const RepairContext& context_;
    const model::Task& task_;
    const model::ExecutionState& execution_;
    OrderedPlan ordered_;
    std::multimap<model::Variable, Awaited> awaited_;
};

std::variant<OrderedPlan, model::Violation> order_match(const RepairContext& context, const PlanMatch& match,
                                                        RunningEndPlacement placement) {
    model::Schedule schedule = schedule_of(match, placement, context.separation);
    model::Task rest = remainder_for(context, *match.task, match.execution, schedule);
    rest.plan.has_times = true;
    rest.plan.precision = match.precision;
    for (const StepId step : rest.steps()) {
        rest.plan.steps[step].start = schedule[step].start;
        rest.plan.steps[step].duration = schedule[step].duration;
        rest.plan.steps[step].duration_precision = match.duration_precisions[step];
    }
    std::vector<std::string> liberties;
    auto result = partialize::validate_and_partialize(rest, {.epsilon = context.separation}, liberties);
    if (auto* partialization = std::get_if<partialize::Partialization>(&result)) {
        return std::move(partialization->plan);
    }
    return std::get<model::Violation>(std::move(result));
}

// Returns whether the plan is valid, and nothing has to come before the end of a step that is under way.
bool is_delay_proof(const PlanMatch& match, const std::variant<OrderedPlan, model::Violation>& ordered) {
    const model::Task& task = *match.task;
    const auto* plan = std::get_if<OrderedPlan>(&ordered);
    return plan != nullptr && std::ranges::none_of(plan->orderings, [&](const Ordering& ordering) {
               return task.is_of_step(ordering.after) && ordering.reason.kind != Reason::Kind::inside &&
                      match.execution.is_past[model::start_of(task.owner(ordering.after))];
           });
}

// A queued step may still wait only for what has happened, and for its own chain.
void require_queued_steps_free(const RepairContext& context, const OrderedPlan& ordered) {
    const model::Task& task = *context.task;
    std::map<StepId, StepId> heads;  // The running step of each step in a chain.
    for (const auto& link : context.queued) {
        for (auto each = context.queued.find(link.first);
             !context.steps[link.first].is_queued && each != context.queued.end();
             each = context.queued.find(each->second)) {
            heads.insert({{link.first, link.first}, {each->second, link.first}});
        }
    }
    for (const Ordering& ordering : heads.empty() ? std::span<const Ordering>() : ordered.orderings) {
        const StepId step = task.owner(ordering.after);
        const auto other = heads.find(task.owner(ordering.before));
        if (step.valid() && context.steps[step].is_queued &&
            (other == heads.end() || other->second != heads.at(step)) &&
            (ordered.is_helper(ordering.before) ||
             (ordering.before != ordered.origin && !context.execution.is_past[ordering.before]))) {
            throw InputError("it puts something before " + model::describe(task, step) + ", which is queued");
        }
    }
}

CompiledRevision compile_new_order(const RepairContext& context, const Reordering& reordering) {
    const model::Task& task = *context.task;
    require_no_cancel_pending(context, {});
    model::Schedule schedule = context.expected;
    IdVector<StepId, bool> is_listed(task.step_count());
    for (const auto& [step, interval] : reordering.steps) {
        schedule[step] = context.is_past(step) ? schedule[step] : interval;
        is_listed[step] = true;
        if (context.is_begun(step)) {
            const Time start = std::min(context.expected[step].start, interval.end());
            schedule[step] = {start, interval.end() - start};
        }
    }
    for (const StepId step : task.steps()) {
        if (!is_listed[step] && !context.is_past(step)) {
            throw InputError("it leaves out " + model::describe(task, step));
        }
    }
    const model::Task rest = remainder_for(context, task, context.execution, schedule);
    const model::Timeline timeline =
        value_or_refuse(model::execute(rest, schedule, Time(), {model::DurationRule::Kind::any}));
    for (const Ordering& given : context.given) {
        if (!context.execution.is_past[given.before] &&
            model::time_of(task, schedule, given.before) > model::time_of(task, schedule, given.after)) {
            throw InputError("it does not keep the ordered plan's own orderings");
        }
    }
    OrderedPlan ordered = value_or_refuse(partialize::partialize(rest, timeline, context.separation));
    require_queued_steps_free(context, ordered);
    CompiledRevision compiled{context.task};
    RevisionCompiler(context, task, context.execution, std::move(ordered))
        .compile(context.policy, context.given, compiled);
    const auto is_new_risk = [&](const Ordering& ordering) { return ordering.reason.kind != Reason::Kind::configured; };
    if (context.ordering_mode == OrderingMode::delay_proof &&
        std::cmp_greater(std::ranges::count_if(compiled.plan->watched, is_new_risk), context.watched)) {
        throw InputError("the new order has more orderings that a delay could break than the current order has");
    }
    return compiled;
}

// Returns whether an ordering of the user's ordered plan is between steps that stay, and the new plan's times keep it.
bool fits_new_plan(const RepairContext& context, const PlanMatch& match, const Ordering& given) {
    const model::Task& task = *context.task;
    const auto stays = [&](Timepoint point) {
        return task.is_of_step(point) && !task.is_inner(point) &&
               !std::ranges::binary_search(match.dropped, model::step_of(point)) &&
               !match.execution.stopping.contains(model::step_of(point));
    };
    if (context.is_lenient || !stays(given.before) || !stays(given.after) || !task.is_start(given.after)) {
        return false;
    }
    return context.execution.is_past[model::start_of(model::step_of(given.before))] ||
           (match.has_times && model::time_of(*match.task, match.schedule, given.before) <=
                                   model::time_of(*match.task, match.schedule, given.after));
}

CompiledRevision compile_match(const RepairContext& context, const PlanMatch& match, const Replanning& replanning,
                               const OrderedPlan& ordered) {
    std::vector<Ordering> kept;
    std::vector<Ordering> dropped;
    for (const Ordering& given : context.given) {
        if (!context.execution.is_past[given.after]) {
            (fits_new_plan(context, match, given) ? kept : dropped).push_back(given);
        }
    }
    const auto compile = [&] {
        CompiledRevision compiled{match.task, {}, match.dropped, replanning.to_stop};
        compiled.notices = match.notices;
        if (!dropped.empty()) {
            compiled.notices.push_back(
                fmt::format("the new plan drops {} that the ordered plan gave, such as {} before {}",
                            counted(dropped.size(), "ordering"), model::describe(*context.task, dropped.front().before),
                            model::describe(*context.task, dropped.front().after)));
        }
        RevisionCompiler(context, *compiled.task, match.execution, ordered).compile(match.policy, kept, compiled);
        return compiled;
    };
    try {
        return compile();
    } catch (const InputError&) {
        if (kept.empty()) {
            throw;
        }
    }
    std::ranges::move(std::exchange(kept, {}), std::back_inserter(dropped));
    return compile();
}

CompiledRevision compile_new_plan(const RepairContext& context, const Replanning& replanning) {
    require_no_cancel_pending(context, replanning.to_stop);
    std::optional<model::Violation> first_violation;
    for (const Repeats repeats : {Repeats::are_the_same_step, Repeats::are_new_steps}) {
        const PlanMatch match = match_plan(context, replanning, repeats);
        auto ordered = order_match(context, match, RunningEndPlacement::as_expected);
        if (const auto* violation = std::get_if<model::Violation>(&ordered)) {
            first_violation = first_violation.value_or(*violation);
        }
        if (!is_delay_proof(match, ordered)) {
            auto cautious = order_match(context, match, RunningEndPlacement::after_all_ends);
            if (std::holds_alternative<OrderedPlan>(cautious)) {
                ordered = std::move(cautious);
            }
        }
        if (auto* plan = std::get_if<OrderedPlan>(&ordered)) {
            return compile_match(context, match, replanning, *plan);
        }
        if (!match.has_repeats) {
            break;
        }
    }
    throw InputError(first_violation.value().message);
}

}  // namespace

CompiledRevision compile_reordering(const RepairContext& context, const Reordering& reordering) {
    return reordering.passes_troubles ? compile_new_order(without_troubles(context), reordering)
                                      : compile_new_order(context, reordering);
}

// A new plan is not rejected for missing a constraint that the current plan is certain to miss too.
CompiledRevision compile_replanning(const RepairContext& context, const Replanning& replanning) {
    if (!context.queued.empty()) {
        throw InputError(model::describe(*context.task, context.queued.begin()->second) +
                         " is queued at its controller; cancel the action that is running before it");
    }
    try {
        return compile_new_plan(context, replanning);
    } catch (const InputError&) {
        if (std::ranges::includes(context.execution.waived, context.doomed)) {
            throw;
        }
    }
    return compile_new_plan(without_doomed(context), replanning);
}

}  // namespace leeway::dispatcher
